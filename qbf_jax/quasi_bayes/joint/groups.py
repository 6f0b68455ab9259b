"""NumPyro sites with a value for each group, inside whatever plates the user has opened."""

from typing import Any

import jax.numpy as jnp
import numpyro
from jax import Array
from numpyro.distributions import Normal

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.joint.exceedances import Exceedances
from qbf_jax.quasi_bayes.joint.priors import PRIORS


class GroupSites:
    """Here groups and rows are the last axis, as in `Exceedances`.

    In the sites they are the last axis that the user's plates leave free.
    """

    def __init__(self, best: Exceedances) -> None:
        self._codes, self._shape = best.group, jnp.shape(best.spread)
        self._plate = numpyro.plate("best_group", len(best.group_labels))
        if jnp.ndim(best.threshold) < -self._plate.dim:
            raise InputError(
                "joint_model has its own plate of firms, and another would count each many times. "
                "Call it outside the plate, and index your parameters by best.group."
            )

    def to_site(self, values: Array) -> Array:
        return jnp.moveaxis(values, -1, self._plate.dim)

    def standard(self, name: str) -> Array:
        return self._sample(name, Normal())

    def positive(self, name: str) -> Array:
        """The site is standard normal, so that a sampler's default start lies within the prior."""
        median, spread = PRIORS[name]
        return median * jnp.exp(spread * self.standard(name))

    def weights(self, name: str, centre: Any, spread: Any) -> Array:
        shape = (*self._shape, jnp.shape(spread)[-1])
        both = (jnp.broadcast_to(values, shape) for values in (centre, spread))
        prior = Normal(*(jnp.moveaxis(values, -2, self._plate.dim - 1) for values in both))
        return self._sample(name, prior.to_event(1))

    def _sample(self, name: str, prior: Any) -> Array:
        with self._plate:
            found = jnp.asarray(numpyro.sample(f"best_{name}_coordinate", prior))
        return jnp.moveaxis(found, self._plate.dim - prior.event_dim, -1 - prior.event_dim)

    def by_row(self, values: Any) -> Array:
        """From (..., groups) to what broadcasts against (..., rows)."""
        return self._of_rows(values, "(g),(k)->(k)")

    def combine(self, columns: Any, weights: Array) -> Array:
        """Each row's columns times its own group's weights."""
        return jnp.sum(columns * self._of_rows(weights, "(g,m),(k)->(k,m)"), axis=-1)

    def _of_rows(self, values: Any, signature: str) -> Array:
        if self._plate.size == 1:
            return values
        pick = jnp.vectorize(lambda own, codes: own[codes], signature=signature)
        return pick(values, self._codes)
