"""The log posterior of `joint_model` for one group, as a function of one vector, in spreads."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from qbf_jax.curves.disposal import log_penalty
from qbf_jax.quasi_bayes.joint import law
from qbf_jax.quasi_bayes.joint.curve import Curve, CurvePrior, Parameters, draw_frontier, draw_rho
from qbf_jax.quasi_bayes.joint.priors import OUTLIER_SHARE, PRIORS


class Problem(NamedTuple):
    excess: Any
    is_read: Any
    curve: Curve  # Its matrices are transposed.
    prior: CurvePrior  # without the axis of groups
    slope_base: Any
    slope_columns: Any
    softness: Any  # of the edge, during the warm-up


class OneGroup:
    """`Rows` of one group, for parameters whose first axes are draws."""

    def by_row(self, values: Any) -> Any:
        return values[..., None]

    def combine(self, columns: Any, weights: Any) -> Any:
        return weights @ columns


class Coordinates:
    """`Sites` that are read from a position: the scalars, the frontier's weights, and rho's."""

    def __init__(self, position: Any, n_weights: int) -> None:
        self._numpy, first = position.__array_namespace__(), len(PRIORS)
        self._scalars = position[..., :first]
        self._weights = {
            "weights": position[..., first : first + n_weights],
            "rho_weights": position[..., first + n_weights :],
        }
        self.log_prior = -(self._scalars**2).sum(axis=-1) / 2

    def positive(self, name: str) -> Any:
        median, spread = PRIORS[name]
        return median * self._numpy.exp(spread * self._scalars[..., list(PRIORS).index(name)])

    def weights(self, name: str, centre: Any, spread: Any) -> Any:
        found = self._weights[name]
        terms = ((found - centre) / spread) ** 2 / 2 + self._numpy.log(spread)
        self.log_prior = self.log_prior - terms.sum(axis=-1)
        return found


def constrain(prior: CurvePrior, position: Any) -> tuple[Parameters, Any]:
    """The parameters and their log prior, in NumPy or in JAX."""
    sites = Coordinates(position, len(prior.noise))
    frontier, rho = draw_frontier(prior, sites), draw_rho(sites, 1.0)
    kappa, blur = sites.positive("kappa"), sites.positive("blur")
    return Parameters(frontier, rho, kappa, blur), sites.log_prior


def log_posterior(problem: Problem, position: Array) -> Array:
    (frontier, rho, kappa, blur), log_prior = constrain(problem.prior, position)
    curve, rows = problem.curve, OneGroup()
    blur = jnp.hypot(blur + problem.prior.least_blur, problem.softness)
    blur = frontier.blurred(blur, curve, rows)
    gap = frontier.gap(curve, rows)
    rho_by_row = rho.at(curve, rows, frontier.thinned(gap, rows))
    tail = law.make_tail(gap, rho_by_row, kappa, blur, OUTLIER_SHARE)
    return (
        log_prior
        + log_penalty(problem.slope_base + frontier.weights @ problem.slope_columns)
        + _log_likelihood(*tail[:4], problem.excess, problem.is_read)
    )


@jax.custom_vjp
def _log_likelihood(
    gap: Array, rho: Array, kappa: Array, blur: Array, excess: Array, is_read: Array
) -> Array:
    """The sum of `law.log_density`, where kappa and the blur are positive."""
    return _with_gradient(gap, rho, kappa, blur, excess, is_read)[0]


class _Mass(NamedTuple):
    """G at some depth, in the terms of `law`."""

    steps: Array  # the depth over the blur
    softplus: Array
    slope: Array  # of the softplus
    log_slope: Array
    log_mass: Array
    odds: Array  # (1 - G) / G


def _mass(depth: Array, kappa: Array, blur: Array) -> _Mass:
    steps = depth / blur
    tiny = jnp.exp(-jnp.minimum(jnp.abs(steps), law.FAR))
    rounding = jnp.log1p(tiny)
    softplus = jnp.maximum(steps, 0) + rounding
    mass = -jnp.expm1(-kappa * blur * softplus)
    return _Mass(
        steps,
        softplus,
        jnp.where(steps > 0, 1, tiny) / (1 + tiny),
        jnp.minimum(steps, 0) - rounding,
        jnp.log(mass) + jnp.minimum(steps + law.FAR, 0),
        1 / mass - 1,
    )


def _with_gradient(
    gap: Array, rho: Array, kappa: Array, blur: Array, excess: Array, is_read: Array
) -> tuple[Array, tuple[Array, ...]]:
    """By hand, which takes less than half the time of automatic differentiation."""
    own, whole = _mass(gap - excess, kappa, blur), _mass(gap, kappa, blur)
    log_share = own.log_mass - whole.log_mass
    exponent = own.log_slope - kappa * blur * own.softplus - own.log_mass + rho * log_share
    usual = (1 - OUTLIER_SHARE) * rho * kappa * jnp.exp(exponent)
    scale = law.OUTLIER_SCALE * gap
    near = scale / (scale + excess)
    total = usual + OUTLIER_SHARE * law.OUTLIER_SHAPE / scale * near ** (law.OUTLIER_SHAPE + 1)
    trust = is_read * usual / total
    # The derivatives of the usual log density by kappa x blur x softplus, at the two depths.
    of_own, of_whole = (rho - 1) * own.odds - 1, -rho * whole.odds
    by_depth = (1 - own.slope) / blur + kappa * of_own * own.slope
    by_gap = kappa * of_whole * whole.slope
    by_scale = of_own * own.softplus + of_whole * whole.softplus
    of_outlier = (law.OUTLIER_SHAPE - (law.OUTLIER_SHAPE + 1) * near) / gap
    return jnp.sum(is_read * jnp.log(total)), (
        trust * (by_depth + by_gap) + (is_read - trust) * of_outlier,
        trust * (1 / rho + log_share),
        jnp.sum(trust * (1 / kappa + blur * by_scale)),
        trust * (kappa * by_scale - by_depth * own.steps - by_gap * whole.steps),
    )


_log_likelihood.defvjp(
    _with_gradient, lambda gradient, pull: (*(pull * one for one in gradient), None, None)
)
