"""Hamiltonian Monte Carlo for several chains in step, as one pure kernel.

The chains share each trajectory's number of steps, so none waits for another, as they would
for the deepest tree of NUTS. The random numbers are given, which keeps compilation short.
Warm-up adapts the step size by Robbins-Monro.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

MOST_STEPS = 96  # A cap on the cost. With a good metric, a trajectory takes about ten.
TRAJECTORY = -1  # in place of a jump's number
_TARGET_ACCEPTANCE = 0.87  # set by trial on the smooth model; Stan's is 0.8
_DIVERGENT_ENERGY = 1000.0  # as in Stan and NumPyro


class State(NamedTuple):
    position: Any  # (chains, coordinates)
    log_density: Any
    gradient: Any
    log_step: Any  # shared by the chains


class Metric(NamedTuple):
    """A square root of the inverse mass matrix: a dense block, and then a diagonal one."""

    dense: Any
    diagonal: Any

    def transposed(self) -> "Metric":
        return self._replace(dense=self.dense.T)

    def after(self, vectors: Array) -> Array:
        joint, alone = jnp.split(vectors, [len(self.dense)], axis=1)
        return jnp.hstack([joint @ self.dense, alone * self.diagonal])


class Jump(NamedTuple):
    """A Metropolis-Hastings proposal between two modes: an affine map across a plane, and back."""

    normal: Any
    cut: Any
    centres: Any  # below the plane, and above it
    stretches: Any  # of the joint coordinates: upwards, and back
    log_volume: Any  # of the stretch upwards

    def propose(self, position: Array) -> tuple[Array, Array]:
        """The landing points and their log Jacobians. One on its own side has no way back."""
        side = (position @ self.normal > self.cut).astype(int)
        joint, alone = jnp.split(position - self.centres[side], [self.stretches.shape[1]], axis=1)
        joint = jnp.where(side[:, None], joint @ self.stretches[1], joint @ self.stretches[0])
        landing = self.centres[1 - side] + jnp.hstack([joint, alone])
        crosses = (landing @ self.normal > self.cut) != side
        return landing, jnp.where(crosses, (1 - 2 * side) * self.log_volume, -jnp.inf)


class Move(NamedTuple):
    """What one transition is given. A block of them has a leading axis."""

    momentum: Any
    threshold: Any  # the Metropolis threshold: the rise in energy that each chain accepts
    jitter: Any  # of each chain's step
    duration: Any  # the trajectory's integration time
    learning_rate: Any  # of the step size; zero after warm-up
    jump: Any  # which one to try, with no jitter or duration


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
    density_and_gradient: Callable,
    roots: tuple[Metric, Metric],
    jumps: Jump,
    state: State,
    move: Move,
) -> tuple[State, Record]:
    root, transposed = roots
    step = jnp.exp(state.log_step)
    n_steps = jnp.clip(jnp.ceil(move.duration / step), 1, MOST_STEPS).astype(int)
    step = step * move.jitter[:, None]

    def leapfrog(_: Array, point: tuple[Array, ...]) -> tuple[Array, ...]:
        position, momentum, _, gradient = point
        position = position + step * transposed.after(momentum)
        log_density, gradient = density_and_gradient(position)
        return position, momentum + step * root.after(gradient), log_density, gradient

    # The momentum runs half a step ahead, so that each step needs one kick.
    ahead = move.momentum + step / 2 * root.after(state.gradient)
    is_jump = move.jump != TRAJECTORY
    jump = Jump(*(field[move.jump.astype(int)] for field in jumps))
    landing, log_jacobian = jump.propose(state.position)
    start = jnp.where(is_jump, landing, state.position), ahead, state.log_density, state.gradient
    position, ahead, log_density, gradient = jax.lax.fori_loop(0, n_steps, leapfrog, start)
    momentum = ahead - step / 2 * root.after(gradient)

    before = jnp.sum(move.momentum**2, axis=1) / 2 - state.log_density
    after = jnp.sum(momentum**2, axis=1) / 2 - log_density
    rise = jnp.where(jnp.isfinite(after), after - before, jnp.inf)
    moves = rise < move.threshold + jnp.where(is_jump, log_jacobian, 0)
    acceptance = jnp.exp(-jnp.maximum(rise, 0))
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
    log_density: Callable, problem: Any, root: Metric, jumps: Jump, state: State, moves: Move
) -> tuple[State, Record]:
    """Several transitions on `log_density(problem, position)`. `jumps` are stacked."""
    batched = jax.vmap(jax.value_and_grad(lambda position: log_density(problem, position)))
    roots = root, jax.lax.optimization_barrier(root.transposed())  # or else done at every step
    return jax.lax.scan(partial(transition, batched, roots, jumps), state, moves)
