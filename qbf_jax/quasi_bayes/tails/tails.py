"""Each point's top order statistics, with the ranks that the likelihood will read."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import jax
import numpy as np

from qbf_jax import status
from qbf_jax.quasi_bayes.options import Method
from qbf_jax.quasi_bayes.tails.ranks import ROWS_FOR_CAP, choose_ranks
from qbf_jax.quasi_bayes.tails.top import spread_ties, top_values
from qbf_jax.sample.peers import count_peers, count_peers_up_to
from qbf_jax.sample.sample import Sample

_LEAST_LEAF_WIDTH = 128
_FEW_DISTINCT = 0.75
_STATIC = {"dimension": int, "status": object, "group": int}


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True, eq=False)
class Tails:
    """The top order statistics at a batch of points. Every array has a row per point.

    It is a JAX pytree, in which `dimension`, `status` and `group` are static.

    Attributes:
        scores: The best values first, padded with NaN. Costs are negated, so that the frontier
            is always an upper end point.
        sign: 1 for outputs and -1 for costs: `sign * scores` is in the data's units.
        ceiling: A known upper bound on the end point of `scores`, or inf.
        dimension: The number of inputs plus the number of outputs.
        n_effective: The number of comparable rows, marked outliers included.
        n_outliers: How many of those are marked.
        k0: The first rank read.
        k_max: The last rank read.
        spacing: The distance from `k0` to the second normalising rank of the ratio likelihood.
        n_distinct: The number of distinct values among the top `k_max`, as they were given.
        n_at_top: How many values equalled the best one.
        status: `"ok"`, or why the point cannot be estimated.
        group: Points with one number here draw on the same rows. By default each has its own.
    """

    scores: np.ndarray
    sign: np.ndarray
    ceiling: np.ndarray
    dimension: np.ndarray
    n_effective: np.ndarray
    n_outliers: np.ndarray
    k0: np.ndarray
    k_max: np.ndarray
    spacing: np.ndarray
    n_distinct: np.ndarray
    n_at_top: np.ndarray
    status: np.ndarray
    group: np.ndarray = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.group is None:
            object.__setattr__(self, "group", np.arange(len(self)))

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, points: Any) -> "Tails":
        rows = np.atleast_1d(np.arange(len(self))[points])
        return Tails(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def values(self) -> np.ndarray:
        """The order statistics in the data's units: column j - 1 holds rank j."""
        return self.sign[:, None] * self.scores

    def score_at(self, ranks: np.ndarray) -> np.ndarray:
        """The score of the given rank at each point, or of several ranks as (points, ranks)."""
        return _at_ranks(self.scores, ranks)

    def scores_from(self, first: np.ndarray, width: int) -> np.ndarray:
        """`width` ranks from each point's `first`. Those past the last that is held are junk."""
        is_shared = isinstance(first, np.ndarray) and np.ptp(first) == 0
        if is_shared and first[0] <= self.scores.shape[1]:
            held = self.scores[:, first[0] - 1 :][:, :width]
            return np.concatenate([held, np.zeros((len(self), width - held.shape[1]))], axis=1)
        return self.score_at(first[:, None] + np.arange(width))

    @staticmethod
    def concatenate(parts: Sequence["Tails"]) -> "Tails":
        """Several batches as one, such as the tails of independent groups."""
        width = max(part.scores.shape[1] for part in parts)
        scores = np.full((sum(map(len, parts)), width), np.nan)
        start, groups = 0, []
        for part in parts:
            scores[start : start + len(part), : part.scores.shape[1]] = part.scores
            groups.append(start + np.unique(part.group, return_inverse=True)[1])
            start += len(part)
        names = [field.name for field in fields(Tails)[1:-1]]
        others = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        group = np.unique(np.concatenate(groups), return_inverse=True)[1]
        return Tails(scores, **others, group=group)

    def tree_flatten(self) -> tuple[tuple[dict[str, Any]], tuple]:
        leaves = {name: value for name, value in vars(self).items() if name not in _STATIC}
        if _is_table(self.scores):
            # A few widths only, so that one compilation serves many samples.
            given = self.scores.shape[1]
            extra = max(_LEAST_LEAF_WIDTH, 1 << (given - 1).bit_length()) - given
            leaves["scores"] = np.pad(self.scores, ((0, 0), (0, extra)), constant_values=np.nan)
        return (leaves,), tuple(tuple(getattr(self, name).tolist()) for name in _STATIC)

    @classmethod
    def tree_unflatten(cls, static: tuple, children: tuple[dict[str, Any]]) -> "Tails":
        found = dict(children[0])
        if _is_table(scores := found["scores"]):
            padding = np.argmax(~np.isnan(scores).all(axis=0)[::-1])
            found["scores"] = scores[:, : scores.shape[1] - padding]
        for (name, dtype), values in zip(_STATIC.items(), static, strict=True):
            found[name] = np.array(values, dtype)
        return cls(**found)


