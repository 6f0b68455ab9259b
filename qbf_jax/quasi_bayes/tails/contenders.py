"""The rows that could be outliers, found at a cost that grows no faster than the sample."""

import numpy as np

from qbf_jax.quasi_bayes.tails.trend import log_like, quantile_bins
from qbf_jax.sample.peers import leading_rows
from qbf_jax.sample.sample import Sample

EXHAUSTIVE_ROWS = 20_000
_STRATA = 40
_FROM_A_STRATUM = 25
_WITNESSES = 300
_BINS = 32


def find_contenders(
    sample: Sample, eligible: np.ndarray, depth: int
) -> tuple[np.ndarray, np.ndarray]:
    """Every eligible row that is marked, or that fewer than `depth` unmarked ones dominate.

    A large sample has too many of those to judge. It gives the rows that most exceed a regression,
    in each band of size, and an even selection of the rest, from which to tell their number.
    Each row comes with a weight: how many rows of the sample it stands for.
    """
    if sample.marked.any():
        rest, marked = np.flatnonzero(~sample.marked), np.flatnonzero(sample.marked & eligible)
        rows, weights = find_contenders(sample.unmarked(), eligible[rest], depth)
        return np.append(marked, rest[rows]), np.append(np.ones(len(marked)), weights)
    if len(sample) <= EXHAUSTIVE_ROWS:
        order = np.argsort(-sample.measured[:, 0])
        merits = np.hstack([sample.given, -sample.measured[:, 1:]])
        rows = order[leading_rows(merits[order], depth)]
        return rows[eligible[rows]], np.ones(eligible[rows].sum())
    expected, excess = _regress(sample)
    rows = np.flatnonzero(eligible)
    rows = rows[np.argsort(-excess[rows])]
    band = quantile_bins(expected[rows], _STRATA)
    is_chosen = np.zeros(len(rows), dtype=bool)
    for code in range(_STRATA):
        is_chosen[np.flatnonzero(band == code)[:_FROM_A_STRATUM]] = True
    # Undominated rows grow rarer down the order, so the witnesses do too.
    chosen, rest = rows[is_chosen], rows[~is_chosen]
    edges = np.unique((np.linspace(0, 1, _WITNESSES + 1) ** 2 * len(rest)).astype(np.intp))
    witnesses = rest[(edges[:-1] + edges[1:]) // 2]
    return np.append(chosen, witnesses), np.append(np.ones(len(chosen)), np.diff(edges))


def _regress(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The fitted values and residuals of the log value: linear, then a step curve a column."""
    measured = [log_like(column) for column in sample.measured.T]
    residual = np.mean(measured, axis=0)
    mix = [column - residual for column in measured] if len(measured) > 1 else []
    columns = np.array([*map(log_like, sample.given.T), *mix])
    columns -= columns.mean(axis=1, keepdims=True)
    expected = np.linalg.lstsq(columns @ columns.T, columns @ residual)[0] @ columns
    residual -= expected
    for column in columns:
        bins = quantile_bins(column, _BINS)
        residual -= (np.bincount(bins, residual) / np.bincount(bins).clip(1))[bins]
    return expected, residual
