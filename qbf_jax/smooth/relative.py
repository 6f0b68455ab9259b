"""Each unit against a quantile of the units, noise included.

A unit's whole distance from the frontier does not depend on how it splits into noise and
inefficiency, and the frontier's level drops out of a comparison of two such distances.
"""

from typing import Any

import numpy as np

from qbf_jax.sample.sample import Sample
from qbf_jax.scores.table import central
from qbf_jax.smooth.order import canonical_order, first_twins
from qbf_jax.smooth.sampling import Posterior
from qbf_jax.smooth.scoring import LIKELY, rank_columns

BETTER, WORSE, UNCLEAR = "better", "worse", "unclear"


def _log_ratio_draws(sample: Sample, posterior: Posterior, benchmark: float) -> np.ndarray:
    """Shape (draws, rows), within each period. Outliers are compared, but set no benchmark."""
    terms, parameters = posterior.terms, posterior.flat_parameters()
    order = canonical_order(sample)
    ordered = sample.take(order)
    rows, rng = terms.rows(ordered), np.random.default_rng(0)
    usual = rows.is_read & (posterior.outlier_probability[order] <= LIKELY)
    found = np.full((len(parameters.rho), len(sample)), np.nan, np.float32)
    for period in np.unique(ordered.period_codes[usual]):
        own = np.flatnonzero(ordered.period_codes == period)
        merit = rows.height[own] - parameters.weights @ rows.frontier_columns[:, own]
        # The frontier may also bend in ways that its features leave out.
        unseen = np.outer(parameters.curvature, np.sqrt(rows.omitted[own]))
        merit += unseen * rng.standard_normal(merit.shape, np.float32)
        merit -= np.quantile(merit[:, usual[own]], benchmark, axis=1, keepdims=True)
        found[:, order[own]] = terms.scale * merit
    return found


def _intervals(sample: Sample, draws: np.ndarray, level: float) -> np.ndarray:
    """Shape (3, rows): the scores, and their intervals' ends."""
    ends = np.quantile(draws, central(level), axis=0).astype(float)
    return np.exp(ends[:, first_twins(sample)])


def _verdicts(score: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    found = np.select([np.isnan(score), lower > 1, upper < 1], ["", BETTER, WORSE], UNCLEAR)
    return found.astype(object)


def verdicts_against_median(sample: Sample, posterior: Posterior, level: float) -> np.ndarray:
    """Without the ranks' intervals, which cost a sort of every draw."""
    return _verdicts(*_intervals(sample, _log_ratio_draws(sample, posterior, 0.5), level))


def relative_columns(
    sample: Sample, posterior: Posterior, benchmark: float, level: float
) -> dict[str, Any]:
    draws = _log_ratio_draws(sample, posterior, benchmark)
    score, lower, upper = _intervals(sample, draws, level)
    return {
        "score": score,
        "lower": lower,
        "upper": upper,
        **rank_columns(draws, np.where(sample.marked, np.nan, score), sample, level),
        "verdict": _verdicts(score, lower, upper),
    }
