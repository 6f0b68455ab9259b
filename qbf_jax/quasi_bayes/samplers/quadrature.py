"""Deterministic quadrature: zoom in on the posterior's mass, then tabulate it on a grid."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from qbf_jax.quasi_bayes.posterior.density import log_posterior, log_xi_prior
from qbf_jax.quasi_bayes.posterior.problem import Checks, Form, Observed, Problem, Tabulation
from qbf_jax.quasi_bayes.posterior.tail_shape import tail_shape

NODES = (64, 40)
_SEARCH_NODES = (24, 16)
_FIRST_BOX = ((-20.0, 12.0), (-5.0, 5.0))
_NEGLIGIBLE_LOG_DENSITY = 12.0
_MOST_PASSES = 16
_EDGE_DENSITY = 1e-3


def tabulate(form: Form, problem: Problem, all_ranks: Observed | None) -> tuple[Tabulation, Checks]:
    """One point's posterior. Under the ratio likelihood, `all_ranks` is what the full one reads."""

    def unsettled(state: tuple[Array, Array, Array]) -> Array:
        _, settled, passes = state
        return ~settled & (passes < _MOST_PASSES)

    def zoom(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        box, _, passes = state
        values = _log_density(form, problem, box, _SEARCH_NODES)
        matters = values >= values.max() - _NEGLIGIBLE_LOG_DENSITY
        a_range, a_settled = _tighten(box[0], matters.any(axis=1))
        b_range, b_settled = _tighten(box[1], matters.any(axis=0))
        return jnp.stack([a_range, b_range]), a_settled & b_settled, passes + 1

    start = jnp.asarray(_FIRST_BOX, problem.observed.offsets.dtype)
    box, _, _ = jax.lax.while_loop(unsettled, zoom, (start, jnp.array(False), jnp.array(0)))
    values = _log_density(form, problem, box, NODES)
    density = jnp.exp(values - values.max())
    edges = jnp.concatenate([density[0], density[-1], density[:, 0], density[:, -1]])
    a_density, b_density = density.sum(axis=1), density.sum(axis=0)
    moments = _log_rho_moments(problem, jnp.linspace(box[1, 0], box[1, 1], NODES[1]), b_density)
    shape = tail_shape(all_ranks or problem.observed, problem.xi_prior)
    joint = density.astype(jnp.float32)
    tables = Tabulation(box, a_density, b_density, joint, _prior_moments(problem, box[1]))
    return tables, Checks(edges.max() < _EDGE_DENSITY, *moments, *shape)


def _prior_moments(problem: Problem, ends: Array) -> Array:
    """Taken over three times the posterior's range, which resolves even a very narrow prior."""
    b = jnp.linspace(2 * ends[0] - ends[1], 2 * ends[1] - ends[0], 2 * NODES[1])
    log_density = jax.vmap(partial(log_xi_prior, problem))(b)
    mass = jax.nn.softmax(jnp.where(jnp.isfinite(log_density), log_density, -jnp.inf))
    return jnp.stack(_log_rho_moments(problem, b, mass))


def _log_rho_moments(problem: Problem, b: Array, density: Array) -> tuple[Array, Array]:
    log_rho, mass = problem.coordinates.log_rho(b), density / density.sum()
    mean = jnp.sum(mass * log_rho)
    return mean, jnp.sqrt(jnp.sum(mass * (log_rho - mean) ** 2))


def _log_density(form: Form, problem: Problem, box: Array, nodes: tuple[int, int]) -> Array:
    a, b = (jnp.linspace(ends[0], ends[1], count) for ends, count in zip(box, nodes, strict=True))
    # Nested vmap leaves the sums over ranks, which depend on `a` alone, outside the inner axis.
    along_b = jax.vmap(partial(log_posterior, form, problem), in_axes=(None, 0))
    if form.integral == "grid":
        return jax.lax.map(lambda one_a: along_b(one_a, b), a)
    return jax.vmap(along_b, in_axes=(0, None))(a, b)


def _tighten(ends: Array, matters: Array) -> tuple[Array, Array]:
    """The range that holds the nodes that matter, and whether it has stopped moving."""
    cells = len(matters) - 1
    first, last = jnp.argmax(matters), cells - jnp.argmax(matters[::-1])
    # One cell of margin; more where mass reaches an edge, since it may go on beyond it.
    low = jnp.where(first == 0, -cells // 3, first - 1)
    high = jnp.where(last == cells, cells + cells // 3, last + 1)
    tightened = ends[0] + (ends[1] - ends[0]) / cells * jnp.stack([low, high]).astype(ends.dtype)
    return tightened, (first > 0) & (last < cells) & (2 * (high - low) >= cells)
