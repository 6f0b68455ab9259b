"""The centre and scale of the truncated normal prior on xi of Liu, Yang and Zhang."""

import math
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, repeat
from typing import NamedTuple

import numpy as np

from qbf_jax.quasi_bayes.classical.index import INDEX_RESOLUTION, estimate_indices
from qbf_jax.quasi_bayes.options import PAPER_REPLICATIONS

# A spacing ratio reads the quantiles at k, 1.5k, 4k and 6k; these count in half ranks.
HALF_RANK_MULTIPLES = np.array([[2], [3], [8], [12]])
RANKS_EITHER_SIDE = 20  # The paper's c, which it multiplies by the share of comparable rows.
BATCH_VALUES = 2**22
NORMAL_INTERQUARTILE_RANGE = 1.3489795003921634
# Beyond this many half ranks, one binomial draw is cheaper than placing each uniform.
WIDEST_NARROW_CELL = 24


class PaperIndex(NamedTuple):
    """The estimate of xi, its rank K, and whether the spacing ratios stood in for Pickands."""

    xi: float
    k: int
    fallback: bool


class PaperPrior(NamedTuple):
    """Normal(xi, sigma), to be truncated to the bounds. An infinite sigma is flat within them."""

    xi: float
    sigma: float
    fallback: bool


def paper_index(top: np.ndarray, share: float, xi_bounds: tuple[float, float]) -> PaperIndex:
    """The Pickands estimate within the bounds, else the median of spacing ratios clipped to them.

    `share` is N / n, the part of the whole sample that is in `top`. The median is over the whole
    ranks within 20 * share of K = ceil(N / 10) that have 1 <= k and 6k < N. A ratio with a zero
    spacing reflects rounding, not the tail, and is left out; xi is NaN if none remains.
    """
    return _paper_indices([top], [share], xi_bounds)[0]


def _paper_indices(
    tops: Sequence[np.ndarray], shares: Sequence[float], xi_bounds: tuple[float, float]
) -> list[PaperIndex]:
    low, high = xi_bounds
    pickands = estimate_indices(tops, "pickands", (-1 / low, -1 / high if high < 0 else math.inf))
    return [
        PaperIndex(-1 / rho, k, fallback=False) if k else _spacing_index(top, share, xi_bounds)
        for top, share, (rho, k) in zip(tops, shares, pickands, strict=True)
    ]


