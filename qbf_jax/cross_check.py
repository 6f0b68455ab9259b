"""The smooth frontier, checked against the quasi-Bayesian interval where both exist.

It needs two models, so it stands above them, and `qbf_jax.fit_smooth` is the checked function.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from qbf_jax.arguments import with_arguments_of
from qbf_jax.findings import Finding, announce
from qbf_jax.quasi_bayes.stages import LEAST_DISAGREEMENTS, check_points
from qbf_jax.scores.units import LIKELY
from qbf_jax.smooth import estimator
from qbf_jax.smooth.result.fit import SmoothFit
from qbf_jax.status import OK


@with_arguments_of(estimator.fit_smooth, "__doc__", "__annotations__")
def fit_smooth(*arguments: Any, **options: Any) -> SmoothFit:
    fit = estimator.fit_smooth(*arguments, **options)
    checked = cross_checked(fit)
    announce(checked.own_findings[len(fit.own_findings) :])
    return checked


def cross_checked(fit: SmoothFit) -> SmoothFit:
    sample, findings = fit.sample, list(fit.own_findings)
    for code, label in enumerate(sample.group_labels):
        if fit.parts[code] is not None:
            found = _disagreement(fit if sample.group_name is None else fit.group(label))
            findings += [sample.in_group(code, finding) for finding in found]
    return replace(fit, own_findings=findings)


def _disagreement(fit: SmoothFit) -> list[Finding]:
    """The other method assumes less, but knows nothing of periods, further columns or rays."""
    sample = replace(fit.sample, marked=fit.posterior.outlier_probability > LIKELY)
    further = sample.context.names + sample.prices.names + sample.undesirable.names
    if len(sample.measured_names) > 1 or len(sample.period_labels) > 1 or further:
        return []
    points, (lower, upper), status = check_points(sample, fit.options.device)
    smooth = fit.frontier(points)
    above, below = smooth["lower"].to_numpy() > upper, smooth["upper"].to_numpy() < lower
    apart, exists = above | below, status == OK
    if apart.sum() < LEAST_DISAGREEMENTS:
        return []
    inside = np.sum(below if sample.sign > 0 else above) >= apart.sum() / 2
    cause = "The smooth shape may not suit these data, or a variable may be missing."
    if inside and fit.options.has_noise:
        cause = (
            "That method takes the best units at face value, where this model puts part of their "
            "lead down to noise. If the data are exact, these scores are too high."
        )
    message = (
        f"At {apart.sum()} of {exists.sum()} points checked, the smooth frontier lies outside the "
        f"interval of the quasi-Bayesian method, which assumes less. {cause}"
    )
    return [Finding("disagreement", message)]
