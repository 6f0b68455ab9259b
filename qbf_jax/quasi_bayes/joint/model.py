"""The joint likelihood as a NumPyro model function, for use alone or inside a larger model."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.joint import priors
from qbf_jax.quasi_bayes.joint.distribution import SIGNS, FrontierTail
from qbf_jax.quasi_bayes.joint.exceedances import Exceedances
from qbf_jax.quasi_bayes.joint.groups import GroupSites
from qbf_jax.quasi_bayes.likelihood.distributions import as_floats, check_xi

_RESOLUTION = 20.0  # roughly what the rows tell of a feature, in spacings
_LOGISTIC_VARIANCE = np.pi**2 / 3  # over the squared blur


def joint_model(best: Exceedances, frontier: Any = None, xi: Any = None) -> tuple[Array, Array]:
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
    check_xi(-1.0 if xi is None else xi, None)
    kappa = groups.positive("kappa") / best.spread
    blur = best.spread * (priors.LEAST_BLUR / best.count + groups.positive("blur"))
    numpyro.deterministic("best_kappa", kappa)
    numpyro.deterministic("best_blur", blur)
    kappa, blur = groups.by_row(kappa), groups.by_row(blur)
    if frontier is None:
        gap, unseen = _library_gap(best, groups)
        frontier = best.threshold * jnp.exp(SIGNS[best.orientation] * gap)
        blur = jnp.sqrt(blur**2 + unseen / _LOGISTIC_VARIANCE)
        numpyro.deterministic("frontier", frontier)
    if xi is None:
        xi = _library_xi(best, groups)
        numpyro.deterministic("xi", xi)

    by_row = jnp.broadcast_arrays(
        *as_floats(frontier, best.threshold, xi, kappa, blur, best.values)
    )
    own, threshold, own_xi, kappa, blur, values = map(groups.to_site, by_row)
    tail = FrontierTail(own, threshold, own_xi, kappa, blur, priors.OUTLIER_SHARE, best.orientation)
    with numpyro.plate("best_row", len(best)):
        numpyro.sample("best", tail, obs=values)
    return by_row[0], by_row[2]


def _library_gap(best: Exceedances, groups: GroupSites) -> tuple[Array, Array]:
    """In logs, from the threshold to the frontier; and the variance that its features omit."""
    curve, curvature = best.curve, groups.positive("curvature")
    slopes = groups.weights("slopes", jnp.ones((*best.spread.shape, curve.linear.shape[-1])))
    plane = groups.by_row(groups.positive("gap")) + groups.combine(curve.linear, slopes)
    # Partial centring: a weight moves in units of its prior or of its likelihood, whichever is the
    # tighter, so that neither a straight frontier nor a curved one makes a funnel.
    evidence = curve.feature_size / (_RESOLUTION * best.spread / best.count)[..., None]
    widening = jnp.hypot(1, curvature[..., None] * evidence)
    weights = curvature[..., None] * groups.weights("features", widening) / widening
    bend = groups.combine(curve.features, weights) - curve.bend
    return groups.by_row(best.spread) * plane + bend, groups.by_row(curvature) ** 2 * curve.omitted


def _library_xi(best: Exceedances, groups: GroupSites) -> Array:
    """Log rho is linear in the frontier's first columns, each scaled to a mean square of 1."""
    curve, n_linear = best.curve, best.curve.linear.shape[-1]
    first = slice(priors.RHO_FEATURES * n_linear)
    columns = jnp.concatenate([curve.linear, curve.features[..., first]], axis=-1)
    sizes = jnp.concatenate(
        [jnp.ones((*best.spread.shape, n_linear)), curve.feature_size[..., first]], axis=-1
    )
    scale = groups.positive("rho_variation")[..., None] / max(n_linear, 1) ** 0.5
    weights = (
        scale * groups.weights("rho_weights", jnp.ones_like(sizes)) / jnp.where(sizes > 0, sizes, 1)
    )
    return -jnp.exp(-groups.combine(columns, weights)) / groups.by_row(groups.positive("rho"))


def _check_shape(name: str, value: Any, best: Exceedances) -> None:
    """Broadcasting a column against the rows would count each firm K times."""
    shape, wanted = np.shape(value), np.shape(best.threshold)
    if shape and (shape[-1] not in (1, len(best)) or (len(shape) > 1 and shape[-2] == len(best))):
        raise InputError(
            f"{name} needs one value, or one for each of the best firms, in the shape {wanted}; "
            f"got {shape}. Take a column as best.given[:, 0], and a group's value as "
            "value[best.group]."
        )
