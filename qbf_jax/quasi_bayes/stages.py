"""The two stages of every estimator: from a sample to tails and priors, then to posteriors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qbf_jax.chains.programs import keeping_programs
from qbf_jax.quasi_bayes.options import Bounds, Method, Run, make_method, make_run
from qbf_jax.quasi_bayes.posterior.borrowed import borrowed_xi_priors
from qbf_jax.quasi_bayes.posterior.priors import XiPrior, data_free_xi_prior, pickands_xi_prior
from qbf_jax.quasi_bayes.posterior.problem import Form, Statistics, make_problem, standardise
from qbf_jax.quasi_bayes.result.solution import Convergence, Solution, diagnose
from qbf_jax.quasi_bayes.result.tabulated import TabulatedPosterior
from qbf_jax.quasi_bayes.samplers.solve import CHAINS, solve_chains, solve_tables
from qbf_jax.quasi_bayes.tails.tails import Tails, make_tails
from qbf_jax.sample.sample import Sample
from qbf_jax.status import NOT_CONVERGED, OK, UNRESOLVED

_CHECKED_QUANTILES = np.linspace(0.2, 0.9, 8)
LEAST_DISAGREEMENTS = 2


class Parts:
    """Each part is some peers, points on the scale of their `given`, and the tails there."""

    def __init__(self, parts: list[tuple[Sample, np.ndarray, Tails]], order: Any = None) -> None:
        self._parts, self._order = parts, slice(None) if order is None else order
        tails = [part[2] for part in parts]
        self.tails = tails[0] if len(parts) == 1 else Tails.concatenate(tails)[self._order]

    @classmethod
    def of_groups(cls, sample: Sample, points: np.ndarray, method: Method) -> "Parts":
        """`points` are in the user's units. The rows run group by group."""
        points = sample.sign * points
        return cls([(one, points, make_tails(one, points, method)) for _, one in sample.groups()])

    def xi_priors(self, method: Method, seed: int, bounds: Sequence[Bounds]) -> list[XiPrior]:
        """The method's prior, within each pair of bounds."""
        if method.borrows_xi:
            found = [borrowed_xi_priors(*part, method, bounds) for part in self._parts]
        elif method.estimates_xi_prior:
            methods = [replace(method, xi_bounds=one) for one in bounds]
            found = [[pickands_xi_prior(*part, m, seed) for m in methods] for part in self._parts]
        else:
            return [data_free_xi_prior(self.tails, method.xi_prior, one) for one in bounds]
        joined = map(XiPrior.concatenate, zip(*found, strict=True))
        return [XiPrior(*(field[self._order] for field in prior)) for prior in joined]


def first_stage(
    sample: Sample, points: np.ndarray, method: Method, seed: int
) -> tuple[Tails, XiPrior]:
    parts = Parts.of_groups(sample, points, method)
    return parts.tails, parts.xi_priors(method, seed, [method.xi_bounds])[0]


class Solver:
    """The posteriors of some tails, under one prior on xi after another."""

    def __init__(self, tails: Tails, method: Method) -> None:
        self.tails, self.method = tails, method
        self.form = Form(method.likelihood, method.integral)
        self._standardised = standardise(tails, self.form)
        is_ratio = method.likelihood == "ratio"
        self._all_ranks = standardise(tails, Form("full"))[0] if is_ratio else None

    def solve(self, xi_prior: XiPrior, run: Run, form: Form | None = None) -> Solution:
        form, sampled = form or self.form, run.sampler in CHAINS
        problem, status = make_problem(self.tails, self._standardised, xi_prior, self.method)
        tabulate = partial(solve_tables, form, problem, self._all_ranks, status == OK, run)
        tables, checks = tabulate(keep_joint=sampled)
        resolved = checks.resolved
        status = np.where((status == OK) & ~resolved, UNRESOLVED, status)
        draws, convergence = None, Convergence.unknown(len(status))
        statistics: Statistics = {}
        if sampled:
            draws, statistics = solve_chains(form, problem, tables, resolved, run)
            convergence = diagnose(draws, statistics, resolved, xi_prior.low < xi_prior.high)
            status = np.where(resolved & convergence.is_poor(run), NOT_CONVERGED, status)
        tabulated = TabulatedPosterior(problem.coordinates, tables, None if sampled else tabulate)
        return Solution(tabulated, draws, convergence, status, statistics, checks)


def solve(tails: Tails, xi_prior: XiPrior, method: Method, run: Run) -> Solution:
    return Solver(tails, method).solve(xi_prior, run)


def check_points(sample: Sample, device: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For another model to compare with: points along the data, 95% intervals and statuses."""
    points = sample.sign * np.quantile(sample.given, _CHECKED_QUANTILES, axis=0)
    points, method = np.unique(points, axis=0), make_method()
    with keeping_programs():
        tails, prior = first_stage(sample, points, method, seed=0)
        solution = solve(tails, prior, method, make_run(device=device, progress=False))
    return points, solution.quantile(np.array([0.025, 0.975])).T, solution.status
