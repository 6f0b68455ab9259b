"""From the rows above a threshold to draws of the parameters."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from qbf_jax.chains import schedule
from qbf_jax.chains.products import both_ways
from qbf_jax.curves.disposal import wrong_slopes
from qbf_jax.quasi_bayes.joint.curve import Curve, CurvePrior, Parameters
from qbf_jax.quasi_bayes.joint.exceedances import Exceedances
from qbf_jax.quasi_bayes.joint.options import JointOptions
from qbf_jax.quasi_bayes.joint.priors import PRIORS
from qbf_jax.quasi_bayes.joint.sampler.density import Problem, constrain, log_posterior
from qbf_jax.quasi_bayes.joint.threshold import Threshold
from qbf_jax.sample.sample import Sample

_DISPOSAL_ROWS = 64
_EFFORT = schedule.Effort(3.0, 0)
_MOST_THINNED_ROWS = 25_000
_START_SPREAD = 0.5
_Result = TypeVar("_Result")


def make_problem(sample: Sample, best: Exceedances, threshold: Threshold) -> Problem:
    """`sample` holds the rows that placed the threshold."""
    terms, spread, curve = threshold.terms, best.spread[0], best.curve
    pilot = terms.split(threshold.regression.weights)[0]
    base, columns = wrong_slopes(terms.basis, sample.x, sample.y, pilot, _DISPOSAL_ROWS)
    columns = spread * terms.to_columns[: len(columns), 1:].T @ columns
    rows, slopes = schedule.rounded_up(len(best)), schedule.rounded_up(len(base))

    def padded(values: np.ndarray, length: int = rows) -> np.ndarray:
        return np.pad(values, [*[(0, 0)] * (values.ndim - 1), (0, length - values.shape[-1])])

    curve_columns, rho_columns = (both_ways(padded(matrix.T)) for matrix in curve[:2])
    return Problem(
        padded(np.abs(np.log(best.values / best.threshold)) / spread),
        padded(np.ones(len(best))),
        Curve(curve_columns, rho_columns, padded(curve.omitted)),
        CurvePrior(*(field[0] for field in best.prior)),
        padded(base, slopes),
        both_ways(padded(columns, slopes)),
        np.array(0.0),
    )


def sample_parameters(
    problem: Problem,
    options: JointOptions,
    complete: Callable[[Parameters, schedule.Kept], _Result],
    wants_more: Callable[[_Result], bool],
) -> _Result:
    """`complete` is given the parameters' draws, chain after chain."""
    rng, rows = np.random.default_rng(options.seed), len(problem.excess)
    size = len(PRIORS) + sum(len(matrix.matrix) for matrix in problem.curve[:2])
    start = rng.uniform(-_START_SPREAD, _START_SPREAD, (options.chains, size))
    return schedule.run_chains(
        schedule.start_chains(log_posterior, start, np.ones(size, dtype=bool), rng, options, rows),
        lambda softness: problem._replace(softness=np.array(softness, float)),
        options,
        _EFFORT,
        [step for step in schedule.PROLONGATIONS if step[1] * rows <= _MOST_THINNED_ROWS],
        lambda kept: complete(constrain(problem.prior, kept.position.reshape(-1, size))[0], kept),
        wants_more,
    )
