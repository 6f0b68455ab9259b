"""The draws of a joint fit: of the end point, and of the curve that a share of the firms pass."""

from typing import NamedTuple

import numpy as np

from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.chains.schedule import Kept
from qbf_jax.curves.basis import Shape, spread_rows
from qbf_jax.quasi_bayes.joint.curve import rho_scales
from qbf_jax.quasi_bayes.joint.exceedances import Exceedances
from qbf_jax.quasi_bayes.joint.options import JointOptions
from qbf_jax.quasi_bayes.joint.result.tail import FittedTail, tail_at
from qbf_jax.quasi_bayes.joint.sampler.density import Parameters
from qbf_jax.quasi_bayes.joint.sampler.sampling import make_problem, sample_parameters
from qbf_jax.quasi_bayes.joint.terms import Terms
from qbf_jax.quasi_bayes.joint.threshold import Threshold
from qbf_jax.sample.sample import Sample

USUAL_QUANTILE = 0.99
MOST_R_HAT, LEAST_ESS_PER_CHAIN = 1.05, 25
# There is no edge unless this share of the draws are sharper than that.
_SHARP_SHARE, _SOFT_EDGE = 0.2, 0.21
_SPREAD_ROWS, _EXTREME_ROWS, _WATCHED_ROWS = 300, 30, 40
_CORNER_SKEW = 0.7
_PROJECTION_ERROR = 0.05  # in spreads
_REACH = 6.0  # in decay lengths of the blurred edge: beyond, an outlier is the likelier


class CurveDraws(NamedTuple):
    """In logs, chain after chain."""

    weights: np.ndarray
    unseen: np.ndarray  # what the features omit, for each unit of its standard deviation
    r_hat: float  # the worst, along the curve
    ess_bulk: float

    def is_mixed(self, chains: int) -> bool:
        return self.ess_bulk > LEAST_ESS_PER_CHAIN * chains and not self.r_hat >= MOST_R_HAT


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
    softness: np.ndarray  # of the edge
    reach: np.ndarray  # in logs, how far an ordinary row can pass the end point
    statistics: dict[str, np.ndarray]
    thinning: float

    @property
    def chains(self) -> int:
        return len(self.statistics["lp"])

    @property
    def has_edge(self) -> bool:
        return bool(np.quantile(self.softness, _SHARP_SHARE) < _SOFT_EDGE)

    def wants_more(self) -> bool:
        """Where there is no edge, no length of chain would settle the end point."""
        curves = [self.quantile_curve, *[self.end_point] * self.has_edge]
        return not all(curve.is_mixed(self.chains) for curve in curves)


def sample_posterior(
    sample: Sample, best: Exceedances, threshold: Threshold, options: JointOptions
) -> Posterior:
    """`sample` holds the rows that placed the threshold."""
    terms, regression, _ = threshold
    spread, least_blur, scales = best.spread[0], best.prior.least_blur[0], rho_scales(threshold)
    some = np.unique(np.linspace(0, len(sample) - 1, 20 * _SPREAD_ROWS).astype(int))
    place = terms.basis.place_of(terms.basis.chart.locate(sample.x[some], sample.y[some]))
    along = terms.at(sample, some[spread_rows(place, _SPREAD_ROWS, _EXTREME_ROWS)])
    watched = Shape(*(field[:: max(len(field) // _WATCHED_ROWS, 1)] for field in along))

    def diagnosed(weights: np.ndarray, reported: np.ndarray, unseen: np.ndarray) -> CurveDraws:
        """On the chains' own `weights`, since added noise would hide their faults."""
        heights = (watched.columns @ weights.T).reshape(len(watched.height), options.chains, -1)
        r_hat, ess = r_hat_and_ess(heights)
        return CurveDraws(reported, unseen, float(r_hat.max()), float(np.nan_to_num(ess).min()))

    def complete(parameters: Parameters, kept: Kept) -> Posterior:
        rng, frontier = np.random.default_rng([options.seed, 1]), parameters.frontier
        own = regression.weights + spread * np.column_stack([frontier.level, frontier.weights])
        # A corner that the features round off lies more often outside the curve than inside it.
        skewed = np.expm1(_CORNER_SKEW * rng.standard_normal(len(own))) / _CORNER_SKEW
        unseen, end = 2 * skewed * spread * frontier.curvature, own.copy()
        end[:, 0] += spread * least_blur * rng.standard_normal(len(own))
        tail, typical = tail_at(parameters, along, scales), tail_at(parameters, watched, scales)
        share = (1 - (options.quantile or USUAL_QUANTILE)) * len(sample) / len(best)
        depth = _depth(tail, along, threshold, spread, share, len(best) / len(sample), rng)
        blurred = tail_at(parameters, watched, scales, least_blur)
        return Posterior(
            terms,
            regression.weights,
            best.rows,
            spread,
            scales,
            least_blur,
            parameters,
            diagnosed(own, end, unseen),
            diagnosed(own - depth, end - depth, unseen),
            typical.softness(),
            _REACH * spread * np.median(blurred.blur / blurred.rho, axis=1),
            kept.statistics,
            kept.thinning,
        )

    problem = make_problem(sample, best, threshold)
    return sample_parameters(problem, options, complete, Posterior.wants_more)


def _depth(
    tail: FittedTail,
    along: Shape,
    threshold: Threshold,
    spread: float,
    wanted: float,
    passing: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Weights of the way from the end point to the curve that `wanted` of the best rows pass.

    Their share of all the rows is `passing`, give or take the threshold's sampling error.
    """
    terms, found, _ = threshold
    stiffness = (np.arange(len(found.noise)) >= terms.n_linear) / found.bend**2
    errors = rng.standard_normal((len(tail.gap), len(stiffness)))
    errors /= np.sqrt(stiffness + 1 / found.noise)
    local = wanted * np.exp(errors @ along.columns.T * found.density / passing)
    depth = spread * (tail.gap - tail.excess(np.minimum(local, 1)))
    gram = along.columns.T @ along.columns + np.diag(stiffness * (_PROJECTION_ERROR * spread) ** 2)
    return depth @ np.linalg.lstsq(gram, along.columns.T, rcond=1e-12)[0].T
