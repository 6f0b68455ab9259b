"""Hamiltonian Monte Carlo for several chains in step, as one pure kernel.

The chains share each trajectory's number of steps, so none waits for another, as they would
for the deepest tree of NUTS. The random numbers are given, which keeps compilation short.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

MOST_STEPS = 96
_TARGET_ACCEPTANCE = 0.85
_DIVERGENT_ENERGY = 1000.0


class State(NamedTuple):
    position: Any  # (chains, coordinates)
    log_density: Any
    gradient: Any
    log_step: Any  # shared by the chains


class Metric(NamedTuple):
    """Times its transpose, it is the inverse mass matrix. The last coordinates stand alone."""

    dense: Any
    diagonal: Any

    def transposed(self) -> "Metric":
        return self._replace(dense=self.dense.T)

    def after(self, vectors: Array) -> Array:
        joint, alone = jnp.split(vectors, [len(self.dense)], axis=1)
        return jnp.hstack([joint @ self.dense, alone * self.diagonal])


class Move(NamedTuple):
    """What one transition is given. A block of them has a leading axis."""

    momentum: Any
    allowance: Any  # the rise in energy that each chain accepts
    jitter: Any  # of each chain's step
    duration: Any
    learning_rate: Any  # of the step size; zero after warm-up


class Record(NamedTuple):
    position: Any
    gradient: Any
    lp: Any
    energy: Any
    acceptance_rate: Any
    diverging: Any
    step_size: Any
    n_steps: Any


def transition(
    density_and_gradient: Callable, root: Metric, state: State, move: Move
) -> tuple[State, Record]:
    step = jnp.exp(state.log_step)
    n_steps = jnp.clip(jnp.ceil(move.duration / step), 1, MOST_STEPS).astype(int)
    step = step * move.jitter[:, None]

    def leapfrog(_: Array, point: tuple[Array, ...]) -> tuple[Array, ...]:
        position, momentum, _, gradient = point
        position = position + step * root.transposed().after(momentum)
        log_density, gradient = density_and_gradient(position)
        return position, momentum + step * root.after(gradient), log_density, gradient

    # The momentum runs half a step ahead, so that each step needs one kick.
    ahead = move.momentum + step / 2 * root.after(state.gradient)
    start = state.position, ahead, state.log_density, state.gradient
    position, ahead, log_density, gradient = jax.lax.fori_loop(0, n_steps, leapfrog, start)
    momentum = ahead - step / 2 * root.after(gradient)

    before = jnp.sum(move.momentum**2, axis=1) / 2 - state.log_density
    after = jnp.sum(momentum**2, axis=1) / 2 - log_density
    rise = jnp.where(jnp.isfinite(after), after - before, jnp.inf)
    moves, acceptance = rise < move.allowance, jnp.exp(-jnp.maximum(rise, 0))
    state = State(
        jnp.where(moves[:, None], position, state.position),
        jnp.where(moves, log_density, state.log_density),
        jnp.where(moves[:, None], gradient, state.gradient),
        state.log_step + move.learning_rate * (acceptance.mean() - _TARGET_ACCEPTANCE),
    )
    return state, Record(
        state.position,
        state.gradient,
        state.log_density,
        jnp.where(moves, after, before),
        acceptance,
        rise > _DIVERGENT_ENERGY,
        step[:, 0],
        jnp.broadcast_to(n_steps, moves.shape),
    )


def run_block(
    log_density: Callable, problem: Any, root: Metric, state: State, moves: Move
) -> tuple[State, Record]:
    """Several transitions on `log_density(problem, position)`."""
    batched = jax.vmap(jax.value_and_grad(lambda position: log_density(problem, position)))
    return jax.lax.scan(lambda state, move: transition(batched, root, state, move), state, moves)
