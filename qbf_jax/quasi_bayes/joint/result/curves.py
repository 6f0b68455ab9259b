"""From the chains' draws to those of the reported curves, with what the model itself leaves out.

Lengths are in logs. The constants were chosen on the tuning designs.
"""

from typing import NamedTuple

import numpy as np

from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.curves.basis import Shape
from qbf_jax.quasi_bayes.joint.result.tail import FittedTail
from qbf_jax.quasi_bayes.joint.threshold import Threshold

MOST_R_HAT, LEAST_ESS_PER_CHAIN = 1.05, 25
_UNSMOOTHING = 0.8  # the mean share of the smoothing bias that a draw gets back
_MOST_BIAS = 0.35  # in spreads. Beyond, the first order says nothing.
_FURTHER_REACH, _FURTHEST = 0.5, 4.0  # mean and greatest multiples of the way past the best row
_UNSEEN_SKEW = 0.7
_OMITTED_GAIN, _CORNER_GAIN = 1.3, 2.0  # of the curvature, and of the smoothing bias
_SHAPE_DOUBT, _DOUBT_OF_VARIATION = 0.15, 0.5
_USUAL_OMITTED = 0.85  # a quantile along the curve, under which the variance only ripples
_PROJECTION_ERROR = 0.05  # in spreads
_BY_RANKS = 0.2, 0.8  # the least and the greatest share of the draws
_MISSED_CHANCE, _MOST_MISSED = 0.4, 8
_DOUBTFUL_STEP = 0.5  # in spreads


class Unseen(NamedTuple):
    """What the features cannot follow. It lies more often outside the curve than inside it."""

    draws: np.ndarray
    scale: float  # of the variance that the features omit
    least_omitted: float
    corners: np.ndarray  # weights of a curve that is positive where a corner was rounded off

    def size(self, shape: Shape) -> np.ndarray:
        omitted = self.scale * np.sqrt(np.maximum(shape.omitted, self.least_omitted))
        return np.hypot(omitted, np.maximum(shape.columns @ self.corners, 0))


class CurveDraws(NamedTuple):
    weights: np.ndarray  # chain after chain
    unseen: Unseen
    r_hat: float  # the worst, along the curve
    ess_bulk: float

    def is_mixed(self, chains: int) -> bool:
        return self.ess_bulk > LEAST_ESS_PER_CHAIN * chains and not self.r_hat >= MOST_R_HAT

    def leads(self, shape: Shape, step: int = 1) -> np.ndarray:
        """Shape (rows, draws), in float32: how far the curve lies beyond each row."""
        centre = self.weights.mean(axis=0)
        columns = shape.columns, self.unseen.size(shape), shape.columns @ centre - shape.height
        weights = self.weights - centre, self.unseen.draws, np.ones(len(self.weights))
        by_row, by_draw = (np.column_stack(one).astype(np.float32) for one in (columns, weights))
        return by_row @ by_draw[::step].T


def worst_mixing(weights: np.ndarray, watched: Shape, chains: int) -> tuple[float, float]:
    """R-hat and ESS. Give the chains' own weights, since added noise would hide their faults."""
    heights = (watched.columns @ weights.T).reshape(len(watched.height), chains, -1)
    r_hat, ess = r_hat_and_ess(heights)
    return float(r_hat.max()), float(np.nan_to_num(ess).min())


def smoothing_bias(
    weights: np.ndarray, n_linear: int, curvature: float, top: Shape, spread: float
) -> tuple[np.ndarray, float]:
    """To first order, what the prior has taken from the mean weights. A corner loses the most.

    The second result is its size at the rows `top`, in spreads.
    """
    pull = (np.arange(weights.shape[1]) >= n_linear) * weights.mean(axis=0) / curvature**2
    bias = np.atleast_2d(np.cov(weights.T)) @ pull
    size = float(np.std(top.columns @ bias)) / spread
    return bias / max(size / _MOST_BIAS, 1), min(size, _MOST_BIAS)


def unsmoothed(
    weights: np.ndarray, bias: np.ndarray, curvature: float, along: Shape, rng: np.random.Generator
) -> tuple[np.ndarray, Unseen]:
    draws = np.expm1(_UNSEEN_SKEW * rng.standard_normal(len(weights))) / _UNSEEN_SKEW
    least = float(np.quantile(along.omitted, _USUAL_OMITTED))
    unseen = Unseen(draws, _OMITTED_GAIN * curvature, least, _CORNER_GAIN * bias)
    return weights + np.outer(rng.exponential(_UNSMOOTHING, len(weights)), bias), unseen


