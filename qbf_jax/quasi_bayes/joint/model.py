"""The joint likelihood as a NumPyro model function, for use alone or inside a larger model."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from jax.typing import ArrayLike

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.joint import priors
from qbf_jax.quasi_bayes.joint.curve import draw_frontier, draw_rho
from qbf_jax.quasi_bayes.joint.distribution import SIGNS, FrontierTail, log_ratio
from qbf_jax.quasi_bayes.joint.exceedances import Exceedances
from qbf_jax.quasi_bayes.joint.groups import GroupSites
from qbf_jax.quasi_bayes.likelihood.distributions import as_floats, check_xi


def joint_model(
    best: Exceedances, frontier: ArrayLike | None = None, xi: ArrayLike | None = None
) -> tuple[Array, Array]:
    """Add the likelihood of the best firms to the enclosing NumPyro model.

    The observed site `"best"` has a `FrontierTail` for each firm. Whatever you leave to the library
    is sampled for each group, in sites whose names start with `best_`. Use
    `numpyro.handlers.scope` to call this twice, and `numpyro.handlers.uncondition` to simulate.

    Args:
        best: From `extract_exceedances`. Inside a plate, its arrays have a first axis for that.
        frontier: Your frontier at `best.given`, in the units of `best.values`. By default, it is a
            plane in logs plus a Gaussian process, and is recorded as the site `"frontier"`.
        xi: Negative: one value, or one for each firm. By default it varies smoothly with the
            inputs, and is recorded as the site `"xi"`.

    Returns:
        The frontier and xi at each firm.

    Examples:
        The true frontier is sqrt(x).

        >>> import jax
        >>> import numpyro
        >>> import numpyro.distributions as dist
        >>> from numpyro.infer import MCMC, NUTS
        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> def model(best):
        ...     power = numpyro.sample("power", dist.Uniform(0, 1))
        ...     qbf.joint_model(best, frontier=best.given[:, 0] ** power)
        >>> mcmc = MCMC(NUTS(model), num_warmup=200, num_samples=200, progress_bar=False)
        >>> mcmc.run(jax.random.key(0), qbf.extract_exceedances(x, y))
        >>> round(float(mcmc.get_samples()["power"].mean()), 2)
        0.5
    """
    if not isinstance(best, Exceedances):
        raise InputError(f"best must come from extract_exceedances; got {type(best).__name__}.")
    groups = GroupSites(best)
    _check_shape("frontier", frontier, best)
    _check_shape("xi", xi, best)
    kappa, blur = groups.positive("kappa") / best.spread, groups.positive("blur")
    numpyro.deterministic("best_kappa", kappa)
    blur += priors.LEAST_BLUR / best.count if frontier is not None else best.prior.least_blur
    numpyro.deterministic("best_blur", best.spread * blur)
    kappa, spread = groups.by_row(kappa), groups.by_row(best.spread)
    if frontier is None:
        found = draw_frontier(best.prior, groups)
        gap, blur = found.gap(best.curve, groups), spread * found.blurred(blur, best.curve, groups)
        frontier = best.threshold * jnp.exp(SIGNS[best.orientation] * spread * gap)
        numpyro.deterministic("frontier", frontier)
        edge, gain = frontier, found.thinned(gap, groups)
    else:
        edge, blur, gain = _edge(frontier, best, groups), spread * groups.by_row(blur), 0
    if xi is None:
        rho = draw_rho(groups, jnp.ones(best.curve.rho_columns.shape[-1]))
        xi = -1 / rho.at(best.curve, groups, gain)
        numpyro.deterministic("xi", xi)
    else:
        check_xi(xi, None)

    frontier, *by_row = jnp.broadcast_arrays(
        *as_floats(frontier, edge, best.threshold, xi, kappa, blur, best.values)
    )
    own, threshold, own_xi, kappa, blur, values = map(groups.to_site, by_row)
    tail = FrontierTail(own, threshold, own_xi, kappa, blur, priors.OUTLIER_SHARE, best.orientation)
    with numpyro.plate("best_row", len(best)):
        numpyro.sample("best", tail, obs=values)
    return frontier, by_row[2]


def _edge(frontier: Any, best: Exceedances, groups: GroupSites) -> Array:
    """Where the firms' law ends: a hair's breadth from the user's frontier, and past the threshold.

    The least blur moves a sharp edge inwards. Where firms crowd at it, that can exceed the
    margin of error, so the offset is a parameter. A frontier that sinks through the threshold
    would meet a wall there, against which NUTS sticks, so the edge only creeps towards it.
    """
    sign, (frontier, threshold) = SIGNS[best.orientation], as_floats(frontier, best.threshold)
    offset = priors.LEAST_BLUR * best.spread / best.count * (1 + 2 * groups.standard("offset"))
    edge = frontier * jnp.exp(-sign * groups.by_row(offset))
    least = priors.LEAST_GAP * groups.by_row(best.spread)
    shortfall = jnp.maximum(1 - sign * log_ratio(edge, threshold) / least, 0)
    held_off = threshold * jnp.exp(sign * least / (1 + jnp.log1p(shortfall)))
    return jnp.where(shortfall > 0, held_off, edge)


def _check_shape(name: str, value: Any, best: Exceedances) -> None:
    """Broadcasting a column against the rows would count each firm K times."""
    shape, wanted = np.shape(value), np.shape(best.threshold)
    if shape and (shape[-1] not in (1, len(best)) or (len(shape) > 1 and shape[-2] == len(best))):
        raise InputError(
            f"{name} needs one value, or one for each of the best firms, in the shape {wanted}; "
            f"got {shape}. Take a column as best.given[:, 0], and a group's value as "
            "value[best.group]."
        )
