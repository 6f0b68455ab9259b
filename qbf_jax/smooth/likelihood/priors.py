"""The priors."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qbf_jax.smooth.likelihood.arrays import Parameters, Problem
from qbf_jax.smooth.likelihood.lasting import lasting_law, lasting_sizes

# The mean and standard deviation of each log, of the logit for a share, or of a slope itself.
# They were tuned on the designs that docs/evidence-smooth.md names.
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
    prior = problem.is_feature * curvature[..., None] + problem.linear_sd
    return prior, (prior**-2 + problem.resolution**-2) ** -0.5


def centred(problem: Problem, parameters: Parameters) -> Parameters:
    """Noisy data fix the frontier less mean inefficiency, so the weights are sampled as that."""
    per_mean = problem.centring[0] + parameters.slopes @ problem.centring[1:]
    shift = parameters.inefficiency[..., None] * per_mean
    if problem.firms is not None:
        lasting = lasting_sizes(lasting_law(problem.nodes, parameters), parameters)[0]
        shift += lasting[..., None] * (per_mean + parameters.slopes @ problem.lasting_centring)
    return parameters._replace(weights=parameters.weights + shift)
