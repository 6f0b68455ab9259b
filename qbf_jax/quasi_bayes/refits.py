"""Refits that show how much an interval owes to the bound on xi, and to the prior's bootstrap."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from qbf_jax.quasi_bayes.options import Method, Run
from qbf_jax.quasi_bayes.posterior.priors import LEAST_RHO
from qbf_jax.quasi_bayes.posterior.problem import Form
from qbf_jax.quasi_bayes.result.notes import WIDE_BOUND, Caveat, Caveats, find_caveats
from qbf_jax.quasi_bayes.result.solution import Solution
from qbf_jax.quasi_bayes.stages import Parts, Solver
from qbf_jax.scores.table import central

ENDS = central(0.95)[1:]
_MUCH_LONGER = 1.5
_MUCH_MOVED = 0.1  # of the interval's length
# The relative standard error of a normal sample's interquartile range, times the root of its size.
_RANGE_ERROR = 1.166


class TailFit:
    """The posteriors of some tails, with what it takes to fit them again."""

    def __init__(self, parts: Parts, method: Method, run: Run) -> None:
        self.tails, self._method, self._run = parts.tails, method, run
        # The second prior has the wide bound, unless xi is fixed or its own bound is as wide.
        bounds = method.xi_bounds
        can_widen = bounds[1] < WIDE_BOUND if bounds else isinstance(method.xi_prior, str)
        wide_bounds = (bounds[0] if bounds else -1 / LEAST_RHO, WIDE_BOUND)
        priors = parts.xi_priors(method, run.seed, [bounds, wide_bounds] if can_widen else [bounds])
        self.xi_prior, self._wide_prior = priors[0], priors[-1]
        self._solver = Solver(self.tails, method)
        self.solution = self._solver.solve(self.xi_prior, run)

    def caveats(self, interval: Callable[[Solution], np.ndarray]) -> Caveats:
        """`interval` gives the ends that the user is shown. All come from quadrature's tables."""
        usual, wide, method = self.xi_prior, self._wide_prior, self._method
        caveats = find_caveats(self.tails, usual, method, self.solution)
        ends = interval(self.solution._replace(draws=None))
        progress = False if self.solution.draws else self._run.progress
        run = replace(self._run, sampler="quadrature", progress=progress)
        refit = partial(self._solver.solve, run=run, form=Form(method.likelihood, "reduced"))
        with np.errstate(divide="ignore", invalid="ignore"):
            length = np.ptp(ends, axis=1)
            length[length == 0] = np.nan  # A frontier pinned to its ceiling has no interval.
            if np.any(wide.high > usual.high):
                ratio = np.ptp(interval(refit(wide)), axis=1) / length
                caveats[Caveat.BOUND_SETS_LENGTH] = np.where(ratio >= _MUCH_LONGER, ratio, 0)
            if method.replications:  # Only the paper's prior has a bootstrap.
                # Two standard errors down, since a narrower prior moves the interval the more.
                factor = np.exp(-2 * _RANGE_ERROR / np.sqrt(method.replications))
                other = interval(refit(usual._replace(scale=factor * usual.scale)))
                move = np.abs(other - ends).max(axis=1) / length
                caveats[Caveat.SEED_MATTERS] = np.where(move >= _MUCH_MOVED, 100 * move, 0)
        return caveats
