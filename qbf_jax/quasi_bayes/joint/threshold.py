"""A high quantile of the rows along the whole curve, by smoothed quantile regression."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from qbf_jax.curves.basis import Basis, make_basis
from qbf_jax.curves.chart import Chart
from qbf_jax.sample.peers import spans

ROWS_PER_WEIGHT = 20  # above the threshold
_MOST_FITTED_ROWS, _CHUNK = 50_000, 5000
_MOST_SHARE = 0.3
_CURVATURE = 0.3  # the features' prior standard deviation
_BANDWIDTH = 0.05  # of the spread above the threshold
_PASSES = 4
LEAST_SPREAD = 1e-6


class Threshold(NamedTuple):
    basis: Basis
    weights: np.ndarray  # of its columns
    excess: np.ndarray  # of each row, in logs


def usual_count(n_rows: int, dimension: int) -> int:
    """Of the rows above the threshold: a share that falls slowly as the sample grows."""
    return int(min(_MOST_SHARE * n_rows, 3 * n_rows ** (2 / 3) * dimension**0.5))


def spread_of(excess: np.ndarray) -> float:
    """Roughly the way from the threshold to the frontier, whatever a few outliers do."""
    return max(1.1 * float(np.quantile(excess[excess >= 0], 0.9)), LEAST_SPREAD)


def fit_threshold(chart: Chart, x: np.ndarray, y: np.ndarray, count: int | None) -> Threshold:
    """The rows are in canonical order. `count` of them pass it, or fewer if some are tied."""
    fitted = np.linspace(0, len(x) - 1, min(len(x), _MOST_FITTED_ROWS)).round().astype(int)
    basis = make_basis(chart, chart.locate(x[fitted], y[fitted]), is_fine=True)
    count = count or usual_count(len(x), basis.dimension)
    n_features = max(count * len(fitted) // len(x) // ROWS_PER_WEIGHT - basis.n_linear, 0)
    coarse = basis._replace(to_features=basis.to_features[:, :n_features])

    shapes = [coarse.at(x[fitted[part]], y[fitted[part]]) for part in spans(len(fitted), _CHUNK)]
    columns, height = (
        np.vstack([one.columns for one in shapes]),
        np.hstack([one.height for one in shapes]),
    )
    stiffness = (np.arange(columns.shape[1]) >= basis.n_linear) / _CURVATURE**2
    weights = _regress(columns, height, count / len(x), stiffness)

    excess = height - columns @ weights
    if len(fitted) < len(x):
        every = (coarse.at(x[part], y[part]) for part in spans(len(x), _CHUNK))
        excess = np.hstack([one.height - one.columns @ weights for one in every])
    cut = np.partition(excess, -count - 1)[-count - 1]
    weights[0] += cut
    return Threshold(basis, np.pad(weights, (0, basis.n_columns - len(weights))), excess - cut)


def _regress(
    columns: np.ndarray, height: np.ndarray, share: float, stiffness: np.ndarray
) -> np.ndarray:
    """`share` of the rows lie above. Each pass smooths less, as the spread above it shrinks."""
    weights = np.linalg.lstsq(columns, height, rcond=None)[0]
    for _ in range(_PASSES):
        residual = height - columns @ weights
        weights[0] += (cut := np.quantile(residual, 1 - share))
        spread = spread_of(residual - cut)
        scaled = (residual - cut) / spread, weights / spread, stiffness * spread**2
        weights = weights + spread * _best_change(columns, share, *scaled)
    return weights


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
