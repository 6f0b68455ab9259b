"""The default prior on xi: what the tails along a group's whole frontier say of it.

log rho is first taken to follow a line in the root of the share of the rows that are a point's
peers. Where the anchors near a point depart from that line, its prior follows them and widens.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from qbf_jax.quasi_bayes.options import Bounds, Method
from qbf_jax.quasi_bayes.posterior.priors import LOG_RHO_SD, XiPrior, default_xi_prior
from qbf_jax.quasi_bayes.tails.anchors import find_anchors
from qbf_jax.quasi_bayes.tails.strays import DEPTH, without_strays
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.sample.peers import spans
from qbf_jax.sample.sample import Sample

# studies/borrowing.py shows what these trade off.
_SLOPE_SD = 0.4
_OWN_SD = 0.15  # how far a point may lie from the line where no anchor shows it
# Each rank left unread for an unseen outlier lengthens the reach over which rho must hold.
_OWN_SD_PER_UNSEEN = 0.06
_FOLLOWED = 0.5  # of a departure
# Each pair is for a departure above the line, and for one below.
_WIDENED_BY_DEPARTURE = (2.8, 0.8)
_WIDENED_BY_DISCORD = 2.9
# Too low a rho gives an interval that is short and wrong, so a departure that is in doubt raises
# the centre. Just past a step up in rho, a tail is still that of the crowded firms before it and
# seems to lie a little below the line, so that kind is the less trusted.
_CAUTION = (12.0, 125.0)
# No rise goes further above the separate prior's centre. A point's own tail is much like the
# nearest anchors', and would be counted twice.
_HIGHEST_RISE = 0.14
# xi_prior="line" has these in their place.
_LINE_SD, _LINE_SD_PER_UNSEEN, _LINE_SD_PER_SLOPE = 0.27, 0.04, 0.3

_REACH_ALONE, _REACH_AMONG_PATHS = 0.07, 0.1  # about one step between anchors
_LEAN_WEIGHT = 0.55  # in the distance between points, beside their share of the rows
_NEARBY_WEIGHT = 1.5  # The kernel's few anchors need less tempering than all of them.
_CHUNK_POINTS = 256  # With more, BLAS would wake its threads.

_SLOPES = np.linspace(-2, 2, 17)[:, None]
_MIDDLE = 0.65  # of the anchors' positions
_LEVELS = 32
# The frontier's height above Y(k0), in tail spreads, on a grid that is finest near 1.
_STRETCH = np.linspace(-2.7, 1.9, 40)
_GAPS = np.exp(1.5 * np.sinh(_STRETCH))


def borrowed_xi_priors(
    sample: Sample,
    points: np.ndarray,
    tails: Tails,
    method: Method,
    bounds: Sequence[Bounds],
    depth: int = DEPTH,
) -> list[XiPrior]:
    """The prior at `points`, whose `tails` these are, within each pair of bounds on xi.

    Rows that stand apart have no say in it.
    """
    sample = sample.unmarked()
    if method.looks_for_strays:
        sample = without_strays(sample, depth)
    separate = [default_xi_prior(tails.dimension, one) for one in bounds]
    if (anchors := find_anchors(sample, method)) is None:
        return separate
    low, high = -np.log([[-prior.low[0], -prior.high[0]] for prior in separate]).T
    levels = np.linspace(low, high, _LEVELS, axis=1)
    # Tails overlap, so their likelihoods are tempered to count each row once.
    temper = min(anchors.n_rows / np.sum(anchors.tails.k_max - 1), 1)
    curves = np.hsplit(temper * index_log_likelihood(anchors.tails, levels.ravel()), len(bounds))
    # The anchors come first, since their own departures show how well the line holds.
    n_peers = np.append(anchors.tails.n_effective, tails.n_effective - tails.n_outliers)
    places = _places(sample, np.vstack([anchors.points, points]), n_peers)
    unseen = sample.unidentified if method.k0 is None else 0
    return [
        _follow_anchors(*each, places, unseen, method)
        for each in zip(separate, levels, curves, strict=True)
    ]


def _follow_anchors(
    separate: XiPrior,
    levels: np.ndarray,
    curves: np.ndarray,
    places: np.ndarray,
    unseen: int,
    method: Method,
) -> XiPrior:
    log_prior, count = -(((levels - separate.loc[0]) / LOG_RHO_SD) ** 2) / 2, len(curves)
    line, variance, slope = _fit_line(curves, levels, log_prior, places[:, 0])
    if method.xi_prior == "line":
        variance += min(_LINE_SD + _LINE_SD_PER_UNSEEN * unseen, LOG_RHO_SD) ** 2
        variance += (_LINE_SD_PER_SLOPE * slope) ** 2
        return separate._replace(loc=line[count:], scale=np.sqrt(variance[count:]))

    nearby, doubt = _fit_nearby(curves, levels, log_prior, places)
    departure, highest = nearby - line, separate.loc[0] + _HIGHEST_RISE
    followed = np.minimum(line + _FOLLOWED * departure, np.maximum(line, highest))
    caution = np.where(departure > 0, *_CAUTION) * np.abs(departure) * doubt
    caution *= np.exp(-(departure**2) / doubt)
    centre = np.maximum(followed, np.minimum(followed + caution, highest))
    variance += (_OWN_SD + _OWN_SD_PER_UNSEEN * unseen) ** 2
    variance += np.where(departure > 0, *_WIDENED_BY_DEPARTURE) * departure**2
    variance += _WIDENED_BY_DISCORD * np.mean(departure[:count] ** 2)
    scale = np.minimum(np.sqrt(variance), LOG_RHO_SD)
    return separate._replace(loc=centre[count:], scale=scale[count:])


def _places(sample: Sample, points: np.ndarray, n_peers: np.ndarray) -> np.ndarray:
    """A row per point: its position on the line and, with several columns, its lean to each."""
    position = np.sqrt(n_peers / len(sample))[:, None] - _MIDDLE
    if points.shape[1] == 1:
        return position
    columns = zip(sample.sorted_given, points.T, strict=True)
    ranks = np.array([np.searchsorted(column, at, side="right") for column, at in columns]).T
    roots = np.sqrt(ranks / len(sample))
    return np.hstack([position, _LEAN_WEIGHT * (roots - roots.mean(axis=1, keepdims=True))])


def _fit_line(
    curves: np.ndarray, levels: np.ndarray, log_prior: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The posterior mean and variance of the line at the `wanted` positions, and its slope."""
    log_mass = log_prior - (_SLOPES / _SLOPE_SD) ** 2 / 2
    for position, curve in zip(wanted[: len(curves)], curves, strict=True):  # the anchors
        log_mass += np.interp(levels + _SLOPES * position, levels, curve)
    mass = softmax(log_mass.ravel())
    lines = np.reshape(np.broadcast_arrays(levels, _SLOPES), (2, -1))
    level, slope = mean = lines @ mass
    apart = lines - mean[:, None]
    (of_level, of_both), (_, of_slope) = apart * mass @ apart.T
    return level + slope * wanted, of_level + 2 * wanted * of_both + wanted**2 * of_slope, slope


def _fit_nearby(
    curves: np.ndarray, levels: np.ndarray, log_prior: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of log rho at each `wanted` place, from the anchors around it alone."""
    anchors = wanted[: len(curves)]
    reach = _REACH_ALONE if anchors.shape[1] == 1 else _REACH_AMONG_PATHS
    powers, moments = np.array([levels, levels**2]), []
    for chunk in spans(len(wanted), _CHUNK_POINTS):
        distances = (wanted[chunk].T[:, None] - anchors.T[..., None]) / reach
        weights = _NEARBY_WEIGHT * np.exp(-np.sum(distances**2, axis=0) / 2)
        moments.append(powers @ softmax(curves.T @ weights + log_prior[:, None], axis=0))
    mean, mean_square = np.hstack(moments)
    return mean, np.maximum(mean_square - mean**2, 1e-12)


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
