"""A firm's inefficiency over time: a Markov chain on the law's nodes, summed out exactly."""

from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special
from jax import Array

from qbf_jax.smooth.law import LEAST_LOG, Nodes, node_terms

_LEAST_STEP = 0.6  # of the spacing


def transitions(weight: Any, correlation: Any) -> Any:
    """Shape (..., from, to): the step between nodes under a Gaussian copula."""
    xp = weight.__array_namespace__()
    erfinv = scipy.special.erfinv if xp is np else jax.lax.erf_inv
    eye = np.eye(weight.shape[-1])
    middle = weight @ xp.asarray(np.cumsum(eye, axis=1) - eye / 2, dtype=weight.dtype)
    score = 2**0.5 * erfinv((2 * middle - 1) * (1 - 1e-5))
    # XLA would otherwise work each score out anew for every pair of nodes.
    score = score if xp is np else jax.lax.optimization_barrier(score)
    before, after, correlation = score[..., None], score[..., None, :], correlation[..., None, None]
    # A firm that could not leave its node would make the likelihood ripple as the nodes move.
    spacing = (score @ xp.asarray(np.gradient(eye, axis=1), dtype=weight.dtype))[..., None]
    variance = ((1 - correlation**2) ** 2 + (_LEAST_STEP * spacing) ** 4) ** 0.5
    gap = (after - correlation * before) ** 2 / variance
    step = weight[..., None, :] * xp.exp(xp.maximum((after**2 - gap) / 2, LEAST_LOG)) + 1e-12
    return step / step.sum(axis=-1, keepdims=True)


@jax.custom_vjp
def path_log_likelihood(
    nodes: Nodes,
    weight: Array,
    steps: Array,
    residual: Array,
    variance: Array,
    usual: Array,
    stray: Array,
) -> Array:
    """Each firm's, by the forward algorithm. The last four arguments are (periods, firms).

    A row's density at a node is `usual` times the node's own, plus `stray`.
    """
    return _forward(nodes, weight, steps, residual, variance, usual, stray)[0]


def _over_nodes(values: Array) -> Array:
    return reduce(jnp.add, list(values))  # Unrolled, it fuses with what it sums.


def _forward(
    nodes: Nodes,
    weight: Array,
    steps: Array,
    residual: Array,
    variance: Array,
    usual: Array,
    stray: Array,
) -> tuple[Array, tuple]:
    def advance(expected: Array, given: tuple[Array, ...]) -> tuple[Array, tuple[Array, ...]]:
        step, residual, variance, usual, stray = given
        density = node_terms(nodes, residual, variance)[0]
        joint = expected * (usual * density + stray)
        total = _over_nodes(joint)
        return step.T @ joint / total, (expected, density, total)

    first = jnp.broadcast_to(weight[:, None], (len(weight), residual.shape[1]))
    by_period = jnp.pad(steps, ((0, 1), (0, 0), (0, 0))), residual, variance, usual, stray
    _, kept = jax.lax.scan(advance, first, by_period)
    return jnp.log(kept[2]).sum(axis=0), (nodes, (*by_period, *kept))


def _backward(given: tuple, pull: Array) -> tuple[Array | None, ...]:
    """The backward algorithm, which gives every derivative in one pass."""
    nodes, kept = given

    def retreat(ahead: Array, given: tuple) -> tuple[Array, tuple[Array, Array]]:
        step, residual, variance, usual, stray, expected, density, total = given
        _, distance, precision = node_terms(nodes, residual, variance)
        seen, behind = (usual * density + stray) / total, step @ ahead
        by_row = expected * behind
        share = by_row * density
        by_residual = -usual * _over_nodes(share * distance * precision)
        by_variance = usual * _over_nodes(share * (distance**2 - 1) * precision**2) / 2
        changes = by_residual, by_variance, _over_nodes(share), _over_nodes(by_row)
        return seen * behind, ((expected * seen) @ ahead.T, jnp.stack(changes) / total)

    # Nothing follows the last period, so its step may be any matrix whose rows sum to 1.
    steps = kept[0].at[-1].set(1 / len(nodes.centres))
    last = jnp.broadcast_to(pull, kept[-2].shape[1:])
    first, changes = jax.lax.scan(retreat, last, (steps, *kept[1:]), reverse=True)
    return None, first.sum(axis=1), changes[0][:-1], *jnp.moveaxis(changes[1], 1, 0)


path_log_likelihood.defvjp(_forward, _backward)
