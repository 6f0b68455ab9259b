"""A rough frontier through the whole sample, against which firms of any size can be compared.

A row a fifth above the frontier hides among its peers, since few of them are nearly its size.
Against this trend, every row bears witness. It finds wrong rows, and is never an estimate.
"""

from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from qbf_jax.sample.sample import Sample

_LEAST_ROWS, _MOST_ROWS = 20, 1500  # in the fit
_ROWS_A_COLUMN = 6
# The ends of a column would have too much leverage, so the trend is fitted between them.
_EDGE_ROWS = (2, 5)
_SMALLEST_SHARE, _MOST_SMALLEST = 0.04, 30
# Past the largest firms, the frontier's elasticity may exceed the fitted one by this much.
_UNKNOWN_ELASTICITY = 0.3
_KNOTS = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)
_USUAL_MIX = (0.15, 0.85)  # quantiles
_BEND_PENALTY = 200.0
_QUANTILES = np.linspace(0.75, 0.92, 6)  # one Newton step at each
_DAMPING = 0.01
_CHUNK_ROWS = 8192


class Trend(NamedTuple):
    """A value per row."""

    level: np.ndarray  # in logs
    excess: np.ndarray  # of the row's own value over that level
    odd_mix: np.ndarray  # One wrong column among several shows here, and hardly in their total.


def fit_trend(sample: Sample, ignored: int) -> Trend | None:
    """A quantile regression in logs, or None if the rows are too few for one.

    The `ignored` rows that most exceed it have no say in it.
    """
    if len(sample) < _LEAST_ROWS:
        return None
    amount, mix = _amount_and_mix(sample.measured)
    sizes = np.array([log_like(column) for column in sample.given.T])
    columns, n_sizes = np.vstack([sizes, mix]), len(sizes)
    ordered = np.sort(columns, axis=1)
    edge = np.clip(len(sample) // (20 * len(columns)), *_EDGE_ROWS)
    least, most = ordered[:, [edge]], ordered[:, [-1 - edge]]
    smallest = np.clip(int(_SMALLEST_SHARE * len(sample)), edge, _MOST_SMALLEST)
    least[:n_sizes, 0] = ordered[:n_sizes, smallest]
    inner = columns.clip(least, most)
    rows = np.flatnonzero((inner == columns).all(axis=0))
    if len(rows) < max(_LEAST_ROWS, _ROWS_A_COLUMN * len(columns)):
        return None
    if len(rows) > _MOST_ROWS:  # Thinned in an order that is not the table's.
        rows = rows[np.argsort((amount + columns.sum(axis=0))[rows])]
        rows = rows[np.arange(_MOST_ROWS) * len(rows) // _MOST_ROWS]
    knots, middle = _at_shares(ordered, _KNOTS), _at_shares(ordered, (0.5,))
    terms = partial(_terms, middle=middle, knots=knots, n_sizes=n_sizes)
    fitted, straight = terms(inner.take(rows, axis=1)), 1 + len(columns)
    weights = _regress(fitted, amount[rows], straight, min(ignored, len(rows) // 8))
    chunks = np.array_split(inner, 1 + len(sample) // _CHUNK_ROWS, axis=1)
    level = np.concatenate([weights @ terms(chunk) for chunk in chunks])
    # The frontier never falls, so only past the largest firms must the trend go on.
    slopes = np.linalg.lstsq(fitted[:straight].T, level[rows])[0][1 : 1 + n_sizes]
    beyond = (sizes - inner[:n_sizes]).clip(0)
    level += (slopes.clip(0) + _UNKNOWN_ELASTICITY) @ beyond
    usual = _at_shares(ordered[n_sizes:], _USUAL_MIX)
    odd_mix = np.any((mix < usual[:, :1]) | (mix > usual[:, 1:]), axis=0)
    return Trend(level, amount - level, odd_mix & ~beyond.any(axis=0))


def log_like(values: np.ndarray) -> np.ndarray:
    """The logarithm, but for a constant, of all but the least values. It allows any sign."""
    return np.arcsinh(values / max(1e-3 * np.median(np.abs(values)), 1e-9 * np.ptp(values), 1e-300))


def quantile_bins(values: np.ndarray, count: int) -> np.ndarray:
    bins = np.zeros(len(values), dtype=np.uint8)
    # For so few edges, a pass for each is faster than a binary search.
    for edge in np.sort(values)[np.arange(1, count) * len(values) // count]:
        bins += values > edge
    return bins


def typical_sizes(measured: np.ndarray) -> np.ndarray:
    """Each column's median size, zeros aside."""
    sizes = (np.abs(column[column != 0]) for column in measured.T)
    return np.array([np.median(size) if len(size) else 1.0 for size in sizes])


def _at_shares(ordered: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    return ordered[:, [int(share * ordered.shape[1]) for share in shares]]


def _amount_and_mix(measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Several scored columns become the log of their total, and the share of each in it."""
    if measured.shape[1] == 1:
        return log_like(measured[:, 0]), np.empty((0, len(measured)))
    parts = (measured / typical_sizes(measured)).T
    # A share moves the log of the total about as a size does that changes twentyfold.
    return log_like(parts.sum(axis=0)), 3 * parts / np.abs(parts).sum(axis=0).clip(1e-300)


def _terms(columns: np.ndarray, middle: np.ndarray, knots: np.ndarray, n_sizes: int) -> np.ndarray:
    """A constant and the columns, then their bends and the products of the sizes."""
    bends = (columns[:, None] - knots[:, :, None]).clip(0).reshape(-1, columns.shape[1])
    centred = columns - middle
    products = (one * other for one, other in combinations(centred[:n_sizes], 2))
    return np.vstack([np.ones(columns.shape[1]), centred, bends, *products])


def _regress(terms: np.ndarray, values: np.ndarray, straight: int, ignored: int) -> np.ndarray:
    """Newton's method on a smoothed check loss. Terms after the `straight` ones are penalised."""
    gram = terms @ terms.T
    ridge = 1e-9 * np.diag(np.diag(gram) + 1)
    penalty = np.diag(_BEND_PENALTY * (np.arange(len(terms)) >= straight))
    weights = np.linalg.solve(gram + ridge + penalty * values.var(), terms @ values)
    last = len(values) - 1 - ignored
    for quantile in _QUANTILES:
        residuals = values - weights @ terms
        ranks = [int(share * last) for share in (3 * quantile - 2, quantile, 1)]
        lower, height, highest = np.sort(residuals)[ranks]
        # The loss is smoothed over half the span of the rows just below the quantile.
        width = max((height - lower) / 2, 1e-6)
        above, counts = expit((residuals - height) / width), residuals <= highest
        pull = terms @ (counts * (above - above[counts].mean())) - width * penalty @ weights
        curvature = (terms * (counts * above * (1 - above) + _DAMPING)) @ terms.T
        weights += width * np.linalg.solve(curvature + ridge + width**2 * penalty, pull)
        weights[0] += height
    return weights