class Projection(NamedTuple):
    """From lengths at the rows `along` the curve to weights."""

    along: Shape
    threshold: Threshold
    spread: float

    @property
    def stiffness(self) -> np.ndarray:
        terms, found, _ = self.threshold
        return (np.arange(len(found.noise)) >= terms.n_linear) / found.bend**2

    def weights(self, lengths: np.ndarray) -> np.ndarray:
        """The lengths are in spreads."""
        columns = self.along.columns
        penalty = self.stiffness * (_PROJECTION_ERROR * self.spread) ** 2
        gram = columns.T @ columns + np.diag(penalty)
        return self.spread * lengths @ np.linalg.lstsq(gram, columns.T, rcond=1e-12)[0].T


def further_reach(
    tail: FittedTail, projection: Projection, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Weights to add to the end point. Past the best of `count` rows, the tail's law is a guess."""
    unseen = np.median(tail.gap - tail.excess(1 / count), axis=0).clip(0)
    multiples = np.minimum(_FURTHER_REACH / 2 * rng.exponential(1, len(tail.gap)) ** 2, _FURTHEST)
    return np.outer(multiples, projection.weights(unseen))


def depth_of_quantile(
    tail: FittedTail, projection: Projection, shares: tuple[float, float], rng: np.random.Generator
) -> np.ndarray:
    """Weights of the way from the end point to a quantile curve.

    `shares` of all the rows pass that curve and, give or take its sampling error, the threshold.
    """
    along, found = projection.along, projection.threshold.regression
    wanted, passing = shares
    errors = rng.standard_normal((len(tail.gap), len(found.noise)))
    errors /= np.sqrt(projection.stiffness + 1 / found.noise)
    local = wanted / passing * np.exp(errors @ along.columns.T * found.density / passing)
    excess = tail.excess(np.minimum(local, 1))
    depth = tail.gap - excess
    # The tail's shape may change faster along the curve than rho can follow.
    doubt = _SHAPE_DOUBT + _DOUBT_OF_VARIATION * np.std(np.log(tail.rho).mean(axis=0))
    depth += doubt * rng.standard_normal((len(depth), 1)) * np.minimum(depth, excess / 2)
    return projection.weights(depth)


def level_by_ranks(
    leads: np.ndarray, size: int, wanted: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Shifts of a quantile curve that owe nothing to the tail's law, for some of its draws.

    The best of `size` rows lead the curve by `leads`. The number above the true curve is binomial,
    so an order statistic places it. Where too many rows lie above, most draws are shifted.
    Not all are, since the curve's own errors put rows above it too.
    """
    surplus = (np.sum(leads > 0) - size * wanted) / (size * wanted) ** 0.5
    is_shifted = rng.random(count) < np.clip((surplus - 1) / 2, *_BY_RANKS)
    ranks = rng.binomial(size, wanted, count) + rng.random(count)
    return is_shifted * _at_ranks(leads, ranks)


def without_missed_rows(
    levels: np.ndarray, leads: np.ndarray, passing: float, rng: np.random.Generator
) -> np.ndarray:
    """A quantile curve's levels, if a few of the best rows are wrong and too mild to be found.

    Only low draws move, so that the upper end stays. `passing` rows should lie above the curve.
    """
    is_moved = (levels < np.median(levels)) & (rng.random(len(levels)) < _MISSED_CHANCE)
    missed = is_moved * rng.integers(1, _MOST_MISSED + 1, len(levels))
    return levels + _at_ranks(leads, passing + missed) - _at_ranks(leads, passing)


def _at_ranks(leads: np.ndarray, ranks: np.ndarray | float) -> np.ndarray:
    return np.interp(ranks, np.arange(1, len(leads) + 1), np.sort(leads)[::-1])


def with_doubtful(leads: np.ndarray, doubtful: np.ndarray, spread: float) -> np.ndarray:
    """As if those rows were real leaders. A gross one counts only as a step ahead of the last."""
    most = leads.max() + _DOUBTFUL_STEP * spread * np.arange(1, len(doubtful) + 1)
    return np.append(leads, np.minimum(np.sort(doubtful), most))
