"""The posterior as a NumPyro model function, for use alone or inside a larger model."""

from contextlib import nullcontext
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from jax.core import Tracer
from jax.tree_util import Partial
from numpy.typing import ArrayLike
from numpyro.distributions import Distribution, ImproperUniform, constraints

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.options import BORROWING, Bounds, Integral, Likelihood, Method, make_method
from qbf_jax.quasi_bayes.posterior.coordinates import Coordinates
from qbf_jax.quasi_bayes.posterior.density import log_likelihood, log_xi_prior
from qbf_jax.quasi_bayes.posterior.predictive import draw_frontier, draw_xi, simulate_tails
from qbf_jax.quasi_bayes.posterior.priors import XiPrior, check_batch, data_free_xi_prior
from qbf_jax.quasi_bayes.posterior.problem import Form, Problem, make_coordinates, standardise
from qbf_jax.quasi_bayes.posterior.ridge import ridge, ridge_weight, skew
from qbf_jax.quasi_bayes.posterior.sites import (
    Coordinate,
    point_plate,
    sample_site,
    warn_of_overlap,
)
from qbf_jax.quasi_bayes.posterior.support import namespace, support_bounds
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.status import ADVICE, OK, PRIOR_CONFLICT


def frontier_model(
    tails: Tails,
    frontier_prior: Distribution | None = None,
    xi_prior: Distribution | ArrayLike | None = None,
    *,
    likelihood: Likelihood | None = None,
    integral: Integral = "reduced",
    xi_bounds: Bounds = None,
) -> tuple[Array, Array]:
    """Add the frontier and xi of each point of `tails` to the enclosing NumPyro model.

    Both are recorded as sites, `"frontier"` and `"xi"`, with one value per point. The call may
    stand in a plate with a member for each point. Use `numpyro.handlers.scope` to make it twice.
    The sampler moves in coordinates that keep the frontier beyond the data, so it meets no wall.

    The observed site `"tails"` holds each point's log likelihood, up to a constant, and no prior.
    `Predictive` also returns `"simulated_tails"`, shaped like `tails.values`. Without a
    posterior it draws from the priors, so `frontier_prior` must then be proper.

    Points of one sample share order statistics. Let points share parameters only when they come
    from disjoint groups of rows: others get a warning.

    Args:
        tails: From `extract_tails`, with every status ok.
        frontier_prior: A distribution in the data's units, for all points or batched over them.
            It may depend on other parameters. `None` is flat.
        xi_prior: A distribution as above; or a value, fixed or sampled by the enclosing model;
            or `None` for the `"separate"` prior of `fit_frontier`. Its default borrows from the
            whole sample, and would count the data twice in a model that pools xi.
        likelihood: `"full"` (the default) or `"ratio"`. Pass the same to `extract_tails`.
        integral: `"reduced"` or `"grid"`, for the ratio likelihood.
        xi_bounds: Cuts a distribution of xi to `(low, high)`. The cut is not renormalised.

    Returns:
        The frontier and xi.

    Examples:
        The true frontier is 2 at this point.

        >>> import jax
        >>> import numpyro.distributions as dist
        >>> from numpyro.infer import MCMC, NUTS
        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> tails = qbf.extract_tails(x, y, at=4)
        >>> def model():
        ...     qbf.frontier_model(tails, frontier_prior=dist.Normal(2, 1), xi_prior=-0.5)
        >>> mcmc = MCMC(NUTS(model), num_warmup=200, num_samples=300, progress_bar=False)
        >>> mcmc.run(jax.random.key(0))
        >>> print(1.8 < mcmc.get_samples()["frontier"].mean() < 2.2)
        True
    """
    xi_is_given = isinstance(xi_prior, Array) or getattr(xi_prior, "ndim", 0) > 0
    method = make_method(
        likelihood=likelihood,
        integral=integral,
        xi_prior="separate" if xi_is_given or xi_prior is None else xi_prior,
        xi_bounds=xi_bounds,
        frontier_prior=frontier_prior,
    )
    if isinstance(xi_prior, str) and xi_prior in ("pickands", *BORROWING):
        raise InputError(
            f"The {xi_prior.title()} prior needs the whole sample. Pass a distribution instead."
        )
    form = Form(method.likelihood, method.integral)
    _check_tails(tails, form)
    check_batch("frontier_prior", frontier_prior, len(tails))
    base, no_xi = _xi_base(tails, method)
    observed, floor, spread = standardise(tails, form)
    bounds = support_bounds(frontier_prior)
    coordinates, no_frontier = make_coordinates(tails, floor, spread, base, bounds)
    # JAX arrays may be another site's proposal, which must be rejected rather than refused.
    if isinstance(no_frontier, np.ndarray) and no_frontier.any():
        raise InputError(ADVICE[PRIOR_CONFLICT])
    problem = jax.tree.map(
        lambda leaf: jnp.asarray(leaf, dtype=float),
        Problem(observed, coordinates, base, None, None),
    )
    coordinates = problem.coordinates
    warn_of_overlap(tails, frontier_prior, xi_prior)
    plate = point_plate(len(tails))

    def sample(name: str, impossible: Any, log_prior: Any, draw: Any, *given: Any) -> tuple:
        law = Coordinate(Partial(log_prior, *given), Partial(draw, *given), impossible, not plate)
        return sample_site(name, law)

    if xi_is_given or isinstance(method.xi_prior, float):
        xi = jnp.broadcast_to(jnp.asarray(xi_prior, float), len(tails))
    else:
        own = xi_prior if isinstance(xi_prior, Distribution) else None
        z, drawn = sample("xi_coordinate", no_xi, _log_prior_of_b, draw_xi, problem, own)
        xi = coordinates.xi(skew(z)[0] if own is None else z) if drawn is None else drawn
    rho = -1 / jnp.where(xi < 0, xi, -1)
    centre = ridge(standardise(tails, Form("full"))[0], rho)
    centre *= ridge_weight(frontier_prior, coordinates.scale)
    given = coordinates, frontier_prior, centre
    z, drawn = sample("frontier_coordinate", no_frontier, _log_prior_of_a, draw_frontier, *given)
    a = centre + z
    frontier = coordinates.frontier(a) if drawn is None else drawn
    terms = jax.vmap(partial(log_likelihood, form))(problem.observed, coordinates.gap(a), rho)
    possible = (xi < 0) & ~jnp.isnan(a) & ~_unsuited(tails, form)
    with plate or nullcontext():
        numpyro.factor("tails", jnp.where(possible, terms, -jnp.inf))
    numpyro.deterministic("frontier", frontier)
    numpyro.deterministic("xi", xi)
    # Only Predictive masks the whole model. A chain would replay one key at every draw.
    if numpyro.get_mask() is False and (key := numpyro.prng_key()) is not None:
        last = tails.k0 + tails.spacing if form.likelihood == "ratio" else tails.k_max
        scale = coordinates.scale * problem.observed.normaliser
        new = simulate_tails(key, tails.scores, tails.k0, last, scale, frontier, xi)
        numpyro.deterministic("simulated_tails", new)
    return frontier, xi