def _spacing_index(top: np.ndarray, share: float, xi_bounds: tuple[float, float]) -> PaperIndex:
    low, high = xi_bounds
    centre = math.ceil(top.size / 10)
    half_ranks = _half_ranks(top.size, centre, share)
    medians = _spacing_medians(top[None, (half_ranks - 1) // 2])
    xi = float(min(max(medians[0], low), high)) if medians.size else math.nan
    return PaperIndex(xi, centre, fallback=True)


def paper_priors(
    tops: Iterable[np.ndarray],
    n_rows: int,
    xi_bounds: tuple[float, float],
    seed: int,
    workers: int,
    replicates: int = PAPER_REPLICATIONS,
) -> Iterator[PaperPrior]:
    """`paper_prior` for many effective samples out of `n_rows`, a batch at a time.

    The estimates come first, together. What is left is long calls of NumPy, which threads share.
    """
    waiting = iter(tops)
    with ThreadPoolExecutor(workers) as pool:
        while batch := list(islice(waiting, max(1, BATCH_VALUES // max(n_rows, 1)))):
            shares = [top.size / n_rows for top in batch]
            indices = _paper_indices(batch, shares, xi_bounds)
            # Seeded by the sample size, so that a point's prior is the same in any batch.
            rngs = [np.random.default_rng([seed, top.size]) for top in batch]
            apply = pool.map if len(batch) > 2 * workers else map
            yield from apply(paper_prior, batch, shares, indices, rngs, repeat(replicates))


def paper_prior(
    top: np.ndarray,
    share: float,
    index: PaperIndex,
    rng: np.random.Generator,
    replicates: int = PAPER_REPLICATIONS,
) -> PaperPrior:
    """The index, with a scale from bootstrapping the unclipped median of spacing ratios.

    sigma is the replicates' interquartile range / 1.349, times 1.5, or 3 where xi > -0.5. The
    paper leaves these cases open:

    - Pickands can choose K up to N / 4, where no rank of the window has 6k < N. The window then
      moves down until it ends at the last rank that has.
    - Replicates in which ties leave no ratio defined are dropped.
    - If most are dropped, or the interquartile range is zero, the bootstrap has not measured the
      uncertainty and sigma is inf. So it is for N < 7, and where xi is NaN.
    """
    xi, centre, fallback = index
    half_ranks = _half_ranks(top.size, centre, share)
    if math.isnan(xi) or half_ranks.size == 0:
        return PaperPrior(xi, math.inf, fallback)
    medians = _spacing_medians(top.take(quantile_positions(top.size, half_ranks, rng, replicates)))
    spread = _interquartile_range(medians) if 2 * medians.size >= replicates else 0.0
    if spread <= INDEX_RESOLUTION:
        return PaperPrior(xi, math.inf, fallback)
    inflation = 3.0 if xi > -0.5 + INDEX_RESOLUTION else 1.5
    return PaperPrior(xi, inflation * spread / NORMAL_INTERQUARTILE_RANGE, fallback)


def _half_ranks(n_rows: int, centre: int, share: float) -> np.ndarray:
    """Twice k, 1.5k, 4k and 6k (rows) for each k of the window around `centre` (columns)."""
    reach = math.floor(RANKS_EITHER_SIDE * share + 1e-9)  # Rounding must not cost a whole rank.
    last_admissible = (n_rows - 1) // 6
    if centre - reach > last_admissible:
        centre = last_admissible - reach
    ranks = np.arange(max(centre - reach, 1), min(centre + reach, last_admissible) + 1)
    return HALF_RANK_MULTIPLES * ranks


def _spacing_medians(quantiles: np.ndarray) -> np.ndarray:
    """The median xi of each sample that has one, from quantiles shaped (samples, 4, ranks)."""
    near, far = quantiles[:, 0] - quantiles[:, 1], quantiles[:, 2] - quantiles[:, 3]
    defined = (near > 0) & (far > 0)
    with np.errstate(all="ignore"):
        ratios = np.where(defined, near / far, np.inf)
        ratios.sort(axis=1)
        counts = defined.sum(axis=1)
        (rows,) = counts.nonzero()
        middle = ratios[rows, [(counts[rows] - 1) // 2, counts[rows] // 2]]
        return np.log(middle).sum(axis=0) / (2 * math.log(4))


def _interquartile_range(values: np.ndarray) -> float:
    # The same as np.quantile, whose overhead would be a tenth of the whole prior's cost.
    last = values.size - 1
    lower, upper = np.interp([0.25 * last, 0.75 * last], np.arange(values.size), np.sort(values))
    return float(upper - lower)


def quantile_positions(
    n_rows: int, half_ranks: np.ndarray, rng: np.random.Generator, replicates: int
) -> np.ndarray:
    """Positions, from 0 at the top, of the weighted quantiles at the levels half_ranks / 2N.

    The result has the shape (replicates, *half_ranks.shape) and the bootstrap's exact joint law.
    Normalised cumulative exponential weights are N - 1 sorted uniforms, so a quantile's position
    is the number of uniforms below its level. That takes only their counts in the cells between
    levels, at a cost that does not grow with N.
    """
    edges = np.sort(np.concatenate(([0, 2 * n_rows], half_ranks), axis=None))
    widths = edges[1:] - edges[:-1]
    (wide,) = (widths > WIDEST_NARROW_CELL).nonzero()
    narrow_widths = np.where(widths > WIDEST_NARROW_CELL, 0, widths)
    cell_of_step = np.repeat(np.arange(widths.size), narrow_widths)

    # The narrow cells share one multinomial count, which is then scattered evenly over them.
    shares = np.append(widths[wide], cell_of_step.size) / (2 * n_rows)
    coarse = rng.multinomial(n_rows - 1, shares, size=replicates)
    slots = np.repeat(np.arange(replicates) * widths.size, coarse[:, -1])
    slots += cell_of_step.take(rng.integers(cell_of_step.size, size=slots.size))
    counts = np.bincount(slots, minlength=replicates * widths.size).reshape(replicates, -1)
    counts[:, wide] = coarse[:, :-1]
    return counts.cumsum(axis=1, out=counts).take(edges.searchsorted(half_ranks) - 1, axis=1)
