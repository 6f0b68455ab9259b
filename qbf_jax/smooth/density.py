"""The log posterior. The sampler, the NumPyro model and the scores all call these functions."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from qbf_jax.smooth.law import mixture_density, node_weights, outlier_density
from qbf_jax.smooth.paths import path_log_likelihood, transitions

# The mean and standard deviation of each log, or of the logit for the two shares.
PRIORS = {
    "curvature": (np.log(0.07), 1.6),
    "rho": (0.42, 0.58),
    "kappa": (0.22, 0.58),
    "inefficiency": (np.log(1.3), 1.0),  # over the residuals' scale, as the noise is
    "noise": (-1.5, 1.0),
    "outlier_share": (-5.0, 1.0),
    "persistence": (0.0, 1.8),
}
SHARES = ("outlier_share", "persistence")
LENGTHS = ("inefficiency", "noise")
_IS_LENGTH = [name in LENGTHS for name in PRIORS]
MOST_PERSISTENCE = 0.99
LINEAR_SD = 30.0  # flat, in effect
WRONG_SLOPE_SD = 0.05


class Parameters(NamedTuple):
    """Lengths are over the residuals' scale. Any leading axes run over draws."""

    curvature: Any
    rho: Any
    kappa: Any
    inefficiency: Any
    noise: Any
    outlier_share: Any
    persistence: Any
    slopes: Any  # of log mean inefficiency
    weights: Any  # of the frontier's columns


class Rows(NamedTuple):
    """The data, period by period, with every firm in each. Rows are the last axis."""

    frontier_columns: Any
    inefficiency_columns: Any
    height: Any  # less the pilot fit's linear part
    omitted: Any
    is_read: Any
    gaps: Any  # the time between periods; empty for a cross-section
    distinct_gaps: Any


class Problem(NamedTuple):
    rows: Rows
    scale: Any
    has_noise: Any
    wall: Any  # the softness of a sharp frontier
    is_feature: Any
    resolution: Any  # what the data resolve of each weight
    centring: Any  # how the weights move with mean inefficiency, when the data stay put
    slope_base: Any  # at the rows that hold free disposal, signed so that positive is wrong
    slope_columns: Any


class Residuals(NamedTuple):
    value: Any  # the frontier less the unit: inefficiency less noise
    mean: Any  # of inefficiency
    variance: Any  # of the noise, and of the curvature that the features omit


def residuals(rows: Rows, parameters: Parameters) -> Residuals:
    xp = parameters.weights.__array_namespace__()
    return Residuals(
        parameters.weights @ rows.frontier_columns - rows.height,
        parameters.inefficiency[..., None] * xp.exp(parameters.slopes @ rows.inefficiency_columns),
        parameters.noise[..., None] ** 2 + parameters.curvature[..., None] ** 2 * rows.omitted,
    )


def log_likelihood(rows: Rows, parameters: Parameters, found: Residuals, wall: Any) -> Array:
    """A value for each row or, in a panel, for each firm. Rows that are not read give 0."""
    weight, node_mean = node_weights(parameters.rho, parameters.kappa)
    per_node = node_mean / found.mean
    on_nodes = found.value * per_node, (found.variance + wall**2) * per_node**2
    usual = (1 - parameters.outlier_share) * per_node
    stray = parameters.outlier_share * outlier_density(found.value)
    if len(rows.gaps) == 0:
        return rows.is_read * jnp.log(usual * mixture_density(weight, *on_nodes) + stray)
    # A row that is not read is equally likely at every node.
    by_row = *on_nodes, rows.is_read * usual, jnp.where(rows.is_read > 0, stray, 1)
    steps = transitions(weight, jnp.exp(rows.distinct_gaps * jnp.log(parameters.persistence)))
    steps = jnp.tensordot((rows.gaps[:, None] == rows.distinct_gaps).astype(steps.dtype), steps, 1)
    return path_log_likelihood(weight, steps, *(v.reshape(len(steps) + 1, -1) for v in by_row))


def weight_scales(problem: Problem, curvature: Any) -> tuple[Any, Any]:
    """The prior's standard deviation of each weight, and the unit in which it is sampled.

    That unit is the prior's where the data say little, and theirs where they say much.
    """
    prior = problem.is_feature * curvature[..., None] + (1 - problem.is_feature) * LINEAR_SD
    return prior, (prior**-2 + problem.resolution**-2) ** -0.5


def centred_weights(problem: Problem, inefficiency: Any, slopes: Any, free: Any) -> Any:
    """Noisy data fix the frontier less mean inefficiency, so that is what `free` describes."""
    return free + inefficiency[..., None] * (problem.centring[0] + slopes @ problem.centring[1:])


def disposal_penalty(problem: Problem, weights: Array) -> Array:
    wrong = jnp.maximum(problem.slope_base + weights @ problem.slope_columns, 0)
    return -jnp.sum((wrong / WRONG_SLOPE_SD) ** 2) / 2


def constrain(problem: Problem, position: Any) -> tuple[Parameters, Any]:
    """The parameters at a point of the sampler's space, and the log prior of that point."""
    xp, count = position.__array_namespace__(), len(PRIORS)
    end = count + len(problem.centring) - 1
    centre, spread = xp.asarray(list(PRIORS.values()), dtype=position.dtype).T
    logs = centre + spread * position[..., :count]
    # The data fix the total spread of inefficiency and noise far better than their shares, which
    # leaves a curved ridge. This shear straightens it, and has a Jacobian of 1.
    excess = problem.has_noise * xp.log1p(2 * xp.exp(2 * (logs[..., 4:5] - logs[..., 3:4]))) / 2
    logs = logs - excess * xp.asarray(_IS_LENGTH, dtype=position.dtype)
    odds = xp.exp(logs)
    curvature, rho, kappa, mean, noise, strays, persists = (odds[..., i] for i in range(count))
    slopes, free = position[..., count:end], position[..., end:]
    prior, unit = weight_scales(problem, curvature / problem.scale)
    parameters = Parameters(
        curvature / problem.scale,
        rho,
        kappa,
        mean,
        problem.has_noise * noise,
        strays / (1 + strays),
        MOST_PERSISTENCE * persists / (1 + persists),
        slopes,
        centred_weights(problem, mean, slopes, unit * free),
    )
    standard = xp.concat([(logs - centre) / spread, slopes, unit / prior * free], axis=-1)
    return parameters, xp.log(unit / prior).sum(axis=-1) - xp.sum(standard**2, axis=-1) / 2


def log_posterior(problem: Problem, position: Array) -> Array:
    parameters, log_prior = constrain(problem, position)
    found = residuals(problem.rows, parameters)
    return (
        log_prior
        + disposal_penalty(problem, parameters.weights)
        + log_likelihood(problem.rows, parameters, found, problem.wall).sum()
    )
