"""The smooth frontier as a NumPyro model function, for use alone or inside a larger model."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.core import Tracer
from numpy.typing import ArrayLike

from qbf_jax.arguments import Column, Columns, Marks, Orientation, PeriodOrder, Table
from qbf_jax.curves.order import canonical_order
from qbf_jax.errors import InputError, check_choice
from qbf_jax.options import FittedReturns
from qbf_jax.sample.scored import Roles, read_units
from qbf_jax.smooth.design.problem import first_weights, make_grid, make_problem
from qbf_jax.smooth.design.terms import make_terms
from qbf_jax.smooth.likelihood import density, priors
from qbf_jax.smooth.likelihood.arrays import Parameters, Problem, residuals
from qbf_jax.smooth.limits import check_sample
from qbf_jax.smooth.options import Lasting, Slopes, SmoothOptions


def smooth_model(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    id: Columns | None = None,
    noise: bool = True,
    noise_sd: float | tuple[float, float] | None = None,
    noise_by_size: bool = True,
    exactly_efficient: bool = True,
    lasting: Lasting = "unknown",
    slopes: Slopes = "between",
    returns: FittedReturns = "vrs",
    prices: Columns | None = None,
    undesirable: Columns | None = None,
    outliers: Marks | None = None,
    period: Column | None = None,
    period_order: PeriodOrder | None = None,
    context: Columns | None = None,
    drivers: Columns | None = None,
    priors: Mapping[str, Any] | None = None,
    frontier_shift: ArrayLike = 0.0,
    inefficiency_shift: ArrayLike = 0.0,
) -> Array:
    """Add the posterior of `fit_smooth` to the enclosing NumPyro model.

    The site `"units"` holds the log likelihood of each row, or of each firm in a panel, and
    nothing else. Inefficiency is integrated out, so there is no site for each unit's. Only the
    lasting terms of a panel are sampled, as `"lasting_offsets"`, and `"units"` is given those.

    Args:
        x: As in `fit_smooth`, like the arguments down to `drivers`. The data shape the frontier's
            basis, so they must be concrete: do not set `jit_model_args`.
        y: The outputs.
        priors: Distributions, or values that may be sampled elsewhere, for any of `curvature`,
            `rho`, `kappa`, `inefficiency` (its mean), `noise`, `noise_by_size`, `efficient_share`
            and `outlier_share`; in a panel `persistence`; and of its lasting terms `lasting_sd`,
            `lasting_share`, `lasting_rho` and `differences_by_size`.
            These are also the names of the sites. Lengths are in logs of the data. Beside
            lasting terms, `rho`, `kappa`, `inefficiency` and `persistence` describe what passes.
        frontier_shift: Added to each row's log frontier; positive is favourable.
        inefficiency_shift: Added to the log of each row's mean inefficiency.

    Returns:
        Each row's log distance from the frontier: inefficiency less noise. It is also the site
        `"residual"`.

    Examples:
        A model with your own prior on the noise. `jax.eval_shape` checks it without sampling, and
        `mcmc.run(jax.random.key(0))` would then draw from the posterior.

        >>> import jax
        >>> import numpy as np
        >>> import numpyro
        >>> from numpyro.infer import MCMC, NUTS
        >>> import qbf_jax as qbf
        >>> from qbf_jax.simulation.technologies import Technology
        >>> technology = Technology("Cobb-Douglas", inputs=2, law="half-normal", noise=0.03)
        >>> x, y, _ = technology.draw(np.random.default_rng(0), 60)
        >>> def model():
        ...     noise = numpyro.distributions.HalfNormal(0.05)
        ...     return qbf.smooth_model(x, y, priors={"noise": noise})
        >>> jax.eval_shape(numpyro.handlers.seed(model, 0)).shape
        (60,)
        >>> mcmc = MCMC(NUTS(model), num_warmup=500, num_samples=500)
    """
    if any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves((x, y, data))):
        raise InputError("smooth_model needs concrete data. Do not set jit_model_args, or jit it.")
    options = SmoothOptions(
        noise=noise,
        noise_sd=noise_sd,
        noise_by_size=noise_by_size,
        exactly_efficient=exactly_efficient,
        lasting=lasting,
        slopes=slopes,
        returns=returns,
    )
    roles = Roles(
        id, None, outliers, "raise", period, period_order, drivers, prices, undesirable, context
    )
    sample, _ = read_units(x, y, orientation, data, roles)
    check_sample(sample, options)
    terms = make_terms(sample.take(canonical_order(sample)), options)
    grid = make_grid(sample, len(terms.period_times))
    rows = terms.rows(sample)
    host = make_problem(sample, terms, rows, options, grid)
    start = first_weights(terms, rows, host)
    problem = jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype=float), host)
    parameters = _sample_parameters(host, problem, start, priors or {})

    def on_grid(name: str, shift: Any) -> Array:
        if jnp.shape(shift) not in ((), (len(sample),)):
            raise InputError(f"{name} must be one number, or one for each of {len(sample)} rows.")
        return jnp.zeros(grid.size).at[grid.cells].set(shift)

    found = residuals(problem.rows, parameters)
    found = found._replace(
        value=found.value + on_grid("frontier_shift", frontier_shift) / terms.scale,
        mean=found.mean * jnp.exp(on_grid("inefficiency_shift", inefficiency_shift)),
    )
    numpyro.factor("free_disposal", density.disposal_penalty(problem, parameters.weights))
    passing = found
    if host.firms is not None:
        standard = dist.Normal().expand([len(host.firms.is_read)]).to_event()
        offsets = jnp.asarray(numpyro.sample("lasting_offsets", standard))
        passing, log_prior = density.split_off_terms(problem, parameters, found, offsets)
        # The law of the terms takes the place of the site's own.
        numpyro.factor("lasting", log_prior + problem.firms.is_read @ offsets**2 / 2)
    log_likelihood = density.log_likelihood(problem, parameters, passing)
    n_read = host.rows.is_read.reshape(len(terms.period_times), -1).sum(axis=0)
    numpyro.factor("units", log_likelihood - n_read * np.log(terms.scale))
    has_ray = np.isfinite(rows.height)
    residual = jnp.where(has_ray, terms.scale * found.value[grid.cells], jnp.nan)
    return jnp.asarray(numpyro.deterministic("residual", residual))


def _sample_parameters(
    host: Problem, problem: Problem, start: np.ndarray, given: Mapping[str, Any]
) -> Parameters:
    names = [name for name, is_free in zip(priors.PRIORS, host.is_free, strict=True) if is_free]
    for name in given:
        check_choice("A name in priors", name, names)
    low, high = host.noise_range * host.scale
    if high > 0:
        if "noise" in given:
            raise InputError("noise_sd and priors both describe the noise. Give one of the two.")
        given = {**given, "noise": dist.Uniform(low, high) if low < high else high}
    values = dict.fromkeys(priors.PRIORS, jnp.zeros(()))
    for name in names:
        prior = given.get(name, _default_prior(name, problem, values))
        is_law = isinstance(prior, dist.Distribution)
        values[name] = jnp.asarray(numpyro.sample(name, prior) if is_law else prior, dtype=float)
    for name in ("curvature", *priors.LENGTHS):
        values[name] /= problem.scale
    slopes = numpyro.sample("slopes", dist.Normal().expand([len(problem.centring) - 1]).to_event())
    prior_sd, unit = priors.weight_scales(problem, values["curvature"])
    # Counted from the pilot fit, so that NumPyro's usual starting points are near the data.
    offset = numpyro.sample("weights", dist.Normal(-start, prior_sd / unit).to_event(1))
    parameters = Parameters(**values, slopes=slopes, weights=unit * (offset + start))
    return priors.centred(problem, parameters)


def _default_prior(name: str, problem: Problem, values: Mapping[str, Array]) -> dist.Distribution:
    centre, spread = priors.priors_of(problem)[name]
    if name in priors.SLOPES:
        return dist.Normal(centre, spread)
    if name not in priors.SHARES:
        return dist.LogNormal(centre + jnp.log(problem.scale) * (name in priors.LENGTHS), spread)
    within = dist.transforms.biject_to(dist.constraints.interval(0.0, priors.SHARES[name]))
    tilt = jnp.log(priors.efficient_tilt(problem, values)) if name == "efficient_share" else 0.0
    return dist.TransformedDistribution(dist.Normal(centre + tilt, spread), within)
