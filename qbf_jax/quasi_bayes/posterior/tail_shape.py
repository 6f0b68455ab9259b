"""A quick look at what the top values say of xi, free of the prior and of a finite frontier.

This is the profile likelihood of the generalised Pareto law, which also has heavy tails.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np

from qbf_jax.quasi_bayes.posterior.priors import XiPrior
from qbf_jax.quasi_bayes.posterior.problem import Observed

# theta is xi over the Pareto scale, in units of Y(k0) - Y(k_max). Below 0 the tail has an end.
_THETA = np.expm1(np.sinh(np.linspace(-2.4, 2.4, 29) - 0.005))


def tail_shape(observed: Observed, bounds: XiPrior) -> tuple[Any, Any, Any]:
    """The last three of one point's `Checks`. Single precision is ample for a test."""
    offsets, count, k0, low, high, theta = (
        jnp.asarray(value, jnp.float32)
        for value in (observed.offsets, observed.count - 1, observed.k0, *bounds[:2], _THETA)
    )
    excess = jnp.where(jnp.arange(len(offsets)) < count, 1 - offsets, 0)
    # Logarithms dominate the cost, so four terms share each.
    read = jnp.log(jnp.prod(1 + theta * excess.reshape(4, -1, 1), axis=0)).sum(axis=0)
    total = read + (k0 - 1) * jnp.log1p(theta)

    def log_likelihood(xi: Any) -> Any:
        return jnp.nan_to_num(count * jnp.log(theta / xi) - total / xi - read, nan=-np.inf)

    # Below -1 the likelihood is unbounded, so the free fit goes no further than the bounds.
    free_xi = jnp.maximum(total / count, jnp.minimum(low, -1))
    free, within = log_likelihood(free_xi), log_likelihood(jnp.clip(free_xi, low, high)).max()
    best, finite = free.max(), free[: np.sum(_THETA < 0)].max()
    return free_xi[free.argmax()], 2 * (best - within), 2 * (best - finite)
