"""The law of a residual: inefficiency plus noise, or now and then an outlier.

Inefficiency is generalised gamma, smoothed into a mixture of narrow normals at fixed nodes. Adding
normal noise then leaves a mixture of normals.
Lengths are in units of the residuals' scale. NumPy and JAX arrays both serve.
"""

from typing import Any

import jax
import numpy as np
from jax import Array

NODES = 18
OUTLIER_SCALE = 3.0
_GROWTH = 0.15
LEAST_LOG = -30.0  # keeps float32 clear of subnormal numbers, which are slow
_OVERLAP = 0.58  # A normal's width over the nodes' spacing: the least that leaves no ripples.

# Squares of a gently widening grid: fine at the frontier, and reaching ten times the mean.
_STEPS = _GROWTH * (np.arange(NODES) + 0.5)
CENTRES = (0.44 * np.sinh(_STEPS)) ** 2
_SPACING = 2 * _GROWTH * CENTRES / np.tanh(_STEPS)
WIDTHS = _OVERLAP * _SPACING


def node_weights(rho: Any, kappa: Any) -> tuple[Any, Any]:
    """The nodes' weights, on a last axis, and their mean.

    The density is proportional to u^(rho - 1) exp(-(u / scale)^kappa).
    """
    xp = rho.__array_namespace__()
    centre, log_centre, share = (
        xp.asarray(v, dtype=rho.dtype) for v in (CENTRES, np.log(CENTRES), _SPACING / CENTRES)
    )
    rho, kappa = rho[..., None], kappa[..., None]
    # This scale makes the mean of u^kappa 1, and puts the largest term near 1.
    log_density = rho * (log_centre + (1 - xp.exp(kappa * log_centre)) / kappa)
    weight = share * xp.exp(xp.maximum(log_density, LEAST_LOG))
    weight = weight / weight.sum(axis=-1, keepdims=True)
    return weight, weight @ centre


def node_terms(residual: Any, variance: Any) -> tuple[Any, Any, Any]:
    """For each node and row, (..., nodes, rows): the density, z-score and 1 / standard deviation.

    The residual and the noise's variance are on the nodes' scale.
    """
    xp = residual.__array_namespace__()
    centre, width = (xp.asarray(v[:, None], dtype=residual.dtype) for v in (CENTRES, WIDTHS))
    total = variance[..., None, :] + width**2
    precision = 1 / np.sqrt(total) if xp is np else jax.lax.rsqrt(total)
    distance = (residual[..., None, :] - centre) * precision
    density = xp.exp(xp.maximum(-(distance**2) / 2, LEAST_LOG)) * precision * (2 * np.pi) ** -0.5
    return density, distance, precision


@jax.custom_jvp
def mixture_density(weight: Array, residual: Array, variance: Array) -> Array:
    return weight @ node_terms(residual, variance)[0]


@mixture_density.defjvp
def _mixture_derivative(given: tuple, changes: tuple) -> tuple[Array, Array]:
    """Matrix products all through, which run several times faster than autodiff's sums."""
    weight, residual, variance = given
    density, distance, precision = node_terms(residual, variance)
    by_residual = -weight @ (density * distance * precision)
    by_variance = weight @ (density * (distance**2 - 1) * precision**2) / 2
    change = changes[0] @ density + changes[1] * by_residual + changes[2] * by_variance
    return weight @ density, change


def outlier_density(residual: Any) -> Any:
    return OUTLIER_SCALE / np.pi / (OUTLIER_SCALE**2 + residual**2)
