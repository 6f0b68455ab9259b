"""Each unit against a quantile of the units, noise included.

A unit's whole distance from the frontier does not depend on how it splits into noise and
inefficiency, and the frontier's level drops out of a comparison of two such distances.
"""

from typing import Any

import numpy as np

from qbf_jax.curves.order import canonical_order, first_twins
from qbf_jax.sample.peers import spans
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.draws import less_benchmark, quantiles, verdicts_on_ratios
from qbf_jax.scores.table import central
from qbf_jax.scores.units import LIKELY, rank_columns
from qbf_jax.smooth.sampler.posterior import Posterior
from qbf_jax.threads import in_threads

_CHUNK_CELLS = 2**20


def log_ratio_draws(sample: Sample, posterior: Posterior, benchmark: float) -> np.ndarray:
    """Shape (draws, rows), within each period. Outliers are compared, but set no benchmark."""
    terms, parameters = posterior.terms, posterior.flat_parameters()
    order = canonical_order(sample)
    ordered = sample.take(order)
    rows, periods = terms.rows(ordered), ordered.period_codes
    usual = rows.is_read & (posterior.outlier_probability[order] <= LIKELY)
    found = np.empty((len(parameters.rho), len(sample)), np.float32)
    hidden = terms.short_run.hidden(ordered.firm, rows.is_read) / terms.scale**2
    noise = np.hypot(parameters.noise, terms.least_noise / terms.scale)

    def fill(chunk: slice) -> None:
        merit = rows.height - parameters.weights[chunk] @ rows.frontier_columns
        # The frontier may also bend in ways that its features leave out.
        bends = np.outer(parameters.curvature[chunk] ** 2, rows.omitted)
        # What a straight line misses of the response passes for noise.
        missed = np.minimum(noise[chunk, None] ** 2, terms.short_run.variance / terms.scale**2)
        unseen = np.sqrt(bends + posterior.blur**2 + hidden + missed)
        rng = np.random.default_rng(chunk.start)
        merit += unseen * rng.standard_normal(merit.shape, np.float32)
        found[chunk, order] = terms.scale * less_benchmark(merit, periods, usual, benchmark)

    in_threads(fill, spans(len(found), _CHUNK_CELLS // len(sample)))
    return found


def _intervals(sample: Sample, draws: np.ndarray, level: float) -> np.ndarray:
    """Shape (3, rows): the scores, and their intervals' ends."""
    ends = quantiles(draws, central(level))
    return np.exp(ends[:, first_twins(sample)])


def verdicts_against_median(sample: Sample, posterior: Posterior, level: float) -> np.ndarray:
    """Without the ranks' intervals, which cost a sort of every draw."""
    _, lower, upper = _intervals(sample, log_ratio_draws(sample, posterior, 0.5), level)
    return verdicts_on_ratios(lower, upper)


def relative_columns(
    sample: Sample, posterior: Posterior, benchmark: float, level: float
) -> dict[str, Any]:
    draws = log_ratio_draws(sample, posterior, benchmark)
    score, lower, upper = _intervals(sample, draws, level)
    ranks = rank_columns(draws, np.where(sample.marked, np.nan, score), sample, level)
    verdict = verdicts_on_ratios(lower, upper)
    return {"score": score, "lower": lower, "upper": upper, **ranks, "verdict": verdict}
