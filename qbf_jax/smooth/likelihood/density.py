"""The log posterior. The sampler and the NumPyro model both call these functions."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from qbf_jax.chains.products import summed
from qbf_jax.curves.disposal import log_penalty
from qbf_jax.smooth.likelihood.arrays import Parameters, Problem, Residuals, residuals
from qbf_jax.smooth.likelihood.coordinates import constrain
from qbf_jax.smooth.likelihood.lasting import expected_terms, lasting_law, less_terms, passing_law
from qbf_jax.smooth.likelihood.law import Law, Nodes, mixture_density, outlier_density
from qbf_jax.smooth.likelihood.paths import path_log_likelihood, transitions

_PART_FIRMS, _LEAST_PARTS = 256, 6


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
    value, variance, usual, outlying = _on_nodes(law, found, outlier_share)
    return jnp.log(usual * mixture_density(nodes, law.weight, value, variance) + outlying)


class _Process(NamedTuple):
    """What all firms share."""

    nodes: Nodes
    law: Law
    outlier_share: Any
    edge_sd: Any
    steps: Any  # from each period to the next; None in a cross-section


def _process(problem: Problem, parameters: Parameters) -> _Process:
    rows, nodes, steps = problem.rows, problem.nodes, None
    law = passing_law(nodes, parameters)
    if len(rows.gaps):
        kept = jnp.exp(rows.distinct_gaps * jnp.log(parameters.persistence))
        is_gap = (rows.gaps[:, None] == rows.distinct_gaps).astype(kept.dtype)
        steps = jnp.tensordot(is_gap, transitions(law.weight, kept), 1)
    return _Process(nodes, law, parameters.outlier_share, problem.edge_sd, steps)


def _of_firms(process: _Process, found: Residuals, is_read: Array) -> Array:
    nodes, law, outlier_share, edge_sd, steps = process
    found = found._replace(variance=found.variance + edge_sd**2)
    if steps is None:
        return is_read * _log_density(nodes, law, found, outlier_share)
    value, variance, usual, outlying = _on_nodes(law, found, outlier_share)
    # A row that is not read is equally likely at every node.
    by_row = value, variance, is_read * usual, jnp.where(is_read > 0, outlying, 1)
    by_period = (v.reshape(len(steps) + 1, -1) for v in by_row)
    return path_log_likelihood(nodes, law.weight, steps, *by_period)


def log_likelihood(problem: Problem, parameters: Parameters, found: Residuals) -> Array:
    """A value for each row or, in a panel, for each firm. Rows that are not read give 0."""
    return _of_firms(_process(problem, parameters), found, problem.rows.is_read)


def _total_log_likelihood(problem: Problem, parameters: Parameters, found: Residuals) -> Array:
    n_periods = len(problem.rows.gaps) + 1
    n_parts, rest = divmod(len(found.value), n_periods * _PART_FIRMS)
    if rest or n_parts < _LEAST_PARTS:
        return log_likelihood(problem, parameters, found).sum()
    parts = jax.tree.map(
        lambda v: v.reshape(n_periods, n_parts, -1).swapaxes(0, 1).reshape(n_parts, -1),
        (found, problem.rows.is_read),
    )
    return summed(
        lambda process, part: _of_firms(process, *part).sum(), _process(problem, parameters), parts
    )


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
    return log_penalty(problem.slope_base + weights @ problem.slope_columns)


def log_posterior(problem: Problem, position: Array) -> Array:
    parameters, offsets, log_prior = constrain(problem, position)
    found = residuals(problem.rows, parameters)
    passing, of_terms = split_off_terms(problem, parameters, found, offsets)
    return (
        log_prior
        + of_terms
        + disposal_penalty(problem, parameters.weights)
        + _total_log_likelihood(problem, parameters, passing)
    )
