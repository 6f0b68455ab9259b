"""Several Markov chains for one point, preconditioned by its quadrature table."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from qbf_jax.quasi_bayes.posterior.density import log_posterior
from qbf_jax.quasi_bayes.posterior.problem import Form, Problem
from qbf_jax.quasi_bayes.samplers.whitening import Whitening

# (potential, key, start, warmup, draws) -> (positions, statistics)
Chain = Callable[[Callable[[Array], Array], Array, Array, int, int], tuple[Array, dict[str, Array]]]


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
