"""The log posterior. The sampler and the NumPyro model both call these functions."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from qbf_jax.smooth.arrays import Parameters, Problem, Residuals, residuals
from qbf_jax.smooth.lasting import expected_terms, lasting_law, less_terms
from qbf_jax.smooth.law import Law, Nodes, mixture_density, node_law, outlier_density
from qbf_jax.smooth.paths import path_log_likelihood, transitions
from qbf_jax.smooth.priors import constrain

WRONG_SLOPE_SD = 0.05


def _on_nodes(law: Law, found: Residuals, outlier_share: Any) -> tuple[Array, ...]:
    """The residuals and their variances there, the factor of the mixture, and an outlier's part."""
    per_node = law.mean / found.mean
    return (
        found.value * per_node,
        found.variance * per_node**2,
        (1 - outlier_share) * per_node,
        outlier_share * outlier_density(found.value),
    )


def _log_density(nodes: Nodes, law: Law, found: Residuals, outlier_share: Any) -> Array:
    value, variance, usual, stray = _on_nodes(law, found, outlier_share)
    return jnp.log(usual * mixture_density(nodes, law.weight, value, variance) + stray)


def log_likelihood(problem: Problem, parameters: Parameters, found: Residuals) -> Array:
    """A value for each row or, in a panel, for each firm. Rows that are not read give 0."""
    rows, nodes = problem.rows, problem.nodes
    law = node_law(nodes, parameters.rho, parameters.kappa, parameters.efficient_share)
    found = found._replace(variance=found.variance + problem.wall**2)
    if len(rows.gaps) == 0:
        return rows.is_read * _log_density(nodes, law, found, parameters.outlier_share)
    value, variance, usual, stray = _on_nodes(law, found, parameters.outlier_share)
    # A row that is not read is equally likely at every node.
    by_row = value, variance, rows.is_read * usual, jnp.where(rows.is_read > 0, stray, 1)
    steps = transitions(law.weight, jnp.exp(rows.distinct_gaps * jnp.log(parameters.persistence)))
    steps = jnp.tensordot((rows.gaps[:, None] == rows.distinct_gaps).astype(steps.dtype), steps, 1)
    by_period = (v.reshape(len(steps) + 1, -1) for v in by_row)
    return path_log_likelihood(nodes, law.weight, steps, *by_period)


def split_off_terms(
    problem: Problem, parameters: Parameters, found: Residuals, offsets: Array
) -> tuple[Residuals, Any]:
    """The rows' residuals less their firms' lasting terms, and the log prior of the `offsets`."""
    if (firms := problem.firms) is None:
        return found, 0.0
    terms, unit = expected_terms(problem.nodes, firms, parameters, found)
    terms = terms._replace(value=terms.value + unit * offsets)
    law = lasting_law(problem.nodes, parameters)
    log_prior = _log_density(problem.nodes, law, terms, parameters.outlier_share) + jnp.log(unit)
    return less_terms(found, terms.value), firms.is_read @ log_prior


def disposal_penalty(problem: Problem, weights: Array) -> Array:
    wrong = jnp.maximum(problem.slope_base + weights @ problem.slope_columns, 0)
    return -jnp.sum((wrong / WRONG_SLOPE_SD) ** 2) / 2


def log_posterior(problem: Problem, position: Array) -> Array:
    parameters, offsets, log_prior = constrain(problem, position)
    found = residuals(problem.rows, parameters)
    passing, of_terms = split_off_terms(problem, parameters, found, offsets)
    return (
        log_prior
        + of_terms
        + disposal_penalty(problem, parameters.weights)
        + log_likelihood(problem, parameters, passing).sum()
    )
