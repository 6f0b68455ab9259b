"""The density of noise minus inefficiency, with JAX's first and second derivatives.

Only one observation's few arguments are differentiated, in chunks of a fixed size. So one
compilation serves every number of rows and columns, and the chain rule is left to the caller.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import scipy.special

from qbf_jax.chains.programs import kept_program

LEAST_NOISE = 1e-5  # in standard deviations of the least-squares residuals

_CHUNK = 256
_LOG_ROOT_2PI = 0.5 * float(np.log(2 * np.pi))
_FAR_TAIL = -20.0
_TAIL_SERIES = (-135135.0, 10395.0, -945.0, 105.0, -15.0, 3.0, -1.0, 1.0)


def _log_cdf(z: Any) -> Any:
    """log Phi(z), plus z^2 / 2 where z is negative. Callers cancel that square by hand."""
    xp = z.__array_namespace__()
    erfc = scipy.special.erfc if xp is np else jax.scipy.special.erfc
    near, far = xp.where(z < _FAR_TAIL, 0, z), xp.where(z < _FAR_TAIL, z, _FAR_TAIL)
    inverse, series = -1 / far, 0.0 * far
    for coefficient in _TAIL_SERIES:
        series = series * inverse**2 + coefficient
    direct = xp.log(erfc(-near / 2**0.5) / 2) + xp.where(z < 0, near**2 / 2, 0)
    return xp.where(z < _FAR_TAIL, xp.log(series * inverse) - _LOG_ROOT_2PI, direct)


def log_density(exponential: bool, residual: Any, log_scale: Any, noise: Any, ratio: Any) -> Any:
    """`ratio` is mu / sigma_u. NumPy and JAX arrays both serve."""
    xp = residual.__array_namespace__()
    scale, all_noise = xp.exp(log_scale), -0.5 * (residual / noise) ** 2
    if exponential:
        z = -residual / noise - noise / scale
        inside = residual / scale + 0.5 * (noise / scale) ** 2
        return xp.where(z < 0, all_noise, inside) + _log_cdf(z) - log_scale
    total = xp.sqrt(scale**2 + noise**2)
    z = (ratio * noise - residual * scale / noise) / total
    inside = 0.5 * ratio**2 - 0.5 * ((residual + ratio * scale) / total) ** 2
    mass = _log_cdf(ratio) + xp.where(ratio < 0, 0, ratio**2 / 2)
    return xp.where(z < 0, all_noise, inside) + _log_cdf(z) - mass - xp.log(total) - _LOG_ROOT_2PI


def noise_and_ratio(log_noise: Any, shape: Any, shift: Any = None) -> tuple[Any, Any]:
    """From log sigma_v above its floor, asinh(mu / sigma_u), and what drivers add to that ratio.

    The shift counts in units that keep it finite as the truncated normal tends to an exponential.
    """
    xp = log_noise.__array_namespace__()
    ratio = xp.sinh(shape) if shift is None else xp.sinh(shape) + xp.cosh(shape) * shift
    return xp.sqrt(xp.exp(2 * log_noise) + LEAST_NOISE**2), ratio


def of_row(exponential: bool, arguments: Any, count: Any) -> Any:
    """Of the residual, log sigma_u, and the arguments of `noise_and_ratio`."""
    residual, log_scale, *others = arguments
    return log_density(exponential, residual, log_scale, *noise_and_ratio(*others))


def of_firm(exponential: bool, arguments: Any, count: Any) -> Any:
    """Of `count` rows whose inefficiency is one draw, times a scale h of each row's own.

    The arguments are the sums of h^2, of h times the residual and of the residual's square, and
    those of `noise_and_ratio`. Along h the residuals are like one row's, and across it are noise.
    """
    scales, products, squares, *others = arguments
    (noise, ratio), along = noise_and_ratio(*others), products / jnp.sqrt(scales)
    across = jnp.where(count > 1, squares - along**2, 0) / (2 * noise**2)
    across += (count - 1) * (jnp.log(noise) + _LOG_ROOT_2PI)
    return log_density(exponential, along, jnp.log(scales) / 2, noise, ratio) - across


def _chunk_derivatives(
    density: Callable, exponential: bool, chunk: jax.Array
) -> tuple[jax.Array, ...]:
    """Forward mode along each pair of arguments, which XLA runs far faster than `jax.hessian`."""
    arguments, count = chunk[:-1], chunk[-1]

    def along(first: jax.Array, second: jax.Array) -> tuple[jax.Array, ...]:
        def with_slope(at: jax.Array) -> tuple[jax.Array, jax.Array]:
            direction = jnp.broadcast_to(first[:, None], at.shape)
            return jax.jvp(lambda at: density(exponential, at, count), (at,), (direction,))

        direction = jnp.broadcast_to(second[:, None], arguments.shape)
        (value, slope), (_, curvature) = jax.jvp(with_slope, (arguments,), (direction,))
        return value, slope, curvature

    return jax.vmap(along)(*np.eye(len(arguments))[np.array(np.triu_indices(len(arguments)))])


def lowered(density: Callable, exponential: bool, width: int, device: Any) -> Any:
    place = jax.sharding.make_single_device_sharding(device)
    chunk = jax.ShapeDtypeStruct((width + 1, _CHUNK), np.float64, sharding=place)
    return jax.jit(partial(_chunk_derivatives, density, exponential)).lower(chunk)


@cache
def _compile(density: Callable, exponential: bool, width: int, device: Any) -> Any:
    kernel = density, exponential, width
    return kept_program(kernel, (device,), lambda: lowered(*kernel, device).compile())


def derivatives(
    density: Callable, exponential: bool, arguments: np.ndarray, counts: np.ndarray | int = 1
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each observation's log density, gradient and Hessian, under `of_row` or `of_firm`."""
    size, width = arguments.shape
    chunks = np.ones((-(-size // _CHUNK), _CHUNK, width + 1))
    first, second = np.triu_indices(width)
    flat = chunks.reshape(-1, width + 1)
    flat[:size, :-1], flat[:size, -1] = arguments, counts
    with jax.enable_x64(True):
        placed = [jax.device_put(chunk.T) for chunk in chunks]
        program = _compile(density, exponential, width, placed[0].device)
        found = jax.device_get(list(map(program, placed)))
    values, slopes, curvatures = (np.hstack(parts).T[:size] for parts in zip(*found, strict=True))
    hessians = np.empty((size, width, width))
    hessians[:, first, second] = hessians[:, second, first] = curvatures
    return values[:, 0], slopes[:, first == second], hessians
