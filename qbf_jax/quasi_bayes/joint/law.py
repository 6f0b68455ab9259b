"""How far a row lies above a high threshold, given the frontier. Lengths are in logs.

    P(excess > x) = (G(gap - x) / G(gap))^rho        G(d) = 1 - exp(-kappa blur softplus(d / blur))

Without kappa and blur, this is a generalised Pareto distribution that ends at the frontier.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

_LEAST_GAP = 1e-4
_LEAST_BLUR = 1e-15  # Its square is still a float32.
FAR = 30.0  # beyond which a softplus is an exponential
_SERIES_LIMIT = 0.05
OUTLIER_SCALE, OUTLIER_SHAPE = 3.0, 2  # of a Lomax distribution, in gaps
_WIDEST_SEARCH = 32.0  # for the log of a quantile over the gap


class Tail(NamedTuple):
    gap: Any  # from the threshold to the frontier
    rho: Any
    kappa: Any
    blur: Any
    outlier_share: Any


def make_tail(gap: Any, rho: Any, kappa: Any, blur: Any, outlier_share: Any) -> Tail:
    """Where the frontier sinks to the threshold or under it, the law crowds against the threshold.

    The blur reaches blur / rho beyond the frontier, and at most a gap. So it cannot stand in for
    the gap, and the gradient always leads back to the rows.
    """
    gap = jnp.where(
        gap > _LEAST_GAP, gap, _LEAST_GAP**2 / (2 * _LEAST_GAP - jnp.minimum(gap, _LEAST_GAP))
    )
    return Tail(gap, rho, kappa, jnp.minimum(blur, gap * jnp.minimum(rho, 1)), outlier_share)


def _log_mass(tail: Tail, depth: Array) -> tuple[Array, Array]:
    """At this depth under the frontier, the logs of G / kappa and of the hazard G' / G."""
    blur = jnp.maximum(tail.blur, _LEAST_BLUR)
    steps = depth / blur
    is_inside = steps > 0
    # Far beyond the frontier the hazard is constant, and must not be a difference of huge logs.
    near = jnp.maximum(jnp.where(is_inside, -steps, steps), -FAR)
    rounding = jnp.log1p(jnp.exp(near))
    softened = jnp.where(is_inside, depth, 0) + blur * rounding
    faded = tail.kappa * softened
    log_mass = jnp.log(softened) + _log_mean_decay(faded)
    log_slope = jnp.where(is_inside, 0, near) - rounding - faded
    return log_mass + jnp.minimum(steps + FAR, 0), log_slope - log_mass


def _log_mean_decay(length: Array) -> Array:
    """The log of (1 - exp(-length)) / length, with the right slope at zero."""
    is_short = length < _SERIES_LIMIT
    short, long = jnp.where(is_short, length, 0), jnp.where(is_short, 1, length)
    series = -short / 2 + short**2 / 24 - short**4 / 2880 + short**6 / 181_440
    return jnp.where(is_short, series, jnp.log(-jnp.expm1(-long) / long))


def _log_outlier_survival(tail: Tail, excess: Array) -> Array:
    return -OUTLIER_SHAPE * jnp.log1p(excess / (OUTLIER_SCALE * tail.gap))


def _mixed(tail: Tail, excess: Array, usual: Array, outlying: Array) -> Array:
    """The log of the mixture of two densities, or probabilities, whose logs are given."""
    share = tail.outlier_share
    usual = jnp.where((tail.blur == 0) & (excess >= tail.gap), -jnp.inf, usual)
    is_possible = (share > 0) | (usual > -jnp.inf)
    # Weights stay outside the logs, so that a share of zero has a derivative.
    peak = jnp.where(share > 0, jnp.maximum(usual, outlying), usual)
    peak = jax.lax.stop_gradient(jnp.where(is_possible, peak, outlying))
    rest = outlying - peak
    total = (1 - share) * jnp.exp(usual - peak) + share * jnp.exp(jnp.where(rest < FAR, rest, FAR))
    return jnp.where(is_possible, peak + jnp.log(jnp.where(is_possible, total, 1)), -jnp.inf)


@jax.jit
def log_density(tail: Tail, excess: Array) -> Array:
    (log_mass, log_hazard), whole = _log_mass(tail, tail.gap - excess), _log_mass(tail, tail.gap)[0]
    usual = log_hazard + jnp.log(tail.rho) + tail.rho * (log_mass - whole)
    outlying = jnp.log(OUTLIER_SHAPE / (OUTLIER_SCALE * tail.gap + excess))
    return _mixed(tail, excess, usual, outlying + _log_outlier_survival(tail, excess))


@jax.jit
def log_survival(tail: Tail, excess: Array) -> Array:
    log_share = _log_mass(tail, tail.gap - excess)[0] - _log_mass(tail, tail.gap)[0]
    return _mixed(tail, excess, tail.rho * log_share, _log_outlier_survival(tail, excess))


@jax.jit
def quantile(tail: Tail, probability: Array) -> Array:
    """By bisection, since the mixture has no inverse, and differentiated implicitly."""
    target = jnp.log1p(-jnp.where(probability < 1, probability, 0))
    fixed, goal = jax.lax.stop_gradient((tail, jnp.where(probability < 1, target, -jnp.inf)))

    def halve(step: Array, low: Array) -> Array:
        middle = low + jnp.ldexp(jnp.asarray(_WIDEST_SEARCH, low.dtype), -step)
        return jnp.where(log_survival(fixed, fixed.gap * jnp.exp(middle)) > goal, middle, low)

    shape = jnp.broadcast_shapes(*map(jnp.shape, (*tail, goal)))
    low = jnp.full(shape, -_WIDEST_SEARCH, goal.dtype)
    low = jax.lax.fori_loop(0, jnp.finfo(goal.dtype).nmant + 8, halve, low)
    excess = fixed.gap * jnp.exp(low)
    miss = log_survival(tail, excess) - target
    inverse_hazard = jnp.exp(log_survival(fixed, excess) - log_density(fixed, excess))
    return excess + (miss - jax.lax.stop_gradient(miss)) * inverse_hazard
