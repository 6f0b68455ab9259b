"""The priors, and the way from the sampler's space to the parameters."""

from collections.abc import Mapping
from typing import Any

import jax.scipy.special
import numpy as np
import scipy.special

from qbf_jax.smooth.arrays import Parameters, Problem
from qbf_jax.smooth.lasting import lasting_law, lasting_sizes

# The mean and standard deviation of each log, of the logit for a share, or of a slope itself.
PRIORS = {
    "curvature": (np.log(0.07), 1.6),
    "rho": (0.42, 0.58),
    "kappa": (0.22, 0.58),
    "inefficiency": (np.log(1.3), 1.0),
    "noise": (-1.5, 1.0),
    "outlier_share": (-5.0, 1.0),
    "persistence": (0.0, 1.8),
    "efficient_share": (-2.8, 3.2),
    "noise_by_size": (0.0, 0.4),
    "lasting_sd": (-0.7, 0.9),
    "lasting_share": (1.0, 3.0),
    "lasting_rho": (0.1, 0.3),
    "differences_by_size": (0.0, 0.3),
}
# Lasting terms take much of the spread, and of what carries over.
PASSING_PRIORS = {
    "inefficiency": (np.log(0.5), 1.3),
    "noise": (-1.6, 1.1),
    "efficient_share": (-2.6, 2.0),
    "persistence": (-0.7, 1.0),
}
LASTING = ("lasting_sd", "lasting_share", "lasting_rho", "differences_by_size")
LENGTHS = ("inefficiency", "noise", "lasting_sd")  # Their priors are over the residuals' scale.
SLOPES = ("noise_by_size", "differences_by_size")
# The most that each can be.
SHARES = {"outlier_share": 1.0, "persistence": 0.99, "efficient_share": 0.9, "lasting_share": 0.98}
LINEAR_SD = 30.0  # flat, in effect
NOISE = list(PRIORS).index("noise")
_LEAST_BLUR, _SHARP_BLUR, _USUAL_BLUR = 0.05, 0.11, 0.3  # noise over mean inefficiency


def priors_of(problem: Problem) -> dict[str, tuple[float, float]]:
    return PRIORS if problem.firms is None else PRIORS | PASSING_PRIORS


def efficient_tilt(problem: Problem, values: Mapping[str, Any]) -> Any:
    """The factor on the prior odds that a unit is exactly efficient.

    Where few units come near the frontier, fewer are expected right on it. And the less noise there
    is, the more plainly the data would show such units, so the less room the prior keeps for them.
    Neither holds beside lasting terms, which blur the edge, and of which rho says nothing.
    """
    if problem.firms is not None:
        return 1.0
    squared = (values["noise"] / values["inefficiency"]) ** 2
    least = _SHARP_BLUR + problem.is_free[NOISE] * (_LEAST_BLUR - _SHARP_BLUR)
    blur = (least**2 + squared / (1 + 2 * squared)) ** 0.5
    return (blur / _USUAL_BLUR) ** 1.5 / values["rho"] ** 3


def weight_scales(problem: Problem, curvature: Any) -> tuple[Any, Any]:
    """The prior's standard deviation of each weight, and the unit in which it is sampled.

    That unit is the prior's where the data say little, and theirs where they say much.
    """
    prior = problem.is_feature * curvature[..., None] + (1 - problem.is_feature) * LINEAR_SD
    return prior, (prior**-2 + problem.resolution**-2) ** -0.5


def centred(problem: Problem, parameters: Parameters) -> Parameters:
    """Noisy data fix the frontier less mean inefficiency, so the weights are sampled as that."""
    mean = parameters.inefficiency
    if problem.firms is not None:
        mean = mean + lasting_sizes(lasting_law(problem.nodes, parameters), parameters)[0]
    shift = mean[..., None] * (problem.centring[0] + parameters.slopes @ problem.centring[1:])
    return parameters._replace(weights=parameters.weights + shift)


def constrain(problem: Problem, position: Any) -> tuple[Parameters, Any, Any]:
    """At a point of the sampler's space: the parameters, and their log prior.

    Between them stand the coordinates of the firms' lasting terms, if there are any.
    """
    xp = position.__array_namespace__()
    ends = np.cumsum([len(PRIORS), len(problem.centring) - 1, len(problem.is_feature)]).tolist()
    scalars, slopes, free, offsets = (
        position[..., start:end] for start, end in zip([0, *ends], [*ends, None], strict=True)
    )
    values, standard = _scalars(problem, scalars)
    values["curvature"] /= problem.scale
    prior, unit = weight_scales(problem, values["curvature"])
    parameters = centred(problem, Parameters(**values, slopes=slopes, weights=unit * free))
    standard = xp.concat([standard, slopes, unit / prior * free], axis=-1)
    log_prior = xp.log(unit / prior).sum(axis=-1) - xp.sum(standard**2, axis=-1) / 2
    return parameters, offsets, log_prior


def _scalars(problem: Problem, position: Any) -> tuple[dict[str, Any], Any]:
    """Their values, and the same in standard deviations of their priors."""
    xp = position.__array_namespace__()
    centre, spread = xp.asarray(list(priors_of(problem).values()), dtype=position.dtype).T
    is_slope, is_sheared, most = (
        xp.asarray([table.get(name, 0) for name in PRIORS], dtype=position.dtype)
        for table in (dict.fromkeys(SLOPES, 1), {"inefficiency": 1, "noise": 1}, SHARES)
    )
    low, high = problem.noise_range
    is_unknown = problem.is_free[NOISE] * (high == 0)
    logs = centre + spread * position
    # The data fix the total spread of inefficiency and noise far better than their shares, which
    # leaves a curved ridge. This shear straightens it, and has a Jacobian of 1.
    ratio = logs[..., NOISE : NOISE + 1] - logs[..., NOISE - 1 : NOISE]
    logs = logs - is_unknown * is_sheared * xp.log1p(2 * xp.exp(2 * ratio)) / 2
    odds = xp.exp(logs)
    found = xp.where(most > 0, most * odds / (1 + odds), xp.where(is_slope > 0, logs, odds))
    found = found * problem.is_free
    values = {name: found[..., place] for place, name in enumerate(PRIORS)}
    special = scipy.special if xp is np else jax.scipy.special
    within = (1 + special.erf(position[..., NOISE] * 0.5**0.5)) / 2
    values["noise"] = is_unknown * values["noise"] + low + (high - low) * within
    place = list(PRIORS).index("efficient_share")
    tilted = odds[..., place] * efficient_tilt(problem, values)
    values["efficient_share"] = problem.is_free[place] * most[place] * tilted / (1 + tilted)
    return values, (logs - centre) / spread
