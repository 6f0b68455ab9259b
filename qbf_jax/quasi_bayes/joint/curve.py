"""The library's own frontier and index, for NumPyro's sites and for `fit_joint`'s sampler alike.

The threshold is the frontier less a gap, and each has a Gaussian process. All the rows placed the
threshold, so its estimated weights give the frontier's their prior. Lengths are in spreads.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from qbf_jax.curves.basis import Shape
from qbf_jax.quasi_bayes.joint import priors
from qbf_jax.quasi_bayes.joint.threshold import Threshold

_RESOLUTION = 20.0  # roughly what the rows above the threshold tell of a weight, in spacings
_LOGISTIC_VARIANCE = np.pi**2 / 3  # over the squared blur


class CurvePrior(NamedTuple):
    """Each has an axis of groups. The first five have one of the columns too, less the constant."""

    is_feature: Any
    in_threshold: Any  # the features' weights
    estimates: Any  # the same without their penalty
    noise: Any
    evidence: Any  # roughly the inverse of a weight's posterior standard deviation
    bend: Any
    bend_doubt: Any
    least_blur: Any


class Curve(NamedTuple):
    """At some rows. Each group has its own columns, padded with zeros."""

    columns: Any
    rho_columns: Any
    omitted: Any  # the variance that the features leave out


class Sites(Protocol):
    """Where parameters come from. Groups are the last axis, or the last but that of the weights."""

    def positive(self, name: str) -> Any: ...
    def weights(self, name: str, centre: Any, spread: Any) -> Any: ...


class Rows(Protocol):
    """How parameters reach the rows."""

    def by_row(self, values: Any) -> Any: ...
    def combine(self, columns: Any, weights: Any) -> Any: ...


class Frontier(NamedTuple):
    """Less the threshold."""

    level: Any
    weights: Any
    curvature: Any  # the scale of its Gaussian process
    thinning: Any

    def gap(self, curve: Curve, rows: Rows) -> Any:
        return rows.by_row(self.level) + rows.combine(curve.columns, self.weights)

    def thinned(self, gap: Any, rows: Rows) -> Any:
        """What log rho gains at this `gap`: where that is wide, the firms may thin out sooner."""
        level = rows.by_row(self.level)
        return rows.by_row(self.thinning) * 2 * (gap - level) / (abs(gap) + level)

    def blurred(self, blur: Any, curve: Curve, rows: Rows) -> Any:
        """What the features cannot follow softens the edge."""
        unseen = rows.by_row(self.curvature**2) * curve.omitted / _LOGISTIC_VARIANCE
        return _sqrt(rows.by_row(blur**2) + unseen)


class Rho(NamedTuple):
    level: Any
    weights: Any

    def at(self, curve: Curve, rows: Rows, gain: Any) -> Any:
        variation = rows.combine(curve.rho_columns, self.weights) + gain
        inverse = variation.__array_namespace__().exp(-variation) * rows.by_row(1 / self.level)
        return 1 / (inverse + 1 / priors.MOST_RHO)


class Parameters(NamedTuple):
    frontier: Frontier
    rho: Rho
    kappa: Any
    blur: Any  # without its least value


def _sqrt(values: Any) -> Any:
    """In NumPy or in JAX, where a power of 0.5 would take a quarter of the sampler's time."""
    return values.__array_namespace__().sqrt(values)


def draw_frontier(prior: CurvePrior, sites: Sites) -> Frontier:
    whole = prior.bend * sites.positive("bend") ** prior.bend_doubt
    ratio = sites.positive("own_bend")
    curvature = whole / _sqrt(1 + ratio**2)
    doubt = (curvature * ratio)[..., None] ** 2 + prior.noise
    kept = curvature[..., None] ** 2 / (curvature[..., None] ** 2 + doubt)
    mean = kept * prior.estimates - prior.in_threshold
    of_slopes = (1 - prior.is_feature) * (doubt + priors.GAP_SLOPE**2)
    sd = _sqrt(prior.is_feature * kept * doubt + of_slopes)
    # Partial centring: a weight moves in units of its prior or of its likelihood, whichever is the
    # tighter, so that neither a straight frontier nor a curved one makes a funnel.
    widening = _sqrt(1 + (sd * prior.evidence) ** 2)
    found = sites.weights("weights", mean * sd * prior.evidence**2 / widening, widening)
    weights = (mean / widening + sd * found) / widening
    # Past 1, a soft edge could stand in for a part of the curve.
    thinning = sites.positive("thinning")
    return Frontier(sites.positive("gap"), weights, curvature, thinning / _sqrt(1 + thinning**2))


def draw_rho(sites: Sites, ones: Any) -> Rho:
    """`ones` broadcast to the shape of the weights."""
    weights = sites.positive("rho_variation")[..., None] * sites.weights("rho_weights", 0, ones)
    return Rho(sites.positive("rho"), weights)


def make_prior(threshold: Threshold, columns: np.ndarray, spread: float) -> CurvePrior:
    """For one group, whose rows above the threshold have these `columns`."""
    terms, found, _ = threshold
    is_feature = np.arange(1, columns.shape[1]) >= terms.n_linear
    prior = CurvePrior(
        1.0 * is_feature,
        is_feature * found.weights[1:] / spread,
        is_feature * found.estimates[1:] / spread,
        found.noise[1:] / spread**2,
        np.sqrt(np.mean(columns[:, 1:] ** 2, axis=0)) * len(columns) / _RESOLUTION,
        found.bend / spread,
        np.hypot(found.bend_doubt, priors.LEAST_BEND_DOUBT),
        terms.basis.dimension / len(columns),
    )
    return CurvePrior(*(np.asarray(field)[None] for field in prior))


def rho_scales(threshold: Threshold) -> np.ndarray:
    """Log rho is linear in the first columns, each scaled to the same mean square."""
    slopes, noise = threshold.terms.n_linear - 1, threshold.regression.noise
    return np.sqrt(noise[1 : 1 + (1 + priors.RHO_FEATURES) * slopes] / noise[0] / max(slopes, 1))


def curve_at(shape: Shape, scales: np.ndarray) -> Curve:
    columns = shape.columns[:, 1:]
    return Curve(columns, columns[:, : len(scales)] * scales, shape.omitted)
