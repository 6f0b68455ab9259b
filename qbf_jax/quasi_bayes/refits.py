"""Refits that show how much an interval owes to the bound on xi, and to the prior's bootstrap."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qbf_jax.quasi_bayes.options import Method, Run
from qbf_jax.quasi_bayes.posterior.priors import LEAST_RHO, XiPrior
from qbf_jax.quasi_bayes.result.notes import WIDE_BOUND, Caveat, Caveats
from qbf_jax.quasi_bayes.result.solution import Solution
from qbf_jax.quasi_bayes.stages import Parts, Solver
from qbf_jax.scores.table import central

ENDS = central(0.95)[1:]
_MUCH_LONGER = 1.5
_MUCH_MOVED = 0.1  # of the interval's length
# The relative standard error of a normal sample's interquartile range, times the root of its size.
_RANGE_ERROR = 1.166


def wide_bounds(method: Method) -> tuple[float, float]:
    return (method.xi_bounds or [-1 / LEAST_RHO])[0], WIDE_BOUND


def usual_and_wide_priors(parts: Parts, method: Method, seed: int) -> tuple[XiPrior, XiPrior]:
    """The second has the wide bound, unless xi is fixed or its own bound is as wide."""
    can_widen = (
        method.xi_bounds[1] < WIDE_BOUND if method.xi_bounds else isinstance(method.xi_prior, str)
    )
    priors = parts.xi_priors(method, seed, [method.xi_bounds, *[wide_bounds(method)] * can_widen])
    return priors[0], priors[-1]


def refit_caveats(
    solver: Solver,
    priors: tuple[XiPrior, XiPrior],
    run: Run,
    solution: Solution,
    interval: Callable[[Solution], np.ndarray],
) -> Caveats:
    """`interval` gives the ends that the user is shown. All are read from quadrature's tables."""
    (usual, wide), caveats = priors, {}
    ends = interval(solution._replace(draws=None))
    method, form = solver.method, solver.form._replace(integral="reduced")
    run = replace(run, sampler="quadrature", progress=False if solution.draws else run.progress)
    with np.errstate(divide="ignore", invalid="ignore"):
        length = np.ptp(ends, axis=1)
        length[length == 0] = np.nan  # A frontier that is pinned to its ceiling has no interval.
        if np.any(wide.high > usual.high):
            ratio = np.ptp(interval(solver.solve(wide, run, form)), axis=1) / length
            caveats[Caveat.BOUND_SETS_LENGTH] = np.where(ratio >= _MUCH_LONGER, ratio, 0)
        if method.replications:  # Only the paper's prior has a bootstrap.
            # Two standard errors down, since a narrower prior moves the interval the more.
            factor = np.exp(-2 * _RANGE_ERROR / np.sqrt(method.replications))
            other = interval(solver.solve(usual._replace(scale=factor * usual.scale), run, form))
            move = np.abs(other - ends).max(axis=1) / length
            caveats[Caveat.SEED_MATTERS] = np.where(move >= _MUCH_MOVED, 100 * move, 0)
    return caveats
