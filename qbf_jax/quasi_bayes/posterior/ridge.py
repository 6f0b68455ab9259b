"""Changes of variable that make one point's posterior close to two independent normals.

In (a, b) it is a curved ridge, since a thinner tail puts the frontier further out. A mean-field
guide sees only the ridge's width. These maps alter no posterior: they serve SVI and NUTS.
"""

import jax
import jax.numpy as jnp
from jax import Array
from numpyro.distributions import Distribution

from qbf_jax.quasi_bayes.posterior.problem import Observed

# A hyperbola whose slope runs from 1/2 to 2. The bend was chosen on half-normal designs.
_MEAN_SLOPE, _SLOPE_CHANGE, _BEND = 1.25, 0.75, 0.7
_RIDGE_WIDTH = 0.1  # in tail spreads


def skew(z: Array) -> tuple[Array, Array]:
    """b, and the log of its slope. The data rule out a low rho far more firmly than a high one."""
    root = jnp.sqrt(z**2 + _BEND**2)
    return _MEAN_SLOPE * z + _SLOPE_CHANGE * root, jnp.log(_MEAN_SLOPE + _SLOPE_CHANGE * z / root)


def unskew(b: Array) -> Array:
    return _MEAN_SLOPE * b - _SLOPE_CHANGE * jnp.sqrt(b**2 + _BEND**2)


def ridge(observed: Observed, rho: Array) -> Array:
    """The log gap that the full likelihood favours at rho: a damped Newton step from the usual."""
    offsets, _, count, k0, *_ = (jnp.asarray(field, rho.dtype) for field in observed)
    rho, k_max = jnp.clip(rho, 0.5, 200), k0 + count - 1
    gap = 1 / jnp.expm1(jnp.log(k_max / k0) / rho)
    is_read = jnp.arange(offsets.shape[1]) < count[:, None]
    shares, last = is_read * gap[:, None] / (gap[:, None] + offsets), gap / (1 + gap)
    slope = (rho - 1) * shares.sum(axis=1) + rho * (k0 - 1 - k_max * last) + 1
    curvature = (rho - 1) * (shares * (1 - shares)).sum(axis=1) - rho * k_max * last * (1 - last)
    return jnp.log(gap) + jnp.tanh(slope / jnp.sqrt(curvature**2 + 1))


def ridge_weight(prior: Distribution | None, spread: Array) -> Array | float:
    """How far the frontier follows the ridge. A tight prior holds it still, whatever rho is."""
    if prior is None:
        return 1.0
    try:
        known = jnp.all(jnp.isfinite(jax.lax.stop_gradient(prior).variance))
    except NotImplementedError:
        return 0.0
    # An infinite variance must not reach the gradient.
    prior = jax.tree.map(lambda leaf: jnp.where(known, leaf, jax.lax.stop_gradient(leaf)), prior)
    variance = jnp.where(known, prior.variance, 0)  # type: ignore[union-attr]
    return variance / (variance + (_RIDGE_WIDTH * spread) ** 2)
