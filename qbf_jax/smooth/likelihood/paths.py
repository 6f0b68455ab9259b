"""A firm's inefficiency over time: a Markov chain on the law's nodes, summed out exactly."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special
from jax import Array

from qbf_jax.smooth.likelihood.law import LEAST_LOG, Nodes, node_terms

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
    outlying: Array,
) -> Array:
    """Each firm's, by the forward algorithm. The last four arguments are (periods, firms).

    A row's density at a node is `usual` times the node's own, plus `outlying`.
    """
    return _forward(nodes, weight, steps, residual, variance, usual, outlying)[0]


def _forward(nodes: Nodes, weight: Array, steps: Array, *by_period: Array) -> tuple[Array, tuple]:
    def advance(expected: Array, given: tuple[Array, ...]) -> tuple[Array, tuple[Array, ...]]:
        step, residual, variance, usual, outlying = given
        density = node_terms(nodes, residual, variance)[0]
        joint = expected * (usual * density + outlying)
        scale = 1 / joint.sum(axis=0)
        return step.T @ joint * scale, (expected, density, scale)

    first = jnp.broadcast_to(weight[:, None], (len(weight), by_period[0].shape[1]))
    # Nothing follows the last period, so its step may be any matrix whose rows sum to 1.
    steps = jnp.pad(steps, ((0, 1), (0, 0), (0, 0)), constant_values=1 / len(weight))
    _, kept = jax.lax.scan(advance, first, (steps, *by_period))
    return -jnp.log(kept[2]).sum(axis=0), (nodes, (steps, *by_period, *kept))


def _backward(given: tuple, pull: Array) -> tuple[Array | None, ...]:
    """The backward algorithm, which gives every derivative in one pass."""
    nodes, kept = given

    def retreat(ahead: Array, given: tuple) -> tuple[Array, tuple[Array, Array]]:
        step, residual, variance, usual, outlying, expected, density, scale = given
        seen, behind = (usual * density + outlying) * scale, step @ ahead
        precision = 1 / (variance + nodes.widths[:, None] ** 2)
        slope = (residual - nodes.centres[:, None]) * precision
        by_row = expected * behind
        parts = by_row * density * slope, by_row * density * (slope**2 - precision), by_row
        # Any more arithmetic on these sums, and XLA fuses them into one loop without vectors.
        sums = jnp.stack([part.sum(axis=0) for part in parts])
        return seen * behind, ((expected * seen) @ ahead.T, sums)

    *_, usual, outlying, _, density, scale = kept
    last = jnp.broadcast_to(pull, density.shape[1:])
    first, found = jax.lax.scan(retreat, last, kept, reverse=True)
    downhill, by_spread, by_outlying = jnp.moveaxis(found[1], 1, 0) * scale
    # A row's chances of being usual and of being an outlier add up to 1.
    by_usual = (pull - outlying * by_outlying) / jnp.where(usual > 0, usual, 1)
    changes = -usual * downhill, usual * by_spread / 2, by_usual, by_outlying
    return None, first.sum(axis=1), found[0][:-1], *changes


path_log_likelihood.defvjp(_forward, _backward)
