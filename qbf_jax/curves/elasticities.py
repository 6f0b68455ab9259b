"""Elasticities and returns to scale, from draws of a frontier's weights."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qbf_jax.curves.basis import Basis
from qbf_jax.curves.inputs import column_names, inputs_of
from qbf_jax.curves.order import canonical_order
from qbf_jax.findings import Finding
from qbf_jax.sample.peers import spans
from qbf_jax.sample.sample import Sample

_AVERAGED_ROWS = 500
_CHUNK_ROWS = 500
_SAME_RATIO = 1e-9


class Slopes(NamedTuple):
    basis: Basis
    weights: np.ndarray  # (draws, columns)
    of_held: np.ndarray | None = None  # further weights, of the chart's held columns

    def by_unit(self, sample: Sample) -> Iterator[np.ndarray]:
        """Shape (columns + 1, draws, rows), some rows at a time. The last is returns to scale."""
        return (_as_elasticities(sample, rises) for rises in self._rises(sample))

    def means(self, sample: Sample, is_usual: np.ndarray) -> np.ndarray:
        """Shape (columns + 1, draws), over the usual rows."""
        order = canonical_order(sample)
        usual = order[is_usual[order]]
        usual = usual[np.unique(np.linspace(0, len(usual) - 1, _AVERAGED_ROWS).astype(int))]
        (rises,) = self._rises(sample.take(usual))
        # Ratios of means, since a unit where the frontier is flat has no finite ratio of its own.
        found = _as_elasticities(sample, rises.mean(axis=2))
        found[unknown_elasticities(sample)] = np.nan
        return found

    def _rises(self, sample: Sample) -> Iterator[np.ndarray]:
        """How much 1% of each column betters a score."""
        x = inputs_of(sample)
        for rows in spans(len(sample), _CHUNK_ROWS):
            slopes = self.basis.slopes(x[rows], sample.y[rows])
            rises = slopes.height[:, None] - self.weights @ slopes.columns.mT
            if self.of_held is not None:
                rises -= self.of_held @ slopes.held.mT
            rises[: x.shape[1]] *= -1
            yield rises


def _as_elasticities(sample: Sample, rises: np.ndarray) -> np.ndarray:
    """A given column's is the frontier's, and the measured columns' are their shares."""
    of_inputs, of_outputs = (part.sum(axis=0) for part in np.split(rises, [-sample.y.shape[1]]))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Undesirable outputs have a part in the ray, so the outputs' own parts fall short of 1.
        whole = of_outputs if sample.undesirable.names and sample.sign > 0 else 1
        return np.concatenate([rises / whole, (of_inputs / of_outputs)[None]])


def elasticity_names(sample: Sample) -> list[str]:
    kinds = dict.fromkeys(sample.prices.names, "cost_share")
    names = [f"{kinds.get(name, 'elasticity')}[{name}]" for name in column_names(sample)]
    return [*names, "returns_to_scale"]


def elasticity_meanings(sample: Sample) -> list[str]:
    """Of `elasticity_names`. A share that can only be 1 has none."""
    side, priced, bad = sample.orientation, sample.prices.names, sample.undesirable.names
    measured = priced or sample.measured_names
    share = f"its share in the {side}s at the frontier"
    if priced:
        share = "its input's share in the least cost"
    shares = [share * (len(measured) > 1)] * len(measured)
    given = [f"% more {side} at the frontier for 1% more {name}" for name in sample.given_names]
    gain = "more output" if sample.sign > 0 else "less input"
    of_bad = [f"% {gain} at the frontier for 1% more {name}" for name in bad]
    first, last = (given, shares)[:: sample.sign]
    returns = f"% more output for 1% more of every input{' and undesirable output' * bool(bad)}"
    return [*first, *of_bad, *last, returns]


def _constant_columns(sample: Sample) -> np.ndarray:
    """Of `column_names`: given columns that never vary have no elasticity to find.

    Nor have prices that keep the same ratios.
    """
    read = sample.unmarked()
    inputs = read.prices.names or read.x_names
    counts = [len(inputs), len(read.undesirable.names), len(read.y_names)]
    is_given = np.repeat([sample.sign > 0, True, sample.sign < 0], counts)
    constant = is_given & (np.ptp(np.hstack([inputs_of(read), read.y]), axis=0) == 0)
    if len(read.prices.names) > 1:
        logs = np.log(read.prices.values)
        spreads = np.ptp(logs[:, :, None] - logs[:, None], axis=0)
        constant[: len(inputs)] = np.sum(spreads < _SAME_RATIO, axis=1) > 1
    return constant


def unknown_elasticities(sample: Sample) -> np.ndarray:
    constant = _constant_columns(sample)
    return np.append(constant, constant[len(sample.prices.names) :].any())


def constant_finding(sample: Sample) -> Finding | None:
    names = np.array(column_names(sample))[_constant_columns(sample)]
    if len(names) == 0:
        return None
    return Finding(
        "constant_column",
        f"{', '.join(names)}: constant in every row, so the data show neither an elasticity nor "
        "returns to scale.",
    )
