"""The paper's own form of the integral: a trapezoid rule between gamma quantiles."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln, logsumexp
from jax.typing import ArrayLike
from scipy.special import gammaincinv

from qbf_jax.quasi_bayes.likelihood import ratio

GRID_NODES = 100
_TAIL_MASS = 1e-5


def grid_limits(k0: np.ndarray | int, spacing: np.ndarray | int) -> np.ndarray:
    """The ends of the s and t axes, shape (..., 2, 2)."""
    shapes = np.stack(np.broadcast_arrays(k0, spacing), axis=-1)
    return gammaincinv(shapes[..., None], [_TAIL_MASS, 1 - _TAIL_MASS])


def grid_log_density(
    ratios: ratio.Ratios, rho: Array, limits: ArrayLike, rule: ratio.Rule = ratio.precise_nodes
) -> Array:
    """The grid's value of the log density, with the reduced form's derivatives.

    With consecutive ranks the grid sum is a step function of u_1, so its own derivative is
    wrong, often in sign. NUTS stays exact for the grid's density: it accepts on values.
    """
    smooth = ratio.reduced_log_density(ratios, rho, rule)
    skip = ratios.first_skip
    frozen, frozen_rho = jax.lax.stop_gradient((ratios, rho))
    stepped = _trapezoid_sum(frozen._replace(first_skip=skip), frozen_rho, limits)
    return stepped + (smooth - jax.lax.stop_gradient(smooth))


def _gamma_axis(shape: Array, limits: Array) -> tuple[Array, Array]:
    """Nodes, and the logs of their trapezoid weights times the gamma density."""
    nodes = jnp.linspace(limits[0], limits[1], GRID_NODES)
    weights = jnp.ones_like(nodes).at[jnp.array([0, -1])].set(0.5)
    weights *= (limits[1] - limits[0]) / (GRID_NODES - 1)
    return nodes, jnp.log(weights) + (shape - 1) * jnp.log(nodes) - nodes - gammaln(shape)


def _trapezoid_sum(ratios: ratio.Ratios, rho: Array, limits: ArrayLike) -> Array:
    k0, h0 = jnp.asarray(ratios.k0, rho.dtype), jnp.asarray(ratios.h0, rho.dtype)
    ends = jnp.asarray(limits, rho.dtype)
    s, log_s_weight = _gamma_axis(k0, ends[0])
    t, log_t_weight = _gamma_axis(h0 - k0, ends[1])
    v0 = s[:, None] + t
    log_spread = rho * jnp.log(jnp.exp(jnp.log(v0) / rho) - s[:, None] ** (1 / rho))
    spread = jnp.exp(log_spread)
    first_gap = spread * (1 + ratios.excess) ** rho - v0
    log_terms = (
        (ratios.h_last - h0 - ratios.first_skip) * log_spread
        - (spread * jnp.exp(rho * ratios.log_last) - v0)
        + log_s_weight[:, None]
        + log_t_weight
    )
    if ratios.may_skip_first:
        log_terms += ratios.first_skip * jnp.log(first_gap)
    inside = (first_gap > 0) & jnp.isfinite(first_gap)
    return ratio.log_closed_factor(ratios, rho) + logsumexp(jnp.where(inside, log_terms, -jnp.inf))
