"""A high quantile of the rows along the whole curve, by smoothed and penalised quantile regression.

The penalty is the Gaussian process's prior, whose scale is found by empirical Bayes.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, softmax

from qbf_jax.quasi_bayes.joint.priors import THRESHOLD_BEND
from qbf_jax.quasi_bayes.joint.terms import CHUNK_ROWS, Terms, make_terms
from qbf_jax.sample.peers import spans
from qbf_jax.sample.sample import Sample
from qbf_jax.threads import in_threads

_MOST_FITTED_ROWS = 50_000
_MOST_SHARE = 0.3
_BANDWIDTH = 0.15  # of the spread above the threshold
_PASSES = 5
_LOG_BENDS = np.linspace(np.log(1e-3), np.log(10), 100)
_CROWDED, _GROWTH = 0.5, 1.5
LEAST_SPREAD = 1e-6


class Regression(NamedTuple):
    weights: np.ndarray
    density: float  # of the rows at the threshold
    estimates: np.ndarray  # the weights without their penalty
    noise: np.ndarray  # the sampling variances of those
    bend: float  # the standard deviation of the features' weights
    bend_doubt: float  # the standard deviation of its log


class Threshold(NamedTuple):
    terms: Terms
    regression: Regression
    excess: np.ndarray  # of each row, in logs


def usual_count(n_rows: int, dimension: int) -> int:
    """Of the rows above the threshold: a share that falls slowly as the sample grows."""
    return int(min(_MOST_SHARE * n_rows, 3 * n_rows ** (2 / 3) * dimension**0.5))


def spread_of(excess: np.ndarray) -> float:
    """Roughly the way from the threshold to the frontier, whatever a few outliers do."""
    return max(1.1 * float(np.quantile(excess[excess >= 0], 0.9)), LEAST_SPREAD)


def fit_threshold(sample: Sample, count: int | None, least_count: int = 0) -> Threshold:
    """The rows are in canonical order. `count` of them pass it, or fewer if some are tied."""
    size = len(sample)
    fitted = np.linspace(0, size - 1, min(size, _MOST_FITTED_ROWS)).round().astype(int)
    terms, columns, height = make_terms(sample, fitted)
    most = count or size // 2
    count = count or max(usual_count(size, terms.basis.dimension), least_count)
    while True:
        found = _regress(columns, height, count / size, terms.n_linear)
        excess = height - columns @ found.weights
        if count >= most or not _is_crowded(excess, count / size):
            break
        count = min(int(_GROWTH * count), most)

    def excess_of(part: slice) -> np.ndarray:
        shape = terms.at(sample, part)
        return shape.height - shape.columns @ found.weights

    if len(fitted) < size:
        excess = np.hstack(in_threads(excess_of, spans(size, CHUNK_ROWS)))
    cut = np.partition(excess, -count - 1)[-count - 1]
    found.weights[0] += cut
    return Threshold(terms, found, excess - cut)


def _is_crowded(residual: np.ndarray, share: float) -> bool:
    """Where many firms are exactly efficient, a threshold among them shows only its own errors."""
    cut, lower = np.quantile(residual, [1 - share, max(1 - 2 * share, 0)])
    return bool(spread_of(residual - cut) < _CROWDED * (cut - lower))


def _regress(columns: np.ndarray, height: np.ndarray, share: float, n_linear: int) -> Regression:
    """`share` of the rows lie above. Each pass smooths less, as the spread above it shrinks."""
    sizes, is_feature = np.sum(columns**2, axis=0) + 1e-12, np.arange(columns.shape[1]) >= n_linear
    bend, scatter = THRESHOLD_BEND[0], height - columns @ (~is_feature * (height @ columns) / sizes)
    weights = height @ columns / (sizes + is_feature * scatter.var() / bend**2)
    for _ in range(_PASSES):
        residual = height - columns @ weights
        low, cut, high = np.quantile(residual, 1 - share * np.array([1.5, 1, 0.5]))
        weights[0] += cut
        spread, density = spread_of(residual - cut), share / max(high - low, LEAST_SPREAD)
        # Times this, the check function is a log likelihood whose curvature is its information.
        gain = density / (share * (1 - share))
        stiffness, noise = is_feature / bend**2, 1 / (gain * density * sizes)
        scaled = (residual - cut) / spread, weights / spread, stiffness * spread / gain
        weights = weights + spread * _best_change(columns, share, *scaled)
        estimates = weights * (1 + stiffness * noise)
        bend, doubt = _bend(estimates[is_feature], noise[is_feature])
    return Regression(weights, density, estimates, noise, bend, doubt)


def _bend(estimates: np.ndarray, noise: np.ndarray) -> tuple[float, float]:
    """The posterior of the weights' scale, on a grid."""
    variances = np.exp(2 * _LOG_BENDS[:, None]) + noise
    misfit = np.sum(np.log(variances) + estimates**2 / variances, axis=1)
    median, spread = THRESHOLD_BEND
    chances = softmax(-(misfit + ((_LOG_BENDS - np.log(median)) / spread) ** 2) / 2)
    mean = chances @ _LOG_BENDS
    return float(np.exp(mean)), float(np.sqrt(chances @ (_LOG_BENDS - mean) ** 2))


def _best_change(
    columns: np.ndarray,
    share: float,
    residual: np.ndarray,
    weights: np.ndarray,
    stiffness: np.ndarray,
) -> np.ndarray:
    """The check function is convolved with a logistic kernel, so that Newton's method applies."""

    def loss(change: np.ndarray) -> tuple[float, np.ndarray]:
        left, moved = (residual - columns @ change) / _BANDWIDTH, weights + change
        check = _BANDWIDTH * np.sum(np.logaddexp(0, left) - share * left)
        return check + stiffness @ moved**2 / 2, (share - expit(left)) @ columns + stiffness * moved

    def curvature(change: np.ndarray) -> np.ndarray:
        above = expit((residual - columns @ change) / _BANDWIDTH)
        return columns.T * (above * (1 - above) / _BANDWIDTH) @ columns + np.diag(stiffness)

    return minimize(loss, 0 * weights, jac=True, hess=curvature, method="trust-exact").x
