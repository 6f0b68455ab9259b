"""The smooth frontier, checked against the paper's interval where both exist."""

from dataclasses import replace
from typing import Any

import numpy as np

from qbf_jax.errors import warn
from qbf_jax.quasi_bayes.options import make_method, make_run
from qbf_jax.quasi_bayes.stages import first_stage, solve
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import make_scored_sample
from qbf_jax.smooth import scoring
from qbf_jax.smooth.checks import find_faults
from qbf_jax.smooth.fit import SmoothFit
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.problem import check_sample
from qbf_jax.smooth.sampling import sample_posterior
from qbf_jax.status import OK
from qbf_jax.version import library_versions

_CHECKED_QUANTILES = np.linspace(0.2, 0.9, 8)
_LEAST_DISAGREEMENTS = 2


def fit_smooth(
    x: Any,
    y: Any,
    orientation: str = "output",
    *,
    data: Any = None,
    id: Any = None,
    noise: bool = True,
    returns: str = "vrs",
    outliers: Any = None,
    period: Any = None,
    context: Any = None,
    drivers: Any = None,
    missing: str = "raise",
    seed: int = 0,
    chains: int = 4,
    draws: int = 500,
    warmup: int = 300,
    precision: str = "float32",
    device: str | None = None,
    progress: bool | None = None,
) -> SmoothFit:
    """Score and rank every unit, with intervals, against a smooth frontier.

    It assumes that the frontier is smooth and that one flexible law describes inefficiency, so
    that every row informs every score. It takes up to 50,000 rows and 20 inputs and outputs.

    Args:
        x: Inputs in levels: an (n,) or (n, p) array, or column names of `data`. Zeros are allowed.
        y: Outputs, likewise.
        orientation: `"output"` or `"input"`, as in `efficiency`.
        data: The table that holds named columns.
        id: One or more column names, or labels, for the index of the results.
        noise: `False` takes the data as exact, which gives shorter intervals if they are.
        returns: `"vrs"` for variable returns to scale, or `"crs"` for constant ones.
        outliers: Rows known to be wrong, as in `fit_frontier`. The model finds others itself.
        period: With `id`, a panel: the frontier moves, and a firm's inefficiency persists.
        context: Numeric or categorical conditions that move the frontier. Scores are net of them.
        drivers: Variables that may explain inefficiency. Scores are not net of them.
        missing: `"drop"` leaves out rows with missing values, and warns which.
        seed: Seeds the chains.
        chains: The number of Markov chains.
        draws: Kept per chain. Chains that have not converged run up to 8 times as long, thinned.
        warmup: Steps discarded per chain.
        precision: Of the sampler: `"float32"` or `"float64"`. The data are prepared in float64.
        device: `"cpu"` or `"gpu"`; JAX's choice by default.
        progress: Show a progress bar. By default, only on a terminal and for long runs.
    """
    options = SmoothOptions(**SmoothOptions.among(locals()))
    roles = {"id": id, "period": period, "context": context, "drivers": drivers}
    sample = make_scored_sample(
        x, y, orientation, data, outliers=outliers, missing=missing, **roles
    )
    fit = fit_smooth_sample(sample, options)
    for warning in fit.warnings:
        warn(warning)
    return fit


def fit_smooth_sample(sample: Sample, options: SmoothOptions) -> SmoothFit:
    """The fit, which holds the warnings that it calls for."""
    check_sample(sample, options)
    posterior = sample_posterior(sample, options)
    stray = posterior.outlier_probability
    own = scoring.own_scores(posterior.scores.reshape(-1, len(sample)), stray)
    scores = scoring.point_scores(sample, posterior, own, stray)
    findings = find_faults(sample, posterior, options, scores - own)
    fit = SmoothFit(
        sample=sample,
        options=options,
        posterior=posterior,
        point_scores=scores,
        warnings=tuple(finding.warning for finding in findings),
        caveats=tuple(finding.note for finding in findings if finding.note),
        versions=dict(library_versions()),
    )
    return replace(fit, warnings=(*fit.warnings, *_disagreement_with_tails(fit)))


def _disagreement_with_tails(fit: SmoothFit) -> list[str]:
    """The paper's method assumes less, but knows nothing of periods, context or several rays."""
    sample = replace(fit.sample, marked=fit.posterior.outlier_probability > scoring.LIKELY)
    if len(sample.measured_names) > 1 or len(sample.period_labels) > 1 or sample.context.names:
        return []
    points = sample.sign * np.quantile(sample.given, _CHECKED_QUANTILES, axis=0)
    points, method = np.unique(points, axis=0), make_method()
    tails, prior = first_stage(sample, points, method, seed=0)
    solution = solve(tails, prior, method, make_run(device=fit.options.device, progress=False))
    lower, upper = solution.quantile(np.array([0.025, 0.975])).T
    smooth = fit.frontier(points)
    above, below = smooth["lower"].to_numpy() > upper, smooth["upper"].to_numpy() < lower
    apart, exists = above | below, solution.status == OK
    if apart.sum() < _LEAST_DISAGREEMENTS:
        return []
    inside = np.sum(below if sample.sign > 0 else above) >= apart.sum() / 2
    cause = "The smooth shape may not suit these data, or a variable may be missing."
    if inside and fit.options.noise:
        cause = (
            "That method takes the best units at face value, where this model puts part of their "
            "lead down to noise. If the data are exact, these scores are too high."
        )
    return [
        f"At {apart.sum()} of {exists.sum()} points checked, the smooth frontier lies outside the "
        f"interval of the paper's method (fit_frontier), which assumes less. {cause}"
    ]
