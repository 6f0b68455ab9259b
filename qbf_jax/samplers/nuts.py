"""The No-U-Turn sampler, for targets that are already close to N(0, I).

Trees on such a target are shallow, and a batch waits for its deepest tree anyway. So every
transition integrates the whole orbit that a tree of `DEPTH` doublings could reach, and then
applies the usual stopping rule and biased progressive sampling to it. Without loops that depend
on the data, this compiles and runs in a fraction of the time of NumPyro's general kernel.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.infer.hmc_util import dual_averaging

Potential = Callable[[Array], Array]

DEPTH = 3
_LENGTH = 2**DEPTH
_FIRST_STEP_SIZE = 0.6
_TARGET_ACCEPTANCE = 0.85
_DIVERGENT_ENERGY = 1000.0


class Orbit(NamedTuple):
    """In time order."""

    position: Array
    momentum: Array
    energy: Array


def _integrate(
    potential: Potential, position: Array, momentum: Array, start: Array, step_size: Array
) -> Orbit:
    """The orbit that has the given state at place `start`."""

    def leapfrog(carry: tuple[Any, Any], count: Array) -> tuple[Any, Orbit]:
        # A step of zero evaluates the start. The others run back to place 0, then forwards.
        latest, first = carry
        z, r, gradient = _select(count == start + 1, first, latest)
        step = step_size * jnp.where(count <= start, -jnp.sign(count), 1)
        r -= step / 2 * gradient
        z += step * r
        value, gradient = jax.value_and_grad(potential)(z)
        r -= step / 2 * gradient
        latest = z, r, gradient
        return (latest, _select(count == 0, latest, first)), Orbit(z, r, value + jnp.sum(r**2) / 2)

    state, places = (position, momentum, jnp.zeros_like(position)), jnp.arange(_LENGTH)
    _, visited = jax.lax.scan(leapfrog, (state, state), places)
    order = jnp.where(places <= start, start - places, places)
    return jax.tree.map(lambda leaf: leaf.at[order].get(mode="promise_in_bounds"), visited)


def _select(condition: Array, chosen: Any, otherwise: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


def _turns(orbit: Orbit) -> Array:
    """Shape (doubling, place): whether the subtree that holds the place makes a U-turn."""
    sizes = 2 ** np.arange(DEPTH)[:, None]
    first = np.arange(_LENGTH) // sizes * sizes
    ends = np.stack([first, first + sizes - 1])
    positions = orbit.position[ends]
    return jnp.any(jnp.sum((positions[1] - positions[0]) * orbit.momentum[ends], -1) < 0, axis=0)


def transition(
    potential: Potential, position: Array, momentum: Array, uniform: Array, step_size: Array
) -> tuple[Array, Array, Array]:
    """The next position, the mean acceptance probability, and whether the tree diverged.

    `uniform` holds one number for the doublings' directions, and two for each doubling.
    """
    # The bits of the start's place are those directions.
    start = jnp.minimum(uniform[0] * _LENGTH, _LENGTH - 1).astype(int)
    orbit = _integrate(potential, position, momentum, start, step_size)
    gain = orbit.energy[start] - orbit.energy
    diverged = ~(gain > -_DIVERGENT_ENERGY)
    weight = jnp.where(diverged, 0, jnp.exp(gain))
    distance = jnp.arange(_LENGTH) ^ start

    def double(tree: tuple[Array, ...], given: tuple[Array, ...]) -> tuple[tuple[Array, ...], None]:
        (chosen, growing, stops, visited), (size, turns, (jump, pick)) = tree, given
        old, new = distance < size, (distance >= size) & (distance < 2 * size)
        stops |= turns
        growing &= ~jnp.any(stops & old)
        visited |= growing & new
        growing &= ~jnp.any(stops & new)
        shares = jnp.cumsum(jnp.where(new, weight, 0))
        jumps = growing & (jump * jnp.sum(jnp.where(old, weight, 0)) < shares[-1])
        chosen = jnp.where(jumps, jnp.sum(shares <= pick * shares[-1]), chosen)
        return (chosen, growing, stops, visited), None

    seed: tuple[Array, ...] = start, jnp.array(True), diverged, jnp.zeros_like(diverged)
    doublings: tuple[Array, ...] = (
        2 ** jnp.arange(DEPTH),
        _turns(orbit),
        uniform[1:].reshape(DEPTH, 2),
    )
    (chosen, _, _, visited), _ = jax.lax.scan(double, seed, doublings)
    acceptance = jnp.sum(visited * jnp.minimum(weight, 1)) / jnp.maximum(jnp.sum(visited), 1)
    return orbit.position[chosen], acceptance, jnp.any(visited & diverged)


def nuts_chain(
    potential: Potential, key: Array, start: Array, warmup: int, draws: int
) -> tuple[Array, Array]:
    """The step size is all that warm-up adapts."""
    begin_tuning, tune = dual_averaging()
    first = jnp.log(jnp.asarray(_FIRST_STEP_SIZE, start.dtype))

    def step(state: tuple[Array, Any], given: tuple[Array, ...]) -> tuple[Any, Any]:
        (position, tuning), (is_warmup, momentum, uniform) = state, given
        step_size = jnp.exp(jnp.where(is_warmup, tuning[0], tuning[1]))  # the latest, or the mean
        position, acceptance, diverged = transition(
            potential, position, momentum, uniform, step_size
        )
        tuning = _select(is_warmup, tune(_TARGET_ACCEPTANCE - acceptance, tuning), tuning)
        return (position, tuning), (position, diverged)

    shape = (warmup + draws, len(start) + 1 + 2 * DEPTH)
    uniform = jax.random.uniform(key, shape, start.dtype, jnp.finfo(start.dtype).eps)
    momenta = 2**0.5 * jax.lax.erf_inv(2 * uniform[:, : len(start)] - 1)
    steps = jnp.arange(warmup + draws) < warmup, momenta, uniform[:, len(start) :]
    state = start, (first, first, *begin_tuning(first)[2:])
    _, (positions, diverging) = jax.lax.scan(step, state, steps)
    return positions[warmup:], diverging[warmup:]
