"""The draws of a joint fit: of the end point, and of the curve that a share of the firms pass."""

from typing import NamedTuple

import numpy as np

from qbf_jax.chains.schedule import Kept
from qbf_jax.curves.basis import Shape, spread_rows
from qbf_jax.quasi_bayes.joint.curve import Parameters, rho_scales
from qbf_jax.quasi_bayes.joint.exceedances import Exceedances
from qbf_jax.quasi_bayes.joint.options import JointOptions
from qbf_jax.quasi_bayes.joint.result import curves
from qbf_jax.quasi_bayes.joint.result.curves import CurveDraws
from qbf_jax.quasi_bayes.joint.result.tail import tail_at
from qbf_jax.quasi_bayes.joint.sampler.sampling import make_problem, sample_parameters
from qbf_jax.quasi_bayes.joint.terms import Terms
from qbf_jax.quasi_bayes.joint.threshold import Threshold
from qbf_jax.sample.sample import Sample

# There is no edge unless this share of the draws are sharper than the limit. A corner that was
# rounded off looks soft too, so the limit grows with the smoothing bias, in spreads.
_SHARP_SHARE, _SOFT_EDGE, _SOFTNESS_OF_BIAS = 0.05, 0.145, 0.4
_REACH = 6.0  # in decay lengths of the blurred edge: beyond, an outlier is the likelier
_MANY_OUTLIERS, _MANY_OF_THE_BEST = 8, 0.02
# The chance that what the search found are real leaders, where they are many or there is no edge.
_REAL_LEADERS = 0.4
_SPREAD_ROWS, _EXTREME_ROWS, _CANDIDATE_ROWS, _WATCHED_ROWS = 300, 30, 6000, 40


class Posterior(NamedTuple):
    terms: Terms
    threshold: np.ndarray  # its weights
    rows: np.ndarray  # the positions of those above it
    spread: float
    rho_scales: np.ndarray
    least_blur: float
    parameters: Parameters
    end_point: CurveDraws
    quantile_curve: CurveDraws
    softness: np.ndarray
    has_edge: bool
    reach: float  # in logs, how far the blur carries an ordinary row past the end point
    statistics: dict[str, np.ndarray]
    thinning: float

    @property
    def chains(self) -> int:
        return len(self.statistics["lp"])

    def wants_more(self) -> bool:
        """Where there is no edge, no length of chain would settle the end point."""
        watched = [self.quantile_curve, *[self.end_point] * self.has_edge]
        return not all(curve.is_mixed(self.chains) for curve in watched)


def is_past(end_point: CurveDraws, reach: float, shape: Shape) -> np.ndarray:
    """A mask of the rows that neither the blur nor the features' limits explain."""
    lead = shape.height - shape.columns @ end_point.weights.mean(axis=0)
    return lead > reach + _REACH * end_point.unseen.size(shape)


def are_many(outliers: int, best: int) -> bool:
    return outliers > max(_MANY_OUTLIERS, _MANY_OF_THE_BEST * best)


def sample_posterior(
    sample: Sample, best: Exceedances, threshold: Threshold, aside: Sample, options: JointOptions
) -> Posterior:
    """`sample` holds the rows that placed the threshold, and `aside` those the search found."""
    terms, regression, _ = threshold
    spread, least_blur, scales = best.spread[0], best.prior.least_blur[0], rho_scales(threshold)
    along = _along_the_curve(sample, terms)
    projection = curves.Projection(along, threshold, spread)
    watched = Shape(*(field[:: max(len(field) // _WATCHED_ROWS, 1)] for field in along))
    top = terms.at(sample, np.isin(np.asarray(sample.position), best.rows))
    found = terms.at(aside)
    shares = options.share_passing, len(best) / len(sample)

    def complete(parameters: Parameters, kept: Kept) -> Posterior:
        rng, frontier = np.random.default_rng([options.seed, 1]), parameters.frontier
        own = regression.weights + spread * np.column_stack([frontier.level, frontier.weights])
        curvature = spread * float(np.sqrt(np.mean(frontier.curvature**2)))
        bias, rounding = curves.smoothing_bias(own, terms.n_linear, curvature, top, spread)
        weights, unseen = curves.unsmoothed(own, bias, curvature, along, rng)
        weights[:, 0] += spread * least_blur * rng.standard_normal(len(own))
        typical, tail = (tail_at(parameters, rows, scales) for rows in (watched, along))
        further = curves.further_reach(tail, projection, len(best), rng)
        mixing = curves.worst_mixing(own, watched, options.chains)
        end_point = CurveDraws(weights + further, unseen, *mixing)
        reach = _REACH * spread * float(np.median((typical.blur + least_blur) / typical.rho))

        softness = typical.softness()
        limit = _SOFT_EDGE + _SOFTNESS_OF_BIAS * rounding
        has_edge = bool(np.quantile(softness, _SHARP_SHARE) < limit)

        depth = curves.depth_of_quantile(tail, projection, shares, rng)
        weights = weights - depth
        leads, doubtful = (one.height - one.columns @ weights.mean(axis=0) for one in (top, found))
        shifts = curves.level_by_ranks(leads, len(sample), shares[0], len(own), rng)
        if not has_edge or are_many(len(aside) + is_past(end_point, reach, top).sum(), len(best)):
            of_all = curves.with_doubtful(leads, doubtful, spread)
            others = curves.level_by_ranks(of_all, len(sample), shares[0], len(own), rng)
            shifts = np.where(rng.random(len(own)) < _REAL_LEADERS, others, shifts)
        levels = weights[:, 0] + shifts
        weights[:, 0] = curves.without_missed_rows(levels, leads, shares[0] * len(sample), rng)
        return Posterior(
            terms,
            regression.weights,
            best.rows,
            spread,
            scales,
            least_blur,
            parameters,
            end_point,
            CurveDraws(weights, unseen, *curves.worst_mixing(own - depth, watched, options.chains)),
            softness,
            has_edge,
            reach,
            kept.statistics,
            kept.thinning,
        )

    problem = make_problem(sample, best, threshold)
    return sample_parameters(problem, options, complete, Posterior.wants_more)


def _along_the_curve(sample: Sample, terms: Terms) -> Shape:
    some = np.unique(np.linspace(0, len(sample) - 1, _CANDIDATE_ROWS).astype(int))
    place = terms.basis.place_of(terms.basis.chart.locate(sample.x[some], sample.y[some]))
    return terms.at(sample, some[spread_rows(place, _SPREAD_ROWS, _EXTREME_ROWS)])
