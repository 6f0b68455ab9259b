"""The two stages of every estimator: from a sample to tails and priors, then to posteriors."""

from typing import Any

import numpy as np

from qbf_jax.chains.programs import keeping_programs
from qbf_jax.quasi_bayes.options import Method, Run, make_method, make_run
from qbf_jax.quasi_bayes.posterior.borrowed import borrowed_xi_prior
from qbf_jax.quasi_bayes.posterior.priors import XiPrior, data_free_xi_prior, pickands_xi_prior
from qbf_jax.quasi_bayes.posterior.problem import Form, Statistics, make_problem
from qbf_jax.quasi_bayes.result.solution import Convergence, Solution, diagnose
from qbf_jax.quasi_bayes.result.tabulated import TabulatedPosterior
from qbf_jax.quasi_bayes.samplers.solve import CHAINS, solve_chains, solve_tables
from qbf_jax.quasi_bayes.tails.tails import Tails, make_tails
from qbf_jax.sample.sample import Sample
from qbf_jax.status import NOT_CONVERGED, OK, UNRESOLVED

_CHECKED_QUANTILES = np.linspace(0.2, 0.9, 8)
LEAST_DISAGREEMENTS = 2


def first_stage(
    sample: Sample, points: np.ndarray, method: Method, seed: int
) -> tuple[Tails, XiPrior]:
    """`points` are in the user's units. The rows of the result run group by group."""
    points = sample.sign * points
    parts = [(group, points, make_tails(group, points, method)) for _, group in sample.groups()]
    return join_parts(parts, method, seed)


def join_parts(
    parts: list[tuple[Sample, np.ndarray, Tails]],
    method: Method,
    seed: int,
    order: Any = slice(None),
) -> tuple[Tails, XiPrior]:
    """Each part is some peers, points on the scale of their `given`, and the tails there."""
    tails = parts[0][2] if len(parts) == 1 else Tails.concatenate([one[2] for one in parts])[order]
    if method.borrows_xi:
        priors = [borrowed_xi_prior(*part, method) for part in parts]
    elif method.estimates_xi_prior:
        priors = [pickands_xi_prior(*part, method, seed) for part in parts]
    else:
        return tails, data_free_xi_prior(tails, method.xi_prior, method.xi_bounds)
    return tails, XiPrior(*(field[order] for field in XiPrior.concatenate(priors)))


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


def check_points(sample: Sample, device: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For another model to compare with: points along the data, 95% intervals and statuses."""
    points = sample.sign * np.quantile(sample.given, _CHECKED_QUANTILES, axis=0)
    points, method = np.unique(points, axis=0), make_method()
    with keeping_programs():
        tails, prior = first_stage(sample, points, method, seed=0)
        solution = solve(tails, prior, method, make_run(device=device, progress=False))
    return points, solution.quantile(np.array([0.025, 0.975])).T, solution.status
