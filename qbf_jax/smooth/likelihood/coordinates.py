"""The way from the sampler's space to the parameters. It shapes the mixing alone."""

from typing import Any

import jax.scipy.special
import numpy as np
import scipy.special

from qbf_jax.smooth.likelihood import priors
from qbf_jax.smooth.likelihood.arrays import Parameters, Problem
from qbf_jax.smooth.likelihood.law import node_law
from qbf_jax.smooth.likelihood.priors import NOISE, PRIORS, SHARES, SLOPES

_EFFICIENT = list(PRIORS).index("efficient_share")
_VISIBLE_ODDS = 0.3  # over the root of the rows' count
_ODDS_UNIT, _LEAST_ODDS_SLOPE = 3.0, 0.1


def constrain(problem: Problem, position: Any) -> tuple[Parameters, Any, Any]:
    """At a point of the sampler's space: the parameters, and the log prior of that point.

    Between them stand the coordinates of the firms' lasting terms, if there are any.
    """
    xp = position.__array_namespace__()
    ends = np.cumsum([len(PRIORS), len(problem.centring) - 1, len(problem.is_feature)]).tolist()
    scalars, slopes, free, offsets = (
        position[..., start:end] for start, end in zip([0, *ends], [*ends, None], strict=True)
    )
    values, standard, log_jacobian = _scalars(problem, scalars)
    values["curvature"] /= problem.scale
    prior, unit = priors.weight_scales(problem, values["curvature"])
    parameters = priors.centred(problem, Parameters(**values, slopes=slopes, weights=unit * free))
    standard = xp.concat([standard, slopes, unit / prior * free], axis=-1)
    log_prior = xp.log(unit / prior).sum(axis=-1) - xp.sum(standard**2, axis=-1) / 2
    return parameters, offsets, log_prior + log_jacobian


def _scalars(problem: Problem, position: Any) -> tuple[dict[str, Any], Any, Any]:
    """Their values, the same in standard deviations of their priors, and the log Jacobian."""
    xp = position.__array_namespace__()
    centre, spread = xp.asarray(list(priors.priors_of(problem).values()), dtype=position.dtype).T
    is_slope, is_sheared, is_efficient = (
        xp.asarray([name in names for name in PRIORS], dtype=position.dtype)
        for names in (SLOPES, ("inefficiency", "noise"), ("efficient_share",))
    )
    most = xp.asarray([SHARES.get(name, 0) for name in PRIORS], dtype=position.dtype)
    log_odds, log_jacobian = _efficient_log_odds(problem, position[..., _EFFICIENT])
    logs = xp.where(is_efficient > 0, log_odds[..., None], centre + spread * position)
    odds = xp.exp(logs)
    found = xp.where(most > 0, most * odds / (1 + odds), xp.where(is_slope > 0, logs, odds))
    found = found * problem.is_free
    values = {name: found[..., place] for place, name in enumerate(PRIORS)}

    low, high = problem.noise_range
    is_unknown = problem.is_free[NOISE] * (high == 0)
    shear = is_unknown * _log_total_spread(problem, values)
    special = scipy.special if xp is np else jax.scipy.special
    within = (1 + special.erf(position[..., NOISE] * 0.5**0.5)) / 2
    values["inefficiency"] = values["inefficiency"] * xp.exp(-shear)
    values["noise"] = is_unknown * values["noise"] * xp.exp(-shear) + low + (high - low) * within
    tilt = xp.log(priors.efficient_tilt(problem, values) * xp.ones_like(shear))
    logs = logs - is_sheared * shear[..., None] - is_efficient * tilt[..., None]
    return values, problem.is_free * (logs - centre) / spread, log_jacobian


def _efficient_log_odds(problem: Problem, coordinate: Any) -> tuple[Any, Any]:
    """Those odds, and the log of their slope.

    Shares too small to show span many logs, and those that show are pinned within a fraction of
    one. So the coordinate counts in logs below the first that show, and nearly in odds above.
    """
    xp = coordinate.__array_namespace__()
    scaled, least = _ODDS_UNIT * coordinate, _LEAST_ODDS_SLOPE
    soft = xp.logaddexp(0, scaled)
    visible = xp.log(_VISIBLE_ODDS / problem.rows.is_read.sum() ** 0.5)
    return (
        visible + least * scaled + (1 - least) * xp.log(soft),
        xp.log(least + (1 - least) * xp.exp(scaled - soft) / soft),
    )


def _log_total_spread(problem: Problem, values: dict[str, Any]) -> Any:
    """Over mean inefficiency, and about 0 for a usual law without noise.

    The data fix the total spread of inefficiency and noise far better than their shares, which
    leaves a curved ridge. Dividing both by this straightens it, and has a Jacobian of 1.
    """
    law = node_law(problem.nodes, values["rho"], values["kappa"], values["efficient_share"])
    noise = (values["noise"] / values["inefficiency"]) ** 2 * (1 + 2 * values["noise_by_size"] ** 2)
    return noise.__array_namespace__().log(2 * (law.variance + noise)) / 2
