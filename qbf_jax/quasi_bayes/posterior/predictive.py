"""What `Predictive` draws from `frontier_model`: the priors' values, and new tails."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri
from numpyro.distributions import Distribution

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.posterior.coordinates import Coordinates
from qbf_jax.quasi_bayes.posterior.problem import Problem
from qbf_jax.quasi_bayes.posterior.ridge import unskew

_TRIES = 256  # for a draw of xi within its bounds


def draw_frontier(
    coordinates: Coordinates, prior: Distribution | None, centre: Array, key: Array
) -> tuple[Array, Array]:
    """The coordinate, which is NaN for a frontier that the data exclude, and the frontier."""
    frontier = _draw("frontier_prior", prior, key, coordinates.origin.shape)
    a = coordinates.locate(frontier)
    return jnp.where(jnp.isfinite(a), a - centre, jnp.nan), frontier


def draw_xi(problem: Problem, prior: Distribution | None, key: Array) -> tuple[Array, Array]:
    """The coordinate and xi, by rejection. Both are NaN if the bounds leave next to nothing."""
    low, high, loc, scale, _ = problem.xi_prior
    shape = (_TRIES, len(low))
    if prior is None:
        tries = -jnp.exp(-loc - scale * jax.random.normal(key, shape))
    else:
        tries = _draw("xi_prior", prior, key, shape)
    inside = (low < tries) & (tries < high)
    xi = jnp.where(inside, tries, jnp.nan)[inside.argmax(axis=0), np.arange(len(low))]
    b = ndtri(jnp.log(xi / low) / jnp.log(high / low))
    return unskew(b) if prior is None else b, xi


def _draw(name: str, prior: Distribution | None, key: Array, shape: tuple[int, ...]) -> Array:
    try:
        if prior is not None:
            return jnp.asarray(prior.expand(shape).sample(key), float)
    except NotImplementedError:
        pass
    raise InputError(
        f"{name} is flat or improper, so nothing can be drawn from it. For a prior predictive "
        "check give a proper one, such as a Normal. Or give Predictive the posterior's samples."
    )


@jax.jit
def simulate_tails(
    key: Array, scores: Array, first: Array, last: Array, scale: Array, frontier: Array, xi: Array
) -> Array:
    """New order statistics, shaped like `scores`, with `scale` from rank `last` to rank `first`.

    Neither likelihood has a proper prior on the tail's scale, so the observed one is kept.
    """
    arrivals = jnp.cumsum(jax.random.exponential(key, scores.shape, xi.dtype), axis=1)
    points = np.arange(len(scores))
    depths = (arrivals / arrivals[points, last - 1, None]) ** -xi[:, None]
    return frontier[:, None] - scale[:, None] * depths / (1 - depths[points, first - 1, None])
