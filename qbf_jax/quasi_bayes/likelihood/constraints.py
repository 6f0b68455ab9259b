"""The supports of the two distributions. NumPyro's own ordered vector would reject ties."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from numpyro.distributions import constraints, transforms

from qbf_jax.errors import InputError


class RisingAboveOne(constraints.ParameterFreeConstraint):
    """1 < u_1 <= ... <= u_L."""

    event_dim = 1

    def __call__(self, x: Any) -> Array:
        rising = jnp.all(x[..., 1:] >= x[..., :-1], axis=-1)
        return rising & (x[..., 0] > 1) & jnp.isfinite(x[..., -1])

    def feasible_like(self, prototype: Any) -> Array:
        return jnp.broadcast_to(2.0 + jnp.arange(prototype.shape[-1]), prototype.shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RisingAboveOne)

    def __hash__(self) -> int:
        return hash(RisingAboveOne)


@transforms.biject_to.register(RisingAboveOne)
def _onto_rising_above_one(constraint: RisingAboveOne) -> transforms.Transform:
    rising_above_zero = [transforms.OrderedTransform(), transforms.ExpTransform()]
    return transforms.ComposeTransform([*rising_above_zero, transforms.AffineTransform(1.0, 1.0)])


class Receding(constraints.Constraint):
    """Values that start short of `frontier` and move in order towards `threshold`."""

    event_dim = 1

    def __init__(self, frontier: Any, threshold: Any) -> None:
        self.frontier, self.threshold = frontier, threshold

    def __call__(self, x: Any) -> Array:
        frontier = jnp.expand_dims(self.frontier, -1)
        threshold = jnp.expand_dims(self.threshold, -1)
        side = jnp.sign(frontier - threshold)
        within = (side * (frontier - x) > 0) & (side * (x - threshold) >= 0)
        return jnp.all(within, axis=-1) & jnp.all(side * jnp.diff(x, axis=-1) <= 0, axis=-1)

    def feasible_like(self, prototype: Any) -> Array:
        return _onto_receding(self)(jnp.zeros(jnp.shape(prototype)))

    def tree_flatten(self) -> tuple[Any, Any]:
        return (self.frontier, self.threshold), (("frontier", "threshold"), {})


@transforms.biject_to.register(Receding)
def _onto_receding(constraint: Receding) -> transforms.Transform:
    """Through rising shares of the way from the frontier to the threshold."""
    frontier = jnp.expand_dims(constraint.frontier, -1)
    way = jnp.expand_dims(constraint.threshold, -1) - frontier
    return transforms.ComposeTransform([_RisingShares(), transforms.AffineTransform(frontier, way)])


class _RisingShares(transforms.ParameterFreeTransform):
    """The running sums of a simplex. Zeros map to even steps, however many there are."""

    domain = constraints.real_vector
    codomain = constraints.ordered_vector

    def __call__(self, x: Any) -> Array:
        return jnp.cumsum(jnp.exp(self._log_steps(x)), axis=-1)[..., :-1]

    def _inverse(self, y: Any) -> Array:
        log_steps = jnp.log(jnp.diff(y, axis=-1, prepend=0.0, append=1.0))
        return log_steps[..., :-1] - log_steps[..., -1:]

    def log_abs_det_jacobian(self, x: Any, y: Any, intermediates: Any = None) -> Array:
        return self._log_steps(x).sum(axis=-1)

    @staticmethod
    def _log_steps(x: Any) -> Array:
        return jax.nn.log_softmax(jnp.concatenate([x, jnp.zeros_like(x[..., :1])], axis=-1))


def fill_padding(x: Any, count: Any) -> Array:
    """With the last of the first `count` entries in place of all later ones."""
    places, last = jnp.arange(x.shape[-1]), jnp.expand_dims(count, -1) - 1
    return jnp.where(places < last, x, jnp.where(places == last, x, 0).sum(axis=-1, keepdims=True))


class Padded(constraints.Constraint):
    """The first `count` entries meet `whole`, and the others may be anything."""

    event_dim = 1

    def __init__(self, whole: constraints.Constraint, count: Any) -> None:
        self.whole, self.count = whole, count

    def __call__(self, x: Any) -> Any:
        return self.whole(fill_padding(x, self.count))

    def feasible_like(self, prototype: Any) -> Any:
        return self.whole.feasible_like(prototype)

    def tree_flatten(self) -> tuple[Any, Any]:
        return (self.whole, self.count), (("whole", "count"), {})


@transforms.biject_to.register(Padded)
def _refuse_padding(constraint: Padded) -> transforms.Transform:
    raise InputError(
        "Padding has no distribution, so points with unequal numbers of ranks can be observed or "
        "simulated, but not latent. Pass obs, or give each point a site of its own."
    )
