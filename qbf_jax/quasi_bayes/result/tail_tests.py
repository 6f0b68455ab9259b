"""What the top values say with no prior and no bound: xi, an end point, and the power law's fit.

Given Y(k_max), the values above it are a generalised Pareto sample, whose best k0 - 1 are counted
but not read. Its scale is integrated out under the invariant measure. What is left is the exact
likelihood of xi for the values' relative positions, which is regular even below xi = -1/2.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.quasi_bayes.tails.top import spread_ties
from qbf_jax.status import OK

LEAST_SPACINGS = 8
_XI = np.sinh(np.linspace(-2.5, 2.5, 201))  # from -6 to 6, with 0 among them
# s is log(1 + theta), and theta is xi over the scale, in units of Y(k0) - Y(k_max).
_S = np.sinh(np.linspace(-4.2, 4.2, 240))
_SCALES = np.linspace(-7, 7, 57)  # in standard errors of the log scale
_SIMULATIONS, _MOST_SIMULATED_RANKS = 1999, 128


class TailTests(NamedTuple):
    """NaN where a point has too few ranks. An end of xi's interval may be infinite."""

    xi: np.ndarray
    xi_lower: np.ndarray
    xi_upper: np.ndarray
    end_statistic: np.ndarray
    p_finite: np.ndarray
    p_endless: np.ndarray
    fit_statistic: np.ndarray
    p_fit: np.ndarray


def examine_tails(tails: Tails, level: float, with_fit: bool = True) -> TailTests:
    found = np.full((len(tails), len(TailTests._fields)), np.nan)
    usable = (tails.status == OK) & (tails.k_max - tails.k0 >= LEAST_SPACINGS)
    scores = spread_ties(tails.scores)  # The paper's ranks keep their ties.
    for point in np.flatnonzero(usable):
        k0, k_max = int(tails.k0[point]), int(tails.k_max[point])
        read = scores[point, k0 - 1 : k_max]
        heights = (read[:-1] - read[-1]) / (read[0] - read[-1])
        xi, lower, upper, root = _index(marginal_log_likelihood(heights, k0), level)
        found[point, :6] = xi, lower, upper, root, ndtr(-root), ndtr(root)
        if with_fit:
            found[point, 6:] = _goodness_of_fit(heights, k0, xi)
    return TailTests(*found.T)


def _log_terms(heights: np.ndarray, s: np.ndarray) -> np.ndarray:
    """log(1 + theta h), which keeps its digits where theta is all but -1."""
    return np.log(1 - heights + heights * np.exp(s))


def marginal_log_likelihood(heights: np.ndarray, k0: int, xi: np.ndarray = _XI) -> np.ndarray:
    """Up to a constant. `heights` descend from 1, and Y(k_max) stands at 0."""
    from scipy.interpolate import CubicSpline  # late, since it is slow to import

    count, sums = len(heights), _log_terms(heights, _S[:, None]).sum(axis=1)
    # The sum over s has no zero at s = 0, so it can be interpolated across it.
    per_s = CubicSpline(_S, sums / _S)
    xi = np.where(xi == 0, 1e-9, xi)
    # Given xi, the likelihood peaks near the s at which xi is the mean of the terms.
    means = (sums + (k0 - 1) * _S) / count
    ridge = xi * np.interp(xi, means, _S / means)
    width = (1 + np.abs(xi) + 6 * (xi < 0) * np.minimum(np.abs(xi), 1)) / np.sqrt(count)
    width = np.minimum(width, 0.6)[:, None]
    s = (ridge[:, None] * np.exp(width * _SCALES)).clip(_S[0], _S[-1])
    read, log_theta = s * per_s(s), np.log(np.abs(np.expm1(s)))
    terms = count * (log_theta - np.log(np.abs(xi))[:, None]) - read
    terms -= (read + (k0 - 1) * s) / xi[:, None]
    # The invariant measure is d log|theta|, and the nodes are even in log|s|.
    terms += s - log_theta + np.log(np.abs(s) * width)
    return logsumexp(np.where(np.abs(s) < _S[-1], terms, -np.inf), axis=1)


def _index(log_likelihood: np.ndarray, level: float) -> tuple[float, ...]:
    """The best xi, its interval and the test of xi = 0, all from the signed likelihood root."""
    best = int(np.clip(log_likelihood.argmax(), 1, len(_XI) - 2))
    near = slice(best - 1, best + 2)
    parabola = np.polyfit(_XI[near], log_likelihood[near], 2)
    peak = np.clip(-parabola[1] / (2 * min(parabola[0], -1e-12)), *_XI[near][[0, 2]])
    fall = np.maximum(np.polyval(parabola, peak) - log_likelihood, 0)
    root = np.maximum.accumulate(np.sign(_XI - peak) * np.sqrt(2 * np.minimum(fall, 1e6)))
    lower, upper = np.interp(ndtri([(1 - level) / 2, (1 + level) / 2]), root, _XI, -np.inf, np.inf)
    return peak, lower, upper, -root[len(_XI) // 2]


def _goodness_of_fit(heights: np.ndarray, k0: int, xi: float) -> tuple[float, float]:
    """The statistic, and its p-value by a parametric bootstrap that like points share."""
    statistic = float(_distance(heights[None], k0)[0])
    count = min(round(2 ** (round(2 * np.log2(len(heights))) / 2)), _MOST_SIMULATED_RANKS)
    simulated = _simulated_distances(count, k0, round(4 * float(np.clip(xi, -2, 1))) / 4)
    return statistic, (1 + np.sum(simulated >= statistic)) / (1 + _SIMULATIONS)


def _distance(heights: np.ndarray, k0: int) -> np.ndarray:
    """Anderson and Darling's weighted distance of each row from the law that is fitted to it.

    theta is the likelihood-weighted mean over a grid, after Zhang and Stephens (2009).
    """
    count, grid = heights.shape[1], _S[2::5]
    read = np.stack([_log_terms(heights, s).sum(axis=1) for s in grid], axis=1)
    xi = (read + (k0 - 1) * grid) / count
    weights = count * np.log(np.expm1(grid) / xi) - read + np.log(np.gradient(grid))
    s = softmax(weights + np.minimum(grid, 0), axis=1) @ grid
    terms = _log_terms(heights, s[:, None])
    survival = np.exp(-count * terms / (terms.sum(axis=1) + (k0 - 1) * s)[:, None])
    expected = np.arange(k0, k0 + count) / (k0 + count)
    return np.sum((survival - expected) ** 2 / (expected * (1 - expected)), axis=1)


@lru_cache(maxsize=512)
def _simulated_distances(count: int, k0: int, xi: float) -> np.ndarray:
    uniforms = np.random.default_rng(0).random((_SIMULATIONS, k0 + count))
    log_arrivals = np.log(np.cumsum(-np.log1p(-uniforms), axis=1))[:, k0 - 1 :]
    values = np.expm1((xi or 1e-9) * (log_arrivals[:, -1:] - log_arrivals[:, :-1]))
    return _distance(values / values[:, :1], k0)
