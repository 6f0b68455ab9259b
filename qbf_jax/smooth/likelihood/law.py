"""The law of a residual: inefficiency plus noise, or now and then an outlier.

Inefficiency is zero, or else generalised gamma, smoothed into a mixture of narrow normals at fixed
nodes. Adding normal noise then leaves a mixture of normals.
Lengths are in units of the residuals' scale. NumPy and JAX arrays both serve.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

OUTLIER_SCALE = 3.0
LEAST_LOG = -30.0  # keeps float32 clear of subnormal numbers, which are slow
_OVERLAP = 0.58  # A normal's width over the nodes' spacing: the least that leaves no ripples.


class Nodes(NamedTuple):
    centres: Any
    widths: Any

    def with_atom(self, least_width: float = 0) -> "Nodes":
        """A first node at zero holds the units that are exactly efficient."""
        return Nodes(
            np.append(0, self.centres), np.append(max(self.widths[0], least_width), self.widths)
        )


def _make_nodes(count: int, growth: float, size: float) -> Nodes:
    """Squares of a gently widening grid: fine at the frontier, and reaching ten times the mean."""
    steps = growth * (np.arange(count) + 0.5)
    centres = (size * np.sinh(steps)) ** 2
    return Nodes(centres, _OVERLAP * 2 * growth * centres / np.tanh(steps))


USUAL_NODES = _make_nodes(18, 0.15, 0.44)
FINE_NODES = _make_nodes(20, 0.18, 0.18)
COARSE_NODES = _make_nodes(12, 0.21, 0.54)
# Evenly spaced at first, for a model whose least noise would hide finer ones at the frontier.
_STEPS = 0.47 * (np.arange(9) + 0.5)
BLURRED_NODES = Nodes(0.33 * np.sinh(_STEPS), _OVERLAP * 0.47 * 0.33 * np.cosh(_STEPS))


class Law(NamedTuple):
    """Of inefficiency on the nodes."""

    weight: Any  # on a last axis
    mean: Any
    variance: Any  # over the squared mean


def node_law(nodes: Nodes, rho: Any, kappa: Any, efficient_share: Any) -> Law:
    """Away from zero, the density is proportional to u^(rho - 1) exp(-(u / scale)^kappa)."""
    xp = rho.__array_namespace__()
    is_atom = nodes.centres == 0
    centre = xp.where(is_atom, 1, nodes.centres)
    rho, kappa, share = rho[..., None], kappa[..., None], efficient_share[..., None]
    # This scale makes the mean of u^kappa 1, and puts the largest term near 1.
    log_density = rho * (xp.log(centre) + (1 - xp.exp(kappa * xp.log(centre))) / kappa)
    weight = ~is_atom * nodes.widths / centre * xp.exp(xp.maximum(log_density, LEAST_LOG))
    weight = (1 - share) * weight / weight.sum(axis=-1, keepdims=True) + share * is_atom
    mean = weight @ nodes.centres
    return Law(weight, mean, weight @ (nodes.centres**2 + nodes.widths**2) / mean**2 - 1)


def node_terms(nodes: Nodes, residual: Array, variance: Array) -> tuple[Array, Array, Array]:
    """For each node and row, (..., nodes, rows): the density, z-score and 1 / standard deviation.

    The residual and the noise's variance are on the nodes' scale.
    """
    precision = jax.lax.rsqrt(variance[..., None, :] + nodes.widths[:, None] ** 2)
    distance = (residual[..., None, :] - nodes.centres[:, None]) * precision
    density = jnp.exp(jnp.maximum(-(distance**2) / 2, LEAST_LOG)) * precision * (2 * np.pi) ** -0.5
    return density, distance, precision


def node_densities(
    nodes: Nodes, residual: np.ndarray, variance: np.ndarray, factor: np.ndarray
) -> np.ndarray:
    """Those densities times each row's factor, for NumPy, which is faster in place."""
    twice = 2 * variance[..., None, :] + 2 * nodes.widths[:, None] ** 2
    density = residual[..., None, :] - nodes.centres[:, None]
    density *= density
    density /= twice
    np.exp(np.negative(np.minimum(density, -LEAST_LOG, out=density), out=density), out=density)
    density /= np.sqrt(twice, out=twice)
    density *= factor[..., None, :] * np.pi**-0.5
    return density


@jax.custom_jvp
def mixture_density(nodes: Nodes, weight: Array, residual: Array, variance: Array) -> Array:
    """The nodes are constants, and have no derivative."""
    return weight @ node_terms(nodes, residual, variance)[0]


@mixture_density.defjvp
def _mixture_derivative(given: tuple, changes: tuple) -> tuple[Array, Array]:
    """Matrix products all through, which run several times faster than autodiff's sums."""
    nodes, weight, residual, variance = given
    density, distance, precision = node_terms(nodes, residual, variance)
    by_residual = -weight @ (density * distance * precision)
    by_variance = weight @ (density * (distance**2 - 1) * precision**2) / 2
    change = changes[1] @ density + changes[2] * by_residual + changes[3] * by_variance
    return weight @ density, change


def outlier_density(residual: Any) -> Any:
    return OUTLIER_SCALE / np.pi / (OUTLIER_SCALE**2 + residual**2)
