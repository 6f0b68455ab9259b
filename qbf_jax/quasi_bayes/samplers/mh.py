"""Adaptive random-walk Metropolis-Hastings, as pure functions.

During warm-up the proposal follows the chain's covariance, and its scale is steered towards a
target acceptance rate. Afterwards it is frozen, so the kept draws form an ordinary Markov chain.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

Potential = Callable[[Array], Array]

_TARGET_ACCEPTANCE = 0.3
_FIRST_GUESS_WEIGHT = 20


class Walker(NamedTuple):
    position: Array
    energy: Array


class Proposal(NamedTuple):
    mean: Array
    root: Array  # the Cholesky factor of the covariance
    log_scale: Array


def first_proposal(position: Array) -> Proposal:
    size, dtype = len(position), position.dtype
    return Proposal(
        position, jnp.eye(size, dtype=dtype), jnp.log(jnp.array(2.38 / size**0.5, dtype))
    )


def draw_noise(key: Array, like: Array, shape: tuple[int, ...] = ()) -> tuple[Array, Array]:
    """The direction of each step, and the rise in energy that it may incur."""
    direction_key, threshold_key = jax.random.split(key)
    return (
        jax.random.normal(direction_key, (*shape, len(like)), like.dtype),
        jax.random.exponential(threshold_key, shape, like.dtype),
    )


def walk(
    potential: Potential, walker: Walker, proposal: Proposal, noise: tuple[Array, Array]
) -> tuple[Walker, Array]:
    """One step, and the probability with which it was accepted."""
    direction, threshold = noise
    step = jnp.exp(proposal.log_scale) * jnp.sum(proposal.root * direction, axis=1)
    position = walker.position + step
    candidate = Walker(position, potential(position))
    rise = jnp.where(jnp.isfinite(candidate.energy), candidate.energy - walker.energy, jnp.inf)
    moved = jax.tree.map(lambda new, old: jnp.where(rise < threshold, new, old), candidate, walker)
    return moved, jnp.minimum(jnp.exp(-rise), 1)


def adapt(proposal: Proposal, position: Array, acceptance: Array, iteration: Array) -> Proposal:
    steps = jnp.asarray(iteration, position.dtype)
    # Twice the weight of a running mean, so that the transient is forgotten.
    weight = 2 / (steps + _FIRST_GUESS_WEIGHT * len(position))
    deviation = position - proposal.mean
    return Proposal(
        proposal.mean + weight * deviation,
        jnp.sqrt(1 - weight) * _cholesky_update(proposal.root, jnp.sqrt(weight) * deviation),
        proposal.log_scale + (acceptance - _TARGET_ACCEPTANCE) / (steps + 1) ** 0.6,
    )


def _cholesky_update(root: Array, vector: Array) -> Array:
    """The factor of root root' + vector vector', by rotations, which cannot fail."""

    def rotate(vector: Array, column_and_index: tuple[Array, Array]) -> tuple[Array, Array]:
        column, index = column_and_index
        radius = jnp.hypot(column[index], vector[index])
        cos, sin = column[index] / radius, vector[index] / radius
        return cos * vector - sin * column, cos * column + sin * vector

    _, columns = jax.lax.scan(rotate, vector, (root.T, jnp.arange(len(vector))), unroll=2)
    return jnp.tril(columns.T)


def mh_chain(
    potential: Potential, key: Array, start: Array, warmup: int, draws: int
) -> tuple[Array, dict[str, Array]]:
    """The draws, and their statistics by ArviZ's names."""
    warmup_key, draw_key = jax.random.split(key)

    def tune(state: tuple[Walker, Proposal], given: tuple) -> tuple[tuple[Walker, Proposal], None]:
        (walker, proposal), (iteration, noise) = state, given
        walker, acceptance = walk(potential, walker, proposal, noise)
        return (walker, adapt(proposal, walker.position, acceptance, iteration)), None

    (walker, proposal), _ = jax.lax.scan(
        tune,
        (Walker(start, potential(start)), first_proposal(start)),
        (jnp.arange(warmup), draw_noise(warmup_key, start, (warmup,))),
    )

    def keep(walker: Walker, noise: tuple[Array, Array]) -> tuple[Walker, Walker]:
        walker, _ = walk(potential, walker, proposal, noise)
        return walker, walker

    _, kept = jax.lax.scan(keep, walker, draw_noise(draw_key, start, (draws,)))
    return kept.position, {"lp": -kept.energy}
