"""Several Markov chains for one point, started and preconditioned by its quadrature table."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from qbf_jax.posterior.problem import Form, Problem
from qbf_jax.samplers.quadrature import Table
from qbf_jax.samplers.whitening import whiten

# (potential, key, start, warmup, draws) -> (positions, divergences)
Chain = Callable[[Callable[[Array], Array], Array, Array, int, int], tuple[Array, Array]]


class ChainPlan(NamedTuple):
    form: Form
    chain: Chain
    chains: int
    warmup: int
    draws: int


def run_chains(
    plan: ChainPlan, problem: Problem, table: Table, key_data: Array
) -> tuple[Array, Array]:
    """Draws of (a, b) with shape (chains, draws, 2), and which transitions diverged."""
    whitening = whiten(table)
    potential = partial(whitening.potential, plan.form, problem)

    def one_chain(key: Array) -> tuple[Array, Array]:
        start_key, chain_key = jax.random.split(key)
        # Wider than the posterior, so that R-hat can tell whether the chains have met.
        start = jax.random.uniform(start_key, (2,), table.box.dtype, -2, 2)
        start = jnp.where(jnp.isfinite(potential(start)), start, 0)
        z, diverging = plan.chain(potential, chain_key, start, plan.warmup, plan.draws)
        return whitening.restore(z), diverging

    key = jax.random.wrap_key_data(key_data, impl="threefry2x32")
    return jax.vmap(one_chain)(jax.random.split(key, plan.chains))