def _log_prior_of_a(
    coordinates: Coordinates, prior: Distribution | None, centre: Array, z: Array
) -> Array:
    a = centre + z
    return coordinates.log_gap_slope(a) + _log_prior(prior, coordinates.frontier(a))


def _log_prior_of_b(problem: Problem, prior: Distribution | None, z: Array) -> Array:
    b, log_slope = skew(z) if prior is None else (z, 0)
    coordinates = problem.coordinates
    # This part of the Jacobian is no constant where the bounds are other parameters.
    log_slope += jnp.log(coordinates.log_rho_high - coordinates.log_rho_low)
    return jax.vmap(log_xi_prior)(problem, b) + log_slope + _log_prior(prior, coordinates.xi(b))


def _log_prior(prior: Distribution | None, value: Array) -> Array | float:
    if prior is None:
        return 0.0
    support: Any = prior.support
    inside = support(value)
    harmless = jnp.where(inside, value, jax.lax.stop_gradient(support.feasible_like(value)))
    return jnp.where(inside, prior.log_prob(harmless), -jnp.inf)


def _xi_base(tails: Tails, method: Method) -> tuple[XiPrior, Any]:
    """The bounds and base measure of xi, and the points at which its prior leaves no room."""
    prior = method.xi_prior
    bounds = support_bounds(prior if isinstance(prior, Distribution) else None)
    if namespace(bounds) is np:
        return data_free_xi_prior(tails, prior, method.xi_bounds), np.zeros(len(tails), bool)
    check_batch("xi_prior", prior, len(tails))
    widest: Any = data_free_xi_prior(
        tails, ImproperUniform(constraints.real, (), ()), method.xi_bounds
    )
    low, high = jnp.maximum(widest.low, bounds[0]), jnp.minimum(widest.high, bounds[1])
    empty = low >= high
    low, high = jnp.where(empty, widest.low, low), jnp.where(empty, widest.high, high)
    return widest._replace(low=low, high=high), empty


def _check_tails(tails: Tails, form: Form) -> None:
    if not isinstance(tails, Tails):
        raise InputError(f"tails must come from extract_tails; got {type(tails).__name__}.")
    for point, state in enumerate(tails.status):
        if state != OK:
            raise InputError(
                f"Point {point} has status {state!r}. {ADVICE[state]} "
                "To go on without it, pass tails[tails.status == 'ok']."
            )
    if not isinstance(unsuited := _unsuited(tails, form), Tracer) and unsuited.any():
        raise InputError("These tails do not suit the ratio likelihood. Pass it to extract_tails.")


def _unsuited(tails: Tails, form: Form) -> Any:
    if form.likelihood != "ratio":
        return np.False_
    h0 = tails.k0 + tails.spacing
    return (h0 >= tails.k_max) | (tails.score_at(h0) == tails.score_at(tails.k0))
