"""The paper's likelihood: the joint limiting density of self-normalised extreme quantiles.

The density is a closed-form factor times an integral over the two normalising order statistics.
This module has the factor and the reduced, one-dimensional form of the integral.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln, logsumexp
from jax.typing import ArrayLike

Rank = Array | int


class Ratios(NamedTuple):
    """All that the density needs to know of u_1 <= ... <= u_L and their ranks."""

    excess: Array  # u_1 - 1, kept apart from the 1 so that it keeps its digits
    sum_log: Array  # sum of log u_l
    log_last: Array  # log u_L
    length: Rank  # L
    k0: Rank
    h0: Rank
    h_last: Rank
    first_skip: Rank = 0  # h_1 - h0 - 1
    skipped_term: ArrayLike = 0.0  # from `skipped_ranks_term`

    @property
    def may_skip_first(self) -> bool:
        return isinstance(self.first_skip, Array) or self.first_skip > 0


# A rule for integrating over v = log(e^y - 1), for y in (0, log u_1): v, y and the log weights.
Nodes = tuple[Array, Array, Array]
Rule = Callable[[Ratios, Array], Nodes]

_LEGENDRE = np.polynomial.legendre.leggauss(128)
_LAGUERRE = np.polynomial.laguerre.laggauss(8)
_LEAST_SHARE = {"float32": 1e-19, "float64": 1e-37}


@jax.custom_jvp
def _vector_log(x: Array) -> Array:
    """For x in float32's range. A float64 logarithm would keep XLA from vectorising its loop."""
    rough = jnp.log(x.astype(jnp.float32)).astype(x.dtype)
    if x.dtype == jnp.float32:
        return rough
    error = x * jnp.exp(-rough) - 1
    return rough + error - error**2 / 2


_vector_log.defjvps(lambda tangent, _, x: tangent / x)


def precise_nodes(ratios: Ratios, rho: Array) -> Nodes:
    """Gauss-Legendre in T, where y = T^4 log u_1. Serves any ranks."""
    t = jnp.asarray((_LEGENDRE[0] + 1) / 2, rho.dtype)
    weight = jnp.asarray(_LEGENDRE[1] / 2, rho.dtype)
    y = t**4 * jnp.log1p(ratios.excess)
    log_dy_dv = jnp.log(-jnp.expm1(-y))
    return y + log_dy_dv, y, jnp.log(4 * weight * y / t) - log_dy_dv


def fast_nodes(ratios: Ratios, rho: Array) -> Nodes:
    """Gauss-Laguerre, downwards from the upper limit. For h_1 = h0 + 1 only.

    The integrand is then close to exponential in v, so a few nodes at its own rate suffice.
    """
    depth = jnp.asarray(_LAGUERRE[0], rho.dtype)
    log_weight = jnp.asarray(np.log(_LAGUERRE[1]) + _LAGUERRE[0], rho.dtype)
    # The log slope runs from rho k0 at v = -inf to rho h0 - spacing at +inf.
    far_slope = rho * ratios.k0
    near_slope = jnp.maximum(rho * ratios.h0 - (ratios.h0 - ratios.k0), 0.5 * far_slope)
    rate = far_slope + (near_slope - far_slope) * ratios.excess / (2 + ratios.excess)
    v = jnp.log(ratios.excess) - depth / rate
    y = jnp.maximum(v, 0) + _vector_log(1 + jnp.exp(-jnp.abs(v)))
    return v, y, log_weight - jnp.log(rate)


def skipped_ranks_term(log_u: Array, rho: Array, ranks: Any) -> Array:
    """What the ranks left out between h_1 and h_L add to the log density. They may repeat."""
    skipped = jnp.maximum(jnp.diff(jnp.asarray(ranks, log_u.dtype)) - 1, 0)
    rise = jnp.where(skipped > 0, jnp.diff(log_u), 1)
    log_gaps = rho * log_u[1:] + jnp.log(-jnp.expm1(-rho * rise))
    return jnp.sum(skipped * log_gaps - gammaln(skipped + 1))


def log_closed_factor(ratios: Ratios, rho: Array) -> Array:
    """The part of the density that stands outside the integral, in either form."""
    return (
        ratios.length * jnp.log(rho)
        + (rho - 1) * ratios.sum_log
        + ratios.skipped_term
        - gammaln(jnp.asarray(ratios.first_skip + 1, rho.dtype))
    )


def reduced_log_density(ratios: Ratios, rho: Array, rule: Rule = precise_nodes) -> Array:
    """The log density of u at rho = -1/xi, by the one-dimensional integral."""
    k0, h0, h_last = (jnp.asarray(h, rho.dtype) for h in (ratios.k0, ratios.h0, ratios.h_last))
    v, y, log_weight = rule(ratios, rho)
    log_w = rho * (v - y)
    # Where u_1 is huge, w rounds to 1; the floor keeps the logarithm and its gradient finite.
    one_minus_w = jnp.maximum(-jnp.expm1(log_w), _LEAST_SHARE[rho.dtype.name])
    log_terms = (
        log_weight
        + k0 * log_w
        + (h0 - k0 - 1) * _vector_log(one_minus_w)
        + (rho * (h0 + ratios.first_skip) - 1) * y
    )
    if ratios.may_skip_first:
        rise = rho * (jnp.log1p(ratios.excess) - y)
        log_terms += ratios.first_skip * (rise + jnp.log(-jnp.expm1(-rise)))
    return (
        log_closed_factor(ratios, rho)
        - rho * h_last * ratios.log_last
        + gammaln(h_last)
        - gammaln(k0)
        - gammaln(h0 - k0)
        + jnp.log(rho)
        + logsumexp(log_terms)
    )
