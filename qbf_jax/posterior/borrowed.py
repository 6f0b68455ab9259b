"""The default prior on xi: what the tails along a group's whole frontier say of it.

log rho follows a line in the root of the share of the rows that are a point's peers. The anchors'
likelihoods fit that line, and each point may stray from it, the more so the steeper it is.
"""

import numpy as np

from qbf_jax.posterior.priors import LOG_RHO_SD, XiPrior, default_xi_prior
from qbf_jax.sample.sample import Sample
from qbf_jax.settings import Method
from qbf_jax.tails.anchors import Anchors, find_anchors
from qbf_jax.tails.tails import Tails

# studies/borrowing.py shows what these trade off.
_STRAY_SD = 0.27
_STRAY_PER_SLOPE = 0.3
_SLOPE_SD = 0.4
# Each rank left unread for an unseen outlier lengthens the reach over which rho must hold.
_STRAY_PER_UNSEEN = 0.04

_SLOPES = np.linspace(-2, 2, 17)[:, None]
_MIDDLE = 0.65  # of the anchors' positions
_LEVELS = 32
# The frontier's height above Y(k0), in tail spreads, on a grid that is finest near 1.
_STRETCH = np.linspace(-2.7, 1.9, 40)
_GAPS = np.exp(1.5 * np.sinh(_STRETCH))


def borrowed_xi_prior(sample: Sample, tails: Tails, method: Method) -> XiPrior:
    """The prior at the points of `tails`. Without anchors it is the separate one."""
    separate = default_xi_prior(tails.dimension, method.xi_bounds)
    if (anchors := find_anchors(sample, method)) is None:
        return separate
    n_rows = int(np.sum(~sample.marked))
    levels = np.linspace(-np.log(-separate.low[0]), -np.log(-separate.high[0]), _LEVELS)
    log_mass = _line_log_likelihood(anchors, _positions(anchors.tails, n_rows), levels)
    log_mass -= ((levels - separate.loc[0]) / LOG_RHO_SD) ** 2 / 2 + (_SLOPES / _SLOPE_SD) ** 2 / 2
    mass = np.exp(log_mass - log_mass.max()).ravel()
    lines = np.reshape(np.broadcast_arrays(levels, _SLOPES), (2, -1))
    level, slope = mean = lines @ mass / mass.sum()
    apart = lines - mean[:, None]
    (of_level, of_both), (_, of_slope) = apart * mass @ apart.T / mass.sum()
    position = _positions(tails, n_rows)
    variance = of_level + 2 * position * of_both + position**2 * of_slope
    unseen = sample.unidentified if method.k0 is None else 0
    stray = min(_STRAY_SD + _STRAY_PER_UNSEEN * unseen, LOG_RHO_SD)
    variance += stray**2 + (_STRAY_PER_SLOPE * slope) ** 2
    return separate._replace(loc=level + slope * position, scale=np.sqrt(variance))


def _positions(tails: Tails, n_rows: int) -> np.ndarray:
    return np.sqrt((tails.n_effective - tails.n_outliers) / n_rows) - _MIDDLE


def _line_log_likelihood(anchors: Anchors, positions: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Shape (slopes, levels). Tails overlap, so the sum is tempered to count each row once."""
    curves = index_log_likelihood(anchors.tails, levels)
    total = sum(
        np.interp(levels + _SLOPES * position, levels, curve)
        for position, curve in zip(positions, curves, strict=True)
    )
    return np.asarray(total) * min(anchors.n_rows / np.sum(anchors.tails.k_max - 1), 1)


def index_log_likelihood(tails: Tails, log_rho: np.ndarray) -> np.ndarray:
    """Shape (points, nodes): the full likelihood with the frontier integrated out.

    Its prior is 1 / (q - Y(k_max)) here. A flat one favours large rho, and a sum over anchors
    would compound that.
    """
    first, last = tails.score_at(tails.k0), tails.score_at(tails.k_max)
    ranks = np.arange(1, tails.scores.shape[1] + 1)
    is_read = (ranks >= tails.k0[:, None]) & (ranks < tails.k_max[:, None])
    heights = np.where(is_read, (tails.scores - last[:, None]) / (first - last)[:, None], 0)
    # Each distance to the frontier is taken as a share of the last, so unread ranks add log 1.
    shares = 1 - heights[:, None, :] / (1 + _GAPS[:, None])
    sum_log = np.log(shares, out=shares).sum(axis=2)
    count = (tails.k_max - tails.k0)[:, None]
    slope = sum_log + (tails.k0 - 1)[:, None] * np.log(_GAPS / (1 + _GAPS))
    level = np.log(_GAPS * np.cosh(_STRETCH)) - sum_log - (count + 2) * np.log1p(_GAPS)
    terms = slope[:, None, :] * np.exp(log_rho)[:, None] + level[:, None, :]
    peak = terms.max(axis=2)
    return count * log_rho + peak + np.log(np.exp(terms - peak[..., None]).sum(axis=2))
