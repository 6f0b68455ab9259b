"""One chain of NumPyro's No-U-Turn sampler, as a pure function that can be vmapped."""

from collections.abc import Callable
from typing import Any

import jax
from jax import Array
from numpyro.infer.hmc import hmc

# The target is already whitened: the step size is all there is to adapt, and trees stay shallow.
_FIRST_STEP_SIZE = 0.7
_TARGET_ACCEPTANCE = 0.8
_MAX_TREE_DEPTH = 3


def nuts_chain(
    potential: Callable[[Array], Array], key: Array, start: Array, warmup: int, draws: int
) -> tuple[Array, Array]:
    initialise, transition = hmc(potential_fn=potential, algo="NUTS")
    state = initialise(
        start,
        warmup,
        step_size=_FIRST_STEP_SIZE,
        adapt_mass_matrix=False,
        target_accept_prob=_TARGET_ACCEPTANCE,
        max_tree_depth=_MAX_TREE_DEPTH,
        rng_key=key,
    )

    def step(state: Any, _: None) -> tuple[Any, tuple[Array, Array]]:
        state = transition(state)
        return state, (state.z, state.diverging)

    _, (positions, diverging) = jax.lax.scan(step, state, length=warmup + draws)
    return positions[warmup:], diverging[warmup:]
