"""Two operations on many rows, with gradients arranged for a processor's cache."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BothWays:
    """`vector @` this is `vector @ matrix`. XLA would transpose the matrix for every gradient."""

    matrix: Any
    transposed: Any

    def __rmatmul__(self, vector: Array) -> Array:
        return _product(vector, self)


def both_ways(matrix: np.ndarray) -> BothWays:
    return BothWays(matrix, np.ascontiguousarray(matrix.T))


@jax.custom_vjp
def _product(vector: Array, both: BothWays) -> Array:
    return vector @ both.matrix


_product.defvjp(
    lambda vector, both: (vector @ both.matrix, both),
    lambda both, pull: (pull @ both.transposed, None),
)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def summed(term: Callable[[Any, Any], Array], shared: Any, parts: Any) -> Array:
    """The sum of `term(shared, part)` over the first axis of `parts`.

    Each part is differentiated at once, so that its intermediate values never leave the cache.
    """
    return _each(partial(term, shared), parts).sum()


def _each(function: Callable, parts: Any) -> Any:
    """In turn on a processor. A GPU takes all at once, since each turn would launch kernels."""
    return jax.lax.platform_dependent(
        parts, cpu=partial(jax.lax.map, function), default=jax.vmap(function)
    )


def _sum_and_gradient(term: Callable, shared: Any, parts: Any) -> tuple[Array, tuple]:
    values, (of_shared, of_parts) = _each(partial(jax.value_and_grad(term, (0, 1)), shared), parts)
    return values.sum(), (jax.tree.map(partial(jnp.sum, axis=0), of_shared), of_parts)


summed.defvjp(
    _sum_and_gradient, lambda _, gradient, pull: jax.tree.map(lambda one: pull * one, gradient)
)
