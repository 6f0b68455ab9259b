"""The fixed-shape arrays that the log posterior reads. NumPy and JAX arrays both serve."""

from typing import Any, NamedTuple

from qbf_jax.smooth.likelihood.law import Nodes


class Rows(NamedTuple):
    """The data, period by period, with every firm in each. Rows are the last axis."""

    frontier_columns: Any
    inefficiency_columns: Any
    lasting_columns: Any  # what those of lasting inefficiency add to them
    height: Any  # less the pilot fit's linear part
    omitted: Any
    least_variance: Any  # of the least noise, and of a short-run response that few rows hide
    size: Any  # standardised
    is_read: Any
    gaps: Any  # the time between periods; empty for a cross-section
    distinct_gaps: Any


class Firms(NamedTuple):
    """Of a panel in which each firm has a lasting term. Firms are the last axis."""

    shares: Any  # (periods, firms): a row's weight in its firm's average
    size: Any
    columns: Any  # the averages of their rows' lasting columns
    remoteness: Any  # a variance, for a firm that lies far from all others
    is_read: Any
    lags: Any  # (periods, periods): the time between any two


class Problem(NamedTuple):
    rows: Rows
    firms: Firms | None
    nodes: Nodes
    scale: Any
    is_free: Any  # for each prior, whether the model has that parameter
    noise_range: Any  # what the user says of the noise; zeros if nothing
    edge_sd: Any  # of a normal error that softens a sharp frontier, for the gradient's sake
    is_feature: Any
    linear_sd: Any  # of the other weights' priors
    resolution: Any  # what the data resolve of each weight
    centring: Any  # how the weights move with mean inefficiency, when the data stay put
    lasting_centring: Any  # and what the lasting columns add to that
    slope_base: Any  # at the rows that hold free disposal, signed so that positive is wrong
    slope_columns: Any


class Parameters(NamedTuple):
    """Lengths are over the residuals' scale. Any leading axes run over draws.

    Beside lasting terms, those of inefficiency describe its passing part.
    """

    curvature: Any
    rho: Any
    kappa: Any
    inefficiency: Any
    noise: Any
    outlier_share: Any
    persistence: Any
    efficient_share: Any
    noise_by_size: Any
    lasting_sd: Any
    lasting_share: Any  # of its variance, that is inefficiency
    lasting_rho: Any
    differences_by_size: Any
    slopes: Any  # of log mean inefficiency
    weights: Any  # of the frontier's columns


class Residuals(NamedTuple):
    """Of rows. A firm's lasting term is one too, and its difference from others is its noise."""

    value: Any  # the frontier less the unit: inefficiency less noise
    mean: Any  # of inefficiency
    variance: Any  # of the noise, and of what the columns omit


def residuals(rows: Rows, parameters: Parameters) -> Residuals:
    xp = parameters.weights.__array_namespace__()
    noise = parameters.noise[..., None] * xp.exp(parameters.noise_by_size[..., None] * rows.size)
    return Residuals(
        parameters.weights @ rows.frontier_columns - rows.height,
        parameters.inefficiency[..., None] * xp.exp(parameters.slopes @ rows.inefficiency_columns),
        noise**2 + parameters.curvature[..., None] ** 2 * rows.omitted + rows.least_variance,
    )
