"""Where a NumPyro prior has its weight. Its `log_prob` need not say, and nor need its `support`."""

from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro.distributions.transforms import AbsTransform, ComposeTransform, Transform

Bounds = tuple[Any, Any]


def namespace(*values: Any) -> Any:
    """JAX if any value is its array, traced or not. Otherwise NumPy, which keeps float64."""
    return jnp if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)) else np


def support_bounds(prior: dist.Distribution | None) -> Bounds:
    """The least and the greatest value: infinite if there is none, JAX arrays if made of them."""
    support: Any = getattr(prior, "support", None)
    while hasattr(support, "base_constraint"):
        support = support.base_constraint
    low, high = getattr(support, "lower_bound", -np.inf), getattr(support, "upper_bound", np.inf)
    if isinstance(prior, dist.MixtureSameFamily):
        return _envelope_of_batch(prior.component_distribution)
    if isinstance(prior, dist.MixtureGeneral):
        return _envelope(list(map(support_bounds, prior.component_distributions)))
    if isinstance(prior, dist.ExpandedDistribution | dist.MaskedDistribution | dist.Independent):
        return support_bounds(prior.base_dist)
    # Named laws such as LogNormal and Pareto are transformed too, but declare their support.
    if type(prior) in (dist.TransformedDistribution, dist.FoldedDistribution):
        return reduce(_image, prior.transforms, support_bounds(prior.base_dist))  # type: ignore[union-attr]
    return low, high


def _envelope(parts: list[Bounds]) -> Bounds:
    xp, (lows, highs) = namespace(parts), zip(*parts, strict=True)
    return reduce(xp.minimum, lows), reduce(xp.maximum, highs)


def _envelope_of_batch(components: dist.Distribution) -> Bounds:
    bounds = support_bounds(components)
    low, high = (namespace(bounds).broadcast_to(end, components.batch_shape) for end in bounds)
    return low.min(axis=-1), high.max(axis=-1)


def _image(bounds: Bounds, transform: Transform) -> Bounds:
    """A bijection of one number is monotone, so it carries ends to ends."""
    if isinstance(transform, ComposeTransform):
        return reduce(_image, transform.parts, bounds)
    low, high = bounds
    if isinstance(transform, AbsTransform):
        xp = namespace(bounds)
        return xp.maximum(xp.maximum(low, -high), 0.0), xp.maximum(-low, high)
    ends = [_carry(transform, end) for end in bounds]
    xp = namespace(ends)
    low, high = xp.minimum(*ends), xp.maximum(*ends)
    return xp.where(xp.isnan(low), -np.inf, low), xp.where(xp.isnan(high), np.inf, high)


def _carry(transform: Transform, end: Any) -> Any:
    if namespace(transform, end) is np:
        with np.errstate(all="ignore"), jax.ensure_compile_time_eval():
            return np.asarray(transform(np.asarray(end, dtype=float)), dtype=float)
    # An infinite end would make the gradient in the transform's parameters NaN.
    finite = jnp.isfinite(end)
    limit = jax.lax.stop_gradient(transform(end))
    return jnp.where(finite, transform(jnp.where(finite, end, 0.5)), limit)
