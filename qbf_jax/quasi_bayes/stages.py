"""The two stages of every estimator: from a sample to tails and priors, then to posteriors."""

import numpy as np

from qbf_jax.quasi_bayes.options import Method, Run
from qbf_jax.quasi_bayes.posterior.borrowed import borrowed_xi_prior
from qbf_jax.quasi_bayes.posterior.computed import Statistics
from qbf_jax.quasi_bayes.posterior.priors import XiPrior, data_free_xi_prior, pickands_xi_prior
from qbf_jax.quasi_bayes.posterior.problem import Form, make_problem
from qbf_jax.quasi_bayes.result.solution import Convergence, Solution, diagnose
from qbf_jax.quasi_bayes.result.tabulated import TabulatedPosterior
from qbf_jax.quasi_bayes.samplers.solve import CHAINS, solve_chains, solve_tables
from qbf_jax.quasi_bayes.tails.tails import Tails, make_tails
from qbf_jax.sample.sample import Sample
from qbf_jax.status import NOT_CONVERGED, OK, UNRESOLVED


def first_stage(
    sample: Sample, points: np.ndarray, method: Method, seed: int
) -> tuple[Tails, XiPrior]:
    """`points` are in the user's units. The rows of the result run group by group."""
    points = sample.sign * points
    groups = [(group, make_tails(group, points, method)) for _, group in sample.groups()]
    tails = Tails.concatenate([part for _, part in groups])
    if not isinstance(method.xi_prior, str):
        return tails, data_free_xi_prior(tails, method.xi_prior, method.xi_bounds)
    priors = [named_xi_prior(group, points, part, method, seed) for group, part in groups]
    return tails, XiPrior.concatenate(priors)


def named_xi_prior(
    group: Sample, points: np.ndarray, tails: Tails, method: Method, seed: int
) -> XiPrior:
    """The prior at one group's `points`, which are on the scale of its `given`."""
    if method.borrows_xi:
        return borrowed_xi_prior(group, points, tails, method)
    if method.estimates_xi_prior:
        return pickands_xi_prior(group, points, tails, method, seed)
    return data_free_xi_prior(tails, method.xi_prior, method.xi_bounds)


def solve(
    tails: Tails, xi_prior: XiPrior, method: Method, run: Run, *, keep_joint: bool = False
) -> Solution:
    form, sampled = Form(method.likelihood, method.integral), run.sampler in CHAINS
    problem, status = make_problem(tails, xi_prior, method)
    tables, resolved = solve_tables(
        form, problem, status == OK, run, keep_joint=keep_joint or sampled
    )
    status = np.where((status == OK) & ~resolved, UNRESOLVED, status)
    draws, convergence = None, Convergence.unknown(len(tails))
    statistics: Statistics = {}
    if sampled:
        draws, statistics = solve_chains(form, problem, tables, resolved, run)
        convergence = diagnose(draws, statistics, resolved, xi_prior.low < xi_prior.high)
        status = np.where(resolved & convergence.is_poor(run), NOT_CONVERGED, status)
    tabulated = TabulatedPosterior(problem.coordinates, tables)
    return Solution(tabulated, draws, convergence, status, statistics)
