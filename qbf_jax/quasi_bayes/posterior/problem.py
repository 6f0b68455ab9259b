"""Tails and priors as the fixed-shape arrays that kernels take, and the arrays that they return."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from numpyro.distributions import Distribution

from qbf_jax.quasi_bayes.likelihood.grid import grid_limits
from qbf_jax.quasi_bayes.options import Method
from qbf_jax.quasi_bayes.posterior.coordinates import Coordinates
from qbf_jax.quasi_bayes.posterior.priors import XiPrior, check_batch
from qbf_jax.quasi_bayes.posterior.support import Bounds, namespace, support_bounds
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.status import OK, PRIOR_CONFLICT

_SLIVER = 1e-12
# A sampler's record by ArviZ's names, as arrays that broadcast to (points, chains, draws).
Statistics = Mapping[str, np.ndarray]


class Form(NamedTuple):
    """What a kernel is compiled for. Everything else is data."""

    likelihood: str | None
    integral: str = "reduced"


class Observed(NamedTuple):
    """The order statistics that the likelihood reads, in units of Y(k0) - Y(k_max)."""

    offsets: Any  # how far each lies below the first one read, padded with zeros
    last_offset: Any
    count: Any
    k0: Any
    spacing: Any
    normaliser: Any  # Y(k0) - Y(k0 + spacing)
    grid_limits: Any


class Problem(NamedTuple):
    """A batch of posteriors. Every leaf, those of the priors too, has the point as first axis."""

    observed: Observed
    coordinates: Coordinates
    xi_prior: XiPrior
    own_xi_prior: Distribution | None
    frontier_prior: Distribution | None


def standardise(tails: Tails, form: Form) -> tuple[Observed, np.ndarray, np.ndarray]:
    """The observed values, the least end point that they allow, and their unit.

    Points whose status is not ok get NaN.
    """
    xp, ratio = namespace(vars(tails)), form.likelihood == "ratio"
    first = tails.k0 + (tails.spacing + 1 if ratio else 0)
    usable = tails.status == OK
    count = xp.where(usable, tails.k_max - first + 1, 1)
    # A few widths only, so that new data seldom call for a new compilation.
    most = int(count.max()) if xp is np else tails.scores.shape[1]
    width = max(64 if ratio else 128, 1 << (most - 1).bit_length())
    top = tails.score_at(tails.k0)
    spread = xp.where(usable, top - tails.score_at(tails.k_max), np.nan)
    best = tails.score_at(first)
    is_read = np.arange(width) < count[:, None]
    offsets = xp.where(is_read, tails.scores_from(first, width), best[:, None])
    offsets -= best[:, None]
    offsets /= -spread[:, None]
    normaliser = top - tails.score_at(tails.k0 + tails.spacing) if ratio else spread
    limits = np.zeros((len(tails), 2, 2))
    if form.integral == "grid" and xp is np:
        limits = grid_limits(tails.k0, tails.spacing)
    elif form.integral == "grid":  # JAX has no gamma quantiles, so traced ranks look them up.
        by_rank = xp.asarray(grid_limits(np.arange(width) + 1, 1)[:, 0])
        limits = by_rank[xp.stack([tails.k0, tails.spacing], axis=1) - 1]
    last_offset = (best - tails.score_at(tails.k_max)) / spread
    observed = Observed(
        offsets, last_offset, count, tails.k0, tails.spacing, normaliser / spread, limits
    )
    return observed, best + (normaliser if ratio else 0), spread


def make_coordinates(
    tails: Tails,
    floor: np.ndarray,
    spread: np.ndarray,
    xi_prior: XiPrior,
    frontier_bounds: Bounds,
) -> tuple[Coordinates, np.ndarray]:
    """The coordinates, and where the frontier's prior excludes all that the data allow."""
    xp = namespace(floor, xi_prior, frontier_bounds)
    low, high = frontier_bounds
    least, most = xp.where(tails.sign > 0, low, -high), xp.where(tails.sign > 0, high, -low)
    conflict = (most <= floor) | (least >= tails.ceiling) | (most <= least)
    # Data that reach a known ceiling, such as zero costs, pin the frontier to it.
    floor = xp.minimum(floor, tails.ceiling - _SLIVER * spread)
    start = xp.maximum(least - floor, 0) / spread
    room = xp.where(conflict, 1, (xp.minimum(most, tails.ceiling) - floor) / spread - start)
    stretch = xp.minimum(room, 1)
    log_rho_bounds = -xp.log(-xi_prior.low), -xp.log(-xi_prior.high)
    origin, scale = tails.sign * floor, tails.sign * spread
    return Coordinates(origin, scale, start, stretch, stretch / room, *log_rho_bounds), conflict


def make_problem(
    tails: Tails, standardised: tuple, xi_prior: XiPrior, method: Method
) -> tuple[Problem, np.ndarray]:
    """The problem, and each point's status so far."""
    check_batch("frontier_prior", method.frontier_prior, len(tails))
    observed, floor, spread = standardised
    low, high = (np.asarray(end, dtype=float) for end in support_bounds(method.frontier_prior))
    coordinates, conflict = make_coordinates(tails, floor, spread, xi_prior, (low, high))
    own_xi_prior = method.xi_prior if isinstance(method.xi_prior, Distribution) else None
    priors = (_by_point(prior, len(tails)) for prior in (own_xi_prior, method.frontier_prior))
    states = np.where((tails.status == OK) & conflict, PRIOR_CONFLICT, tails.status)
    return Problem(observed, coordinates, xi_prior, *priors), states


def _by_point(prior: Distribution | None, n_points: int) -> Distribution | None:
    if prior is None:
        return None
    batched = prior.batch_shape != ()

    def spread_over_points(leaf: Any) -> np.ndarray:
        values = np.asarray(leaf)
        has_point_axis = batched and values.shape[:1] in ((1,), (n_points,))
        return np.broadcast_to(values, (n_points, *values.shape[int(has_point_axis) :]))

    return jax.tree.map(spread_over_points, prior)


class Tabulation(NamedTuple):
    """Quadrature tables by point, NaN where there is none."""

    box: Any  # (points, axis, end): the ranges of a and b
    a_density: Any  # (points, nodes), which are evenly spaced over the box
    b_density: Any
    joint: Any  # (points, a nodes, b nodes); empty where it was not asked for
    prior_moments: Any  # (points, 2): the mean and standard deviation of log rho


class Checks(NamedTuple):
    """What the kernel finds beside the tables, for the statuses and notes. A value per point."""

    resolved: Any  # whether the table holds all the posterior's mass
    log_rho_mean: Any
    log_rho_sd: Any
    free_xi: Any  # the best value without a prior or bounds
    against_bounds: Any  # the likelihood-ratio statistic of the bounds on xi
    against_finite: Any  # and that of xi < 0


class Draws(NamedTuple):
    """Arrays of shape (points, chains, draws), in the user's units."""

    frontier: np.ndarray
    xi: np.ndarray
    diverging: np.ndarray
