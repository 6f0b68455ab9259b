"""The posterior as a NumPyro model function, for use alone or inside a larger model."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
from jax import Array
from numpyro.distributions import Distribution, ImproperUniform, constraints

from qbf_jax.errors import InputError
from qbf_jax.posterior.density import log_likelihood, log_xi_prior
from qbf_jax.posterior.priors import check_batch, data_free_xi_prior
from qbf_jax.posterior.problem import Form, Problem, make_coordinates, standardise
from qbf_jax.settings import make_method
from qbf_jax.status import ADVICE, OK, PRIOR_CONFLICT
from qbf_jax.tails.tails import Tails


def frontier_model(
    tails: Tails,
    frontier_prior: Distribution | None = None,
    xi_prior: Any = None,
    *,
    likelihood: str | None = None,
    integral: str = "reduced",
    xi_bounds: tuple[float, float] | None = None,
) -> tuple[Array, Array]:
    """Add the frontier and xi of each point of `tails` to the enclosing NumPyro model.

    Both are recorded as sites, `"frontier"` and `"xi"`, with one value per point. Use
    `numpyro.handlers.scope` to call this twice. The sampler moves in coordinates that keep the
    frontier beyond the data, so it meets no wall. Those coordinates have no prior to draw
    from: for prior predictive checks, use `TopOrderStatistics`.

    Points of one sample share order statistics. Let points share parameters only when they come
    from disjoint groups of rows.

    Args:
        tails: From `extract_tails`, with every status ok.
        frontier_prior: A distribution in the data's units, for all points or batched over them.
            It may depend on other parameters. `None` is flat.
        xi_prior: A distribution as above; or a value, fixed or sampled by the enclosing model;
            or `None` for the default of `fit_frontier`.
        likelihood: `"full"` (the default) or `"ratio"`. Pass the same to `extract_tails`.
        integral: `"reduced"` or `"grid"`, for the ratio likelihood.
        xi_bounds: Cuts a distribution of xi to `(low, high)`. The cut is not renormalised.

    Returns:
        The frontier and xi.
    """
    xi_is_given = isinstance(xi_prior, Array) or getattr(xi_prior, "ndim", 0) > 0
    method = make_method(
        likelihood=likelihood,
        integral=integral,
        xi_prior=None if xi_is_given else xi_prior,
        xi_bounds=xi_bounds,
        frontier_prior=frontier_prior,
    )
    if method.estimates_xi_prior:
        raise InputError("The Pickands prior needs the whole sample. Pass a distribution instead.")
    form = Form(method.likelihood, method.integral)
    _check_tails(tails, form)
    check_batch("frontier_prior", frontier_prior, len(tails))
    base = data_free_xi_prior(tails, method.xi_prior, method.xi_bounds)
    observed, floor, spread = standardise(tails, form)
    coordinates, conflict = make_coordinates(tails, floor, spread, base, frontier_prior)
    if conflict.any():
        raise InputError(ADVICE[PRIOR_CONFLICT])
    problem = jax.tree.map(
        lambda leaf: jnp.asarray(leaf, dtype=float),
        Problem(observed, coordinates, base, None, None),
    )
    coordinates = problem.coordinates

    unbounded = ImproperUniform(constraints.real, (), (len(tails),))
    a = jnp.asarray(numpyro.sample("frontier_coordinate", unbounded))
    frontier = coordinates.frontier(a)
    log_density = coordinates.log_gap_slope(a) + _log_prior(frontier_prior, frontier)
    if xi_is_given or isinstance(method.xi_prior, float):
        xi = jnp.broadcast_to(jnp.asarray(xi_prior, a.dtype), a.shape)
    else:
        b = jnp.asarray(numpyro.sample("xi_coordinate", unbounded))
        xi = coordinates.xi(b)
        log_density += jax.vmap(log_xi_prior)(problem, b) + _log_prior(xi_prior, xi)
    rho = -1 / jnp.where(xi < 0, xi, -1)
    log_density += jax.vmap(partial(log_likelihood, form))(
        problem.observed, coordinates.gap(a), rho
    )
    numpyro.factor("tails", jnp.where(xi < 0, log_density, -jnp.inf).sum())
    numpyro.deterministic("frontier", frontier)
    numpyro.deterministic("xi", xi)
    return frontier, xi


def _check_tails(tails: Tails, form: Form) -> None:
    if not isinstance(tails, Tails):
        raise InputError(f"tails must come from extract_tails; got {type(tails).__name__}.")
    for point, state in enumerate(tails.status):
        if state != OK:
            raise InputError(
                f"Point {point} has status {state!r}. {ADVICE[state]} "
                "To go on without it, pass tails[tails.status == 'ok']."
            )
    h0 = tails.k0 + tails.spacing
    too_short = (h0 >= tails.k_max) | (tails.score_at(h0) == tails.score_at(tails.k0))
    if form.likelihood == "ratio" and too_short.any():
        raise InputError("These tails do not suit the ratio likelihood. Pass it to extract_tails.")


def _log_prior(prior: Any, value: Array) -> Array | float:
    if not isinstance(prior, Distribution):
        return 0.0
    support: Any = prior.support
    return jnp.where(support(value), prior.log_prob(value), -jnp.inf)
