"""The latent sites of `frontier_model`, and what it must know of the model around it."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from numpyro.distributions import Distribution, MaskedDistribution, constraints

from qbf_jax.errors import InputError
from qbf_jax.findings import warn
from qbf_jax.quasi_bayes.tails.tails import Tails


class Coordinate(Distribution):
    """A real number for each point, whose density is a prior's times the Jacobian of the map.

    NumPyro counts every factor as likelihood, so the prior has to belong to the latent site.
    The map reaches only values that the data allow, and a draw from the prior may be none of them.
    So a draw travels beside its coordinate, and `sample`, with which chains start, stays undefined.
    """

    pytree_data_fields = ("log_density", "draw", "impossible")

    def __init__(
        self,
        log_density: Callable[[Array], Array],
        draw: Callable[[Array], tuple[Array, Array]],
        impossible: Any,
        in_plate: bool,
    ) -> None:
        self.log_density, self.draw, self.impossible = log_density, draw, impossible
        shape = jnp.shape(impossible)
        super().__init__(shape * in_plate, shape * (not in_plate))

    @property
    def support(self) -> Any:  # type: ignore[override]
        return constraints.real_vector if self.event_shape else constraints.real

    def sample_with_intermediates(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Any:
        coordinate, value = self.draw(key)
        return coordinate, [value]

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        terms = jnp.vectorize(self.log_density, signature="(n)->(n)")(value)
        terms = jnp.where(self.impossible, -jnp.inf, terms)
        return terms.sum(axis=-1) if self.event_shape else terms

    def mask(self, mask: Any) -> MaskedDistribution:
        return _Masked(self, mask)


class _Masked(MaskedDistribution):
    """`Predictive` masks every site, and NumPyro's own mask would drop the draw."""

    def sample_with_intermediates(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Any:
        return self.base_dist.sample_with_intermediates(key, sample_shape)

    def mask(self, mask: Any) -> MaskedDistribution:
        return _Masked(self, mask)


def sample_site(name: str, law: Coordinate) -> tuple[Array, Array | None]:
    """The site's coordinate and, if it was drawn from the prior, that draw."""
    with numpyro.handlers.trace() as sites:
        coordinate = jnp.asarray(numpyro.sample(name, law))
    (site,) = sites.values()
    return coordinate, next(iter(site["intermediates"]), None)


def point_plate(n_points: int) -> numpyro.plate | None:
    """A plate of the points, unless the enclosing model has one."""
    with numpyro.handlers.trace() as sites:
        own = numpyro.plate("tails_point", n_points)
    (site,) = sites.values()
    plates = site["cond_indep_stack"]
    if [(plate.dim, plate.size) for plate in plates] not in ([], [(-1, n_points)]):
        found = ", ".join(f"{plate.name!r} of {plate.size}" for plate in plates)
        raise InputError(
            f"frontier_model stands in the plate {found}, and its tails have {n_points} points. "
            "Use one plate, with a member for each point and no subsampling, or none."
        )
    return None if plates else own


def warn_of_overlap(tails: Tails, *priors: Any) -> None:
    """If points draw on the same rows, and their priors may depend on one parameter."""
    n_groups = len(np.unique(tails.group))
    is_computed = any(isinstance(leaf, Array) for leaf in jax.tree.leaves(priors))
    if n_groups < len(tails) and is_computed and (shared := _shared_sites(len(tails))):
        warn(
            "overlapping_points",
            f"These points overlap, since they draw on the same firms, and their priors appear to "
            f"share the site {shared[0]!r}. The model then counts each firm many times, and its "
            "intervals are too short. Take one point from each group, or use joint_model.",
        )


def _shared_sites(n_points: int) -> list[str]:
    """The enclosing model's parameters so far, but for those with a value for each point."""
    # NumPyro has no public way to see the handlers in force. Without this one, nothing is said.
    handlers = getattr(numpyro.primitives, "_PYRO_STACK", ())
    traces = [one.trace for one in handlers if isinstance(one, numpyro.handlers.trace)]
    return [
        name
        for name, site in (traces[-1] if traces else {}).items()
        if site["type"] == "param" or (site["type"] == "sample" and not site["is_observed"])
        if jnp.shape(site["value"]) != (n_points,) or getattr(site["fn"], "event_shape", None)
        if not isinstance(site["fn"], Coordinate)
    ]
