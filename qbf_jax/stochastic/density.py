"""The density of noise minus inefficiency, with JAX's first and second derivatives.

Only one row's four arguments are differentiated, in chunks of a fixed size. So one compilation
serves every number of rows and columns, and the chain rule is left to the caller.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc

LEAST_NOISE = 1e-5  # in standard deviations of the least-squares residuals

_CHUNK = 256
_PAIRS = np.array(np.triu_indices(4))
_LOG_ROOT_2PI = 0.5 * float(np.log(2 * np.pi))
_FAR_TAIL = -20.0
_TAIL_SERIES = (-135135.0, 10395.0, -945.0, 105.0, -15.0, 3.0, -1.0, 1.0)


def _log_cdf(z: jax.Array) -> jax.Array:
    """log Phi(z), plus z^2 / 2 where z is negative. Callers cancel that square by hand."""
    near, far = jnp.where(z < _FAR_TAIL, 0, z), jnp.where(z < _FAR_TAIL, z, _FAR_TAIL)
    inverse, series = -1 / far, 0.0 * far
    for coefficient in _TAIL_SERIES:
        series = series * inverse**2 + coefficient
    direct = jnp.log(erfc(-near / 2**0.5) / 2) + jnp.where(z < 0, near**2 / 2, 0)
    return jnp.where(z < _FAR_TAIL, jnp.log(series * inverse) - _LOG_ROOT_2PI, direct)


def _log_density(exponential: bool, arguments: jax.Array) -> jax.Array:
    """Of the residual, log sigma_u, log sigma_v above its floor, and asinh(mu / sigma_u)."""
    residual, log_scale, log_noise, shape = arguments
    scale, noise = jnp.exp(log_scale), jnp.sqrt(jnp.exp(2 * log_noise) + LEAST_NOISE**2)
    all_noise = -0.5 * (residual / noise) ** 2
    if exponential:
        z = -residual / noise - noise / scale
        inside = residual / scale + 0.5 * (noise / scale) ** 2
        return jnp.where(z < 0, all_noise, inside) + _log_cdf(z) - log_scale
    ratio, total = jnp.sinh(shape), jnp.sqrt(scale**2 + noise**2)
    z = (ratio * noise - residual * scale / noise) / total
    inside = 0.5 * ratio**2 - 0.5 * ((residual + ratio * scale) / total) ** 2
    mass = _log_cdf(ratio) + jnp.where(ratio < 0, 0, ratio**2 / 2)
    return jnp.where(z < 0, all_noise, inside) + _log_cdf(z) - mass - jnp.log(total) - _LOG_ROOT_2PI


@partial(jax.jit, static_argnums=0)
def _chunk_derivatives(exponential: bool, arguments: jax.Array) -> tuple[jax.Array, ...]:
    """Forward mode along each pair of arguments, which XLA runs far faster than `jax.hessian`."""

    def along(first: jax.Array, second: jax.Array) -> tuple[jax.Array, ...]:
        def with_slope(at: jax.Array) -> tuple[jax.Array, jax.Array]:
            direction = jnp.broadcast_to(first[:, None], at.shape)
            return jax.jvp(partial(_log_density, exponential), (at,), (direction,))

        direction = jnp.broadcast_to(second[:, None], arguments.shape)
        (value, slope), (_, curvature) = jax.jvp(with_slope, (arguments,), (direction,))
        return value, slope, curvature

    return jax.vmap(along)(*np.eye(4)[_PAIRS])


def row_derivatives(
    exponential: bool, arguments: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's log density, gradient (rows, 4) and Hessian (rows, 4, 4)."""
    count, (first, second) = len(arguments), _PAIRS
    chunks = np.zeros((-(-count // _CHUNK), _CHUNK, 4))
    chunks.reshape(-1, 4)[:count] = arguments
    with jax.enable_x64(True):
        found = [_chunk_derivatives(exponential, jax.device_put(chunk.T)) for chunk in chunks]
        found = jax.device_get(found)
    values, slopes, curvatures = (np.hstack(parts).T[:count] for parts in zip(*found, strict=True))
    hessians = np.empty((count, 4, 4))
    hessians[:, first, second] = hessians[:, second, first] = curvatures
    return values[:, 0], slopes[:, first == second], hessians
