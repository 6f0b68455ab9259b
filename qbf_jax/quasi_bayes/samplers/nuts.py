"""The No-U-Turn sampler, for targets that are already close to N(0, I).

The algorithm is Hoffman and Gelman's, with the multinomial choice of the next state that Stan
uses. A tree starts as one state and doubles, forwards or backwards in time, until it turns back
on itself or diverges.

Trees on such a target are shallow, and a batch waits for its deepest tree anyway. So every
transition first integrates the whole orbit that `DEPTH` doublings could reach, and then replays
the doublings on it. Without loops that depend on the data, this compiles and runs in a fraction
of the time of NumPyro's general kernel.

States are numbered in time order, so the subtrees of 2^j states are the aligned blocks of 2^j
places. Bit j of the starting place is 1 if doubling j goes backwards.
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
_PLACES = np.arange(2**DEPTH, dtype=np.int32)
_SUBTREE_SIZES = 2 ** np.arange(DEPTH, dtype=np.int32)
_FIRST_STEP_SIZE = 0.6
_TARGET_ACCEPTANCE = 0.85
_DIVERGENT_ENERGY = 1000.0


class Noise(NamedTuple):
    """The random numbers of one transition. All but the momentum are uniform."""

    momentum: Array
    directions: Array  # one number for all the doublings
    jumps: Array  # by doubling: whether the choice moves to the new half
    picks: Array  # by doubling: to which of its states


class Phase(NamedTuple):
    position: Array
    momentum: Array
    gradient: Array


class Orbit(NamedTuple):
    """A value for each place."""

    position: Array
    momentum: Array
    potential: Array


class Tree(NamedTuple):
    chosen: Array  # the place of the next state
    depth: Array  # the doublings tried
    growing: Array
    visited: Array  # by place: whether a doubling that was tried reached it
    stopping: Array  # by place: whether it diverged, or lies in a subtree so far that turned


class Transition(NamedTuple):
    position: Array
    potential: Array
    energy: Array
    depth: Array
    acceptance: Array  # the mean over the states visited, which tunes the step size
    diverged: Array


def transition(potential: Potential, position: Array, noise: Noise, step_size: Array) -> Transition:
    start = jnp.minimum(noise.directions * len(_PLACES), _PLACES[-1]).astype(np.int32)
    orbit = _integrate_orbit(potential, position, noise.momentum, start, step_size)
    energy = orbit.potential + jnp.sum(orbit.momentum**2, axis=1) / 2
    error = energy - _at(energy, start)
    diverged = ~(error < _DIVERGENT_ENERGY)
    weight = jnp.where(diverged, 0, jnp.exp(-error))

    def double(tree: Tree, given: tuple[Array, ...]) -> tuple[Tree, None]:
        return _double(tree, start, weight, *given), None

    root = Tree(
        chosen=start,
        depth=jnp.int8(0),
        growing=jnp.array(True),
        visited=jnp.zeros_like(diverged),
        stopping=diverged,
    )
    doublings: Any = _SUBTREE_SIZES, _u_turns(orbit), noise.jumps, noise.picks
    tree, _ = jax.lax.scan(double, root, doublings)
    accepted = jnp.sum(tree.visited * jnp.minimum(weight, 1))
    return Transition(
        position=_at(orbit.position, tree.chosen),
        potential=_at(orbit.potential, tree.chosen),
        energy=_at(energy, tree.chosen),
        depth=tree.depth,
        acceptance=accepted / jnp.maximum(jnp.sum(tree.visited), 1),
        diverged=jnp.any(tree.visited & diverged),
    )


def _leapfrog(potential: Potential, phase: Phase, step: Array) -> tuple[Phase, Array]:
    """The next state, and its potential."""
    momentum = phase.momentum - step / 2 * phase.gradient
    position = phase.position + step * momentum
    value, gradient = jax.value_and_grad(potential)(position)
    return Phase(position, momentum - step / 2 * gradient, gradient), value


def _integrate_orbit(
    potential: Potential, position: Array, momentum: Array, start: Array, step_size: Array
) -> Orbit:
    """The orbit that has the given state at place `start`.

    One loop, so that the potential is compiled once: a step of zero evaluates the start, the next
    steps run back to place 0, and the rest run forwards from the start.
    """

    def advance(carry: tuple[Phase, Phase], count: Array) -> tuple[tuple[Phase, Phase], Orbit]:
        latest, origin = carry
        direction = jnp.where(count <= start, -jnp.sign(count), 1)
        latest = _select(count == start + 1, origin, latest)
        latest, value = _leapfrog(potential, latest, direction * step_size)
        origin = _select(count == 0, latest, origin)
        return (latest, origin), Orbit(latest.position, latest.momentum, value)

    unevaluated = Phase(position, momentum, jnp.zeros_like(position))
    _, by_count = jax.lax.scan(advance, (unevaluated, unevaluated), jnp.asarray(_PLACES))
    count_of_place = jnp.where(start >= _PLACES, start - _PLACES, _PLACES)
    return Orbit(*(_at(values, count_of_place) for values in by_count))


def _u_turns(orbit: Orbit) -> Array:
    """Shape (subtree size, place): whether the subtree of that size around the place turns back.

    It does when the momentum at either end points against the line between the ends.
    """
    sizes = _SUBTREE_SIZES[:, None]
    first = _PLACES // sizes * sizes
    ends = np.stack([first, first + sizes - 1])
    at_first, at_last = _at(orbit.position, ends)
    progress = jnp.sum((at_last - at_first) * _at(orbit.momentum, ends), axis=-1)
    return jnp.any(progress < 0, axis=0)


def _double(
    tree: Tree, start: Array, weight: Array, size: Array, turned: Array, jump: Array, pick: Array
) -> Tree:
    """Join the tree, which has `size` states, to as many new ones."""
    separation = _PLACES ^ start  # under 2^j within the start's subtree of that size
    old, new = separation < size, (size <= separation) & (separation < 2 * size)
    stopping = tree.stopping | turned
    # A tree that has turned is finished. A new half that turns or diverges anywhere is discarded.
    tried = tree.growing & ~jnp.any(stopping & old)
    joined = tried & ~jnp.any(stopping & new)
    # Move to the new half with probability min(1, its weight over the old half's), and within it
    # to a state in proportion to its weight.
    running_weight = jnp.cumsum(jnp.where(new, weight, 0))
    old_weight, new_weight = jnp.sum(jnp.where(old, weight, 0)), running_weight[-1]
    candidate = jnp.sum(running_weight <= pick * new_weight, dtype=tree.chosen.dtype)
    return Tree(
        chosen=jnp.where(joined & (jump * old_weight < new_weight), candidate, tree.chosen),
        depth=tree.depth + tried,
        growing=joined,
        visited=tree.visited | (tried & new),
        stopping=stopping,
    )


def _at(values: Array, places: Any) -> Array:
    return values.at[places].get(mode="promise_in_bounds")


def _select(condition: Array, chosen: Any, otherwise: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


def _draw_noise(key: Array, like: Array, steps: int) -> Noise:
    """From one call of the generator, since each call is compiled anew."""
    size, least = len(like), jnp.finfo(like.dtype).eps
    uniform = jax.random.uniform(key, (steps, size + 1 + 2 * DEPTH), like.dtype, least)
    return Noise(
        momentum=2**0.5 * jax.lax.erf_inv(2 * uniform[:, :size] - 1),
        directions=uniform[:, size],
        jumps=uniform[:, size + 1 :: 2],
        picks=uniform[:, size + 2 :: 2],
    )


def nuts_chain(
    potential: Potential, key: Array, start: Array, warmup: int, draws: int
) -> tuple[Array, dict[str, Array]]:
    """The draws, and their statistics by ArviZ's names. Warm-up adapts only the step size."""
    begin_tuning, tune = dual_averaging()

    def step(state: tuple[Array, Any], given: tuple[Array, Noise]) -> tuple[Any, Transition]:
        (position, tuning), (is_warmup, noise) = state, given
        latest_log_step, mean_log_step, *_ = tuning
        step_size = jnp.exp(jnp.where(is_warmup, latest_log_step, mean_log_step))
        made = transition(potential, position, noise, step_size)
        tuning = _select(is_warmup, tune(_TARGET_ACCEPTANCE - made.acceptance, tuning), tuning)
        return (made.position, tuning), made

    first = jnp.log(jnp.asarray(_FIRST_STEP_SIZE, start.dtype))
    tuning = (first, first, *begin_tuning(first)[2:])
    steps = jnp.arange(warmup + draws) < warmup, _draw_noise(key, start, warmup + draws)
    (_, (_, mean_log_step, *_)), made = jax.lax.scan(step, (start, tuning), steps)
    return made.position[warmup:], {
        "diverging": made.diverged[warmup:],
        "energy": made.energy[warmup:],
        "lp": -made.potential[warmup:],
        "step_size": jnp.exp(mean_log_step)[None],
        "tree_depth": made.depth[warmup:],
    }
