"""The log posterior of one point. Every sampler and the NumPyro model call these functions."""

import jax.numpy as jnp
from jax import Array
from numpyro.distributions import Distribution

from qbf_jax.quasi_bayes.likelihood.full import full_log_likelihood
from qbf_jax.quasi_bayes.likelihood.grid import grid_log_density
from qbf_jax.quasi_bayes.likelihood.ratio import Ratios, fast_nodes, reduced_log_density
from qbf_jax.quasi_bayes.posterior.problem import Form, Observed, Problem


def log_likelihood(form: Form, observed: Observed, gap: Array, rho: Array) -> Array:
    """At a frontier that lies `gap` above the least one that the data allow."""
    offsets, last_offset, count, k0, spacing, normaliser, limits = observed
    # In either likelihood, this is the distance from the frontier to the first value read.
    first = gap + normaliser if form.likelihood == "ratio" else gap
    log_first = jnp.log(first)
    # Padded offsets are zero, so each adds log_first, which is taken back here.
    sum_log = _sum_of_logs(first + offsets) - (offsets.shape[-1] - count) * log_first
    log_last = jnp.log(first + last_offset)
    if form.likelihood == "full":
        return full_log_likelihood(log_first, sum_log, log_last, k0, k0 + count - 1, rho)
    log_unit, h0 = jnp.log(normaliser), k0 + spacing
    ratios = Ratios(
        gap / normaliser, sum_log - count * log_unit, log_last - log_unit, count, k0, h0, h0 + count
    )
    if form.integral == "grid":
        return grid_log_density(ratios, rho, limits, fast_nodes)
    return reduced_log_density(ratios, rho, fast_nodes)


def _sum_of_logs(values: Array) -> Array:
    """Logarithms dominate the cost, so multiply first, as far as the exponent's range allows."""
    for _ in range(3 if values.dtype == jnp.float64 else 0):
        first_half, second_half = jnp.split(values, 2)
        values = first_half * second_half
    return jnp.log(values).sum()


def log_xi_prior(problem: Problem, b: Array) -> Array:
    """The prior density of the coordinate b, up to a constant."""
    _, _, loc, scale, on_xi = problem.xi_prior
    log_rho = problem.coordinates.log_rho(b)
    xi = -jnp.exp(-log_rho)
    z = (jnp.where(on_xi, xi, log_rho) - loc) / scale
    return _log_prob(problem.own_xi_prior, xi) - (z**2 + b**2) / 2 - on_xi * log_rho


def log_posterior(form: Form, problem: Problem, a: Array, b: Array) -> Array:
    """The log density of (a, b), up to a constant. It is -inf, never NaN, where undefined."""
    coordinates = problem.coordinates
    rho = jnp.exp(coordinates.log_rho(b))
    value = (
        log_likelihood(form, problem.observed, coordinates.gap(a), rho)
        + coordinates.log_gap_slope(a)
        + _log_prob(problem.frontier_prior, coordinates.frontier(a))
        + log_xi_prior(problem, b)
    )
    return jnp.where(jnp.isfinite(value), value, -jnp.inf)


def _log_prob(prior: Distribution | None, value: Array) -> Array | float:
    if prior is None:
        return 0.0
    # One point's slice of a batched prior may still broadcast to the whole batch's shape.
    return jnp.ravel(prior.log_prob(value))[0].astype(value.dtype)
