"""The full likelihood: every order statistic from Y(k0) to Y(k_max), the scale integrated out."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array


class Shortfalls(NamedTuple):
    """All that the likelihood needs to know of d_j = q - Y(j), for j = k0, ..., k_max."""

    log_first: Array
    sum_log: Array
    log_last: Array
    k0: Array | int
    k_max: Array | int


def full_log_likelihood(shortfalls: Shortfalls, rho: Array) -> Array:
    """The log-likelihood of the frontier and rho = -1/xi, up to a constant."""
    log_first, sum_log, log_last, k0, k_max = shortfalls
    return (
        (k_max - k0) * jnp.log(rho)
        + (rho - 1) * sum_log
        + rho * ((k0 - 1) * log_first - k_max * log_last)
    )
