"""The full likelihood: every order statistic from Y(k0) to Y(k_max), the scale integrated out."""

import jax.numpy as jnp
from jax import Array

from qbf_jax.quasi_bayes.likelihood.ratio import Rank


def full_log_likelihood(
    log_first: Array, sum_log: Array, log_last: Array, k0: Rank, k_max: Rank, rho: Array
) -> Array:
    """Of the frontier q and rho = -1/xi, up to a constant.

    The logs are those of d_j = q - Y(j), for j = k0, ..., k_max.
    """
    return (
        (k_max - k0) * jnp.log(rho)
        + (rho - 1) * sum_log
        + rho * ((k0 - 1) * log_first - k_max * log_last)
    )