def _is_table(leaf: Any) -> bool:
    """JAX also puts tracers and placeholders where the leaves were."""
    return isinstance(leaf, np.ndarray) and leaf.ndim == 2 and leaf.dtype.kind == "f"


def _at_ranks(scores: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    xp = scores.__array_namespace__()
    columns = xp.minimum(xp.maximum(ranks, 1), scores.shape[1]).T - 1
    return scores[np.arange(len(scores)), columns].T


def make_tails(
    sample: Sample,
    points: np.ndarray,
    method: Method,
    *,
    own_rows: np.ndarray | None = None,
    divisors: np.ndarray | None = None,
    count_all: bool = True,
) -> Tails:
    """The tails at `points`, which are on the scale of `sample.given`.

    `own_rows` and `divisors` are those of `top_values`. An own row must be its point's peer.
    Without `count_all`, `n_effective` may stop where more would not move the default ranks.
    """
    given, measured = sample.given, sample.measured
    own = np.full(len(points), -1) if own_rows is None else own_rows
    ample = np.inf if count_all else ROWS_FOR_CAP + sample.marked.sum() + 1
    n_effective = count_peers_up_to(given, points, ample) - (own >= 0)
    if given.shape[1] == 1 and own_rows is None and divisors is None:
        # In one column, points with as many peers have the same ones.
        _, first, twin = np.unique(n_effective, return_index=True, return_inverse=True)
        if len(first) < _FEW_DISTINCT * len(points):
            return make_tails(sample, points[first], method)[twin]
    n_marked = count_peers(given[sample.marked], points) - np.append(sample.marked, False)[own]
    # The paper keeps marked rows and starts below them. Removing them wastes fewer ranks.
    kept = np.arange(len(sample)) if method.paper else np.flatnonzero(~sample.marked)
    n_rows = n_effective if method.paper else n_effective - n_marked
    n_inside = sample.unidentified + (n_marked if method.paper else np.zeros_like(n_marked))
    k0, k_max, enough = choose_ranks(method, n_rows, n_inside)

    # Twice the ranks, so that a run of ties at k_max is seen whole.
    width = 2 * int(k_max[enough].max(initial=1))
    top = top_values(sample, kept, points, width, own_rows, divisors)
    top[np.arange(width) >= 2 * k_max[:, None]] = np.nan

    drops = (top[:, 1:] < top[:, :-1]) & (np.arange(2, width + 1) <= k_max[:, None])
    n_at_top = np.sum(top == top[:, :1], axis=1)
    last_normaliser = k0 + method.spacing if method.likelihood == "ratio" else k_max
    tied = _at_ranks(top, k0) == _at_ranks(top, last_normaliser)
    if not method.paper and method.likelihood == "full":
        top = spread_ties(top)
    costs_are_positive = sample.sign < 0 and not method.paper and np.all(measured[kept] <= 0)
    states = np.where(enough, np.where(tied, status.TIED_TOP, status.OK), status.TOO_FEW_ROWS)
    return Tails(
        scores=top[:, : width // 2].copy(),
        sign=np.full(len(points), sample.sign),
        ceiling=np.full(len(points), 0.0 if costs_are_positive else np.inf),
        dimension=np.full(len(points), given.shape[1] + measured.shape[1]),
        n_effective=n_effective,
        n_outliers=n_marked,
        k0=k0,
        k_max=k_max,
        spacing=np.full(len(points), method.spacing),
        n_distinct=drops.sum(axis=1) + (n_rows > 0),
        n_at_top=n_at_top,
        status=states.astype(object),
        group=np.zeros(len(points), dtype=int),
    )
