"""From a batch of problems to their tables and draws, within the memory budget."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.likelihood.grid import GRID_NODES
from qbf_jax.quasi_bayes.options import Run
from qbf_jax.quasi_bayes.posterior.density import log_posterior
from qbf_jax.quasi_bayes.posterior.problem import (
    Checks,
    Draws,
    Form,
    Observed,
    Problem,
    Statistics,
    Tabulation,
)
from qbf_jax.quasi_bayes.samplers.batching import map_points
from qbf_jax.quasi_bayes.samplers.mh import mh_chain
from qbf_jax.quasi_bayes.samplers.nuts import nuts_chain
from qbf_jax.quasi_bayes.samplers.quadrature import NODES, tabulate
from qbf_jax.quasi_bayes.samplers.whitening import Whitening, whiten

# (potential, key, start, warmup, draws) -> (positions, statistics)
Chain = Callable[[Callable[[Array], Array], Array, Array, int, int], tuple[Array, dict[str, Array]]]
CHAINS = {"nuts": nuts_chain, "mh": mh_chain}
_NO_NUMBER = np.float32("nan")
# What each sampler records, with the type and the value of a point that was not sampled.
_BLANK_STATISTICS: dict[str, dict[str, np.generic]] = {
    "nuts": {
        "diverging": np.False_,
        "energy": _NO_NUMBER,
        "lp": _NO_NUMBER,
        "step_size": _NO_NUMBER,
        "tree_depth": np.int8(0),
    },
    "mh": {"lp": _NO_NUMBER},
}
_CHAINS_A_CALL = 16  # With more, XLA's own threads serialise the calls.
NO_BUDGET = 2.0**40  # a `memory_mb` for callers that keep no posteriors
_BYTES_PER_DRAW = 17  # the frontier, xi and a divergence flag
_MARGINAL_BYTES = 40 * sum(NODES)
_TABLE_BYTES = 4 * NODES[0] * NODES[1]


class ChainPlan(NamedTuple):
    form: Form
    chain: Chain
    warmup: int
    draws: int


def seed_chains(seed: int, n_points: int, chains: int) -> tuple[np.ndarray, np.ndarray]:
    """Keys and starts that depend on the seed and a point's position, not on chunks or devices.

    The starts spread wider than the posterior, so that R-hat can tell whether the chains meet.
    """
    bits = np.random.SeedSequence(seed).generate_state(4 * chains * n_points)
    keys, starts = np.split(bits.reshape(n_points, chains, 4), 2, axis=2)
    return keys, starts / 2**30 - 2


def run_chains(
    plan: ChainPlan, problem: Problem, whitening: Whitening, keys: Array, starts: Array
) -> tuple[Array, Array, dict[str, Array]]:
    """Draws of a and of b, each of shape (chains, draws), and the sampler's statistics."""

    def potential(z: Array) -> Array:
        a, b, log_jacobian = whitening.restore(z)
        return -log_posterior(plan.form, problem, a, b) - log_jacobian

    def one_chain(key_data: Array, start: Array) -> tuple[Array, Array, dict[str, Array]]:
        key = jax.random.wrap_key_data(key_data, impl="threefry2x32")
        z, statistics = plan.chain(potential, key, start, plan.warmup, plan.draws)
        return *whitening.restore(z)[:2], statistics

    return jax.vmap(one_chain)(keys, starts)


def check_memory(n_points: int, run: Run, *, with_draws: bool, with_joint: bool = True) -> None:
    """Refuse, before any work, a request whose results would not fit in the budget."""
    point_bytes = _MARGINAL_BYTES + with_joint * _TABLE_BYTES
    point_bytes += with_draws * _BYTES_PER_DRAW * run.chains * run.draws
    # As much again is for the sampler's statistics and the working arrays.
    needed = 2 * n_points * point_bytes / 2**20
    if needed > run.memory_mb:
        remedy = (
            "use the quadrature sampler, or fewer draws or points" if with_draws else "split it"
        )
        raise InputError(
            f"{n_points:,} points need about {needed:,.0f} MB of memory, and the budget is "
            f"{run.memory_mb:,.0f} MB. Raise memory_mb, or {remedy}."
        )


def solve_tables(
    form: Form,
    problem: Problem,
    all_ranks: Observed | None,
    usable: np.ndarray,
    run: Run,
    *,
    keep_joint: bool,
) -> tuple[Tabulation, Checks]:
    """The tables of the usable points, where they hold all the posterior's mass."""
    n_points = len(usable)
    tables = Tabulation(
        np.empty((n_points, 2, 2)),
        np.empty((n_points, NODES[0])),
        np.empty((n_points, NODES[1])),
        np.empty((n_points, *(NODES if keep_joint else (0, 0))), dtype=np.float32),
        np.empty((n_points, 2)),
    )
    checks = Checks(np.zeros(n_points, dtype=bool), *np.full((5, n_points), np.nan))
    inner = GRID_NODES**2 // NODES[0] if form.integral == "grid" else 8
    chunks = map_points(
        tabulate,
        form,
        (problem, all_ranks),
        np.flatnonzero(usable),
        run,
        cpu_chunk=1 if form.integral == "grid" else 16 if form.likelihood == "ratio" else 50,
        point_bytes=32 * NODES[0] * (NODES[1] * inner + problem.observed.offsets.shape[1]),
    )
    for rows, (table, check) in chunks:
        for whole, part in zip((*tables, *checks), (*table, *check), strict=True):
            if whole.size:
                whole[rows] = part
    for whole in tables:
        whole[~checks.resolved] = np.nan
    return tables, checks


def solve_chains(
    form: Form, problem: Problem, tables: Tabulation, usable: np.ndarray, run: Run
) -> tuple[Draws, Statistics]:
    shape = (len(usable), run.chains, run.draws)
    frontier, xi = np.full(shape, np.nan), np.full(shape, np.nan)
    statistics = {
        name: np.full((*shape[:2], 1) if name == "step_size" else shape, blank)
        for name, blank in _BLANK_STATISTICS[run.sampler].items()
    }
    inner = GRID_NODES**2 if form.integral == "grid" else problem.observed.offsets.shape[1]
    chunks = map_points(
        run_chains,
        ChainPlan(form, CHAINS[run.sampler], run.warmup, run.draws),
        (problem, whiten(tables.box, tables.joint), *seed_chains(run.seed, *shape[:2])),
        np.flatnonzero(usable),
        run,
        cpu_chunk=1 if form.integral == "grid" else max(1, _CHAINS_A_CALL // run.chains),
        point_bytes=96 * run.chains * (run.warmup + run.draws + inner),
    )
    for rows, (a, b, found) in chunks:
        coordinates = problem.coordinates.take(rows).against(3)
        a, b = a.astype(np.float64, copy=False), b.astype(np.float64, copy=False)
        frontier[rows], xi[rows] = coordinates.frontier(a), coordinates.xi(b)
        for name, values in found.items():
            statistics[name][rows] = values
    return Draws(frontier, xi, statistics.get("diverging", np.zeros(shape, bool))), statistics
