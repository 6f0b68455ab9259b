"""What the reader of a stochastic frontier should be warned of."""

from collections.abc import Iterator

import numpy as np

from qbf_jax.findings import Finding
from qbf_jax.phrases import listed
from qbf_jax.sample.sample import Sample
from qbf_jax.stochastic.firm_effects import Firms
from qbf_jax.stochastic.maximum import Maximum
from qbf_jax.stochastic.options import SfaOptions
from qbf_jax.stochastic.outcomes import Estimate

_SIGNIFICANT = 0.05
_NOTABLE_CORRELATION, _SURE_ERRORS = 0.3, 3
_FAR_MODE = 4  # mu over sigma_u, beyond which the cut at zero leaves no trace
_RUNAWAY_EFFECT = 5  # it or its error, in log inefficiency per standard deviation of a driver


def doubts_on_inefficiency(
    options: SfaOptions, top: Maximum | None, test: Estimate, skewness: float
) -> Iterator[Finding]:
    if top is None:
        cause = "skewed the wrong way" if skewness >= 0 else "as good as symmetric"
        if options.panel != "pooled":
            cause = "best explained by noise" + " and lasting differences" * (not options.lasts)
        yield Finding(
            "no_inefficiency",
            f"The residuals are {cause}, so the model finds no inefficiency and every score "
            "is 1. That does not show that the units are efficient: it is common in small or "
            "noisy samples, and one outlier can cause it. The frontier is that of least squares. "
            "The column corrected_score has each unit against the best one, noise included, "
            "and relative() (--relative) against the median one, with intervals.",
        )
        return
    if skewness >= 0 and options.panel == "pooled":
        has_drivers = len(top.parameters.inefficiency) + len(top.parameters.shifts) > 1
        sign = "only the drivers point" if has_drivers else "little points"
        message = f"The residuals are skewed the wrong way, so {sign} to inefficiency."
        yield Finding("wrong_skew", message)
    if top.noiseless:
        yield Finding(
            "no_noise",
            "The likelihood is greatest with no noise at all, as it often is in small samples. "
            "The frontier then rests on the few best rows, and there are no standard errors or "
            "intervals. fit_smooth gives intervals in this case.",
        )
    elif not top.converged:
        yield Finding(
            "not_converged",
            "The likelihood has no clear maximum, so do not rely on the scores. "
            "Try the half-normal distribution, the Cobb-Douglas form, or fewer drivers.",
        )
    if top.is_at_limit:
        yield Finding(
            "limiting_law",
            "The likelihood keeps rising as mu tends to minus infinity, so the drivers' effects "
            "have a sign but no size. driver_form='scale' has no such limit.",
        )
    if (ratio := np.sinh(top.parameters.shape).sum()) > _FAR_MODE:
        yield Finding(
            "far_frontier",
            f"No unit comes near this frontier, since mu is {ratio:.1f} times sigma_u. The data "
            "then hardly fix its level, and the scores may all be far too low. Use the "
            "half-normal distribution, or compare the units with relative() (--relative).",
        )
    elif top.rises_elsewhere:
        yield Finding(
            "limiting_law",
            "The likelihood rises higher still as mu grows without limit, where every score tends "
            "to 0. The results are those of its highest peak short of that.",
        )
    if top.law != options.inefficiency:
        yield Finding(
            "limiting_law",
            "The truncated normal fits best in its limit, the exponential distribution, where mu "
            "is minus infinity. The results are those of that distribution.",
        )
    if test.p_value > _SIGNIFICANT:
        yield Finding(
            "weak_inefficiency",
            f"The data do not show that there is any inefficiency (p = {test.p_value:.2f}). "
            "The level of the scores is far less certain than their intervals say.",
        )


def doubts_on_firms(sample: Sample, residuals: np.ndarray) -> Iterator[Finding]:
    """A panel model takes whatever lasts about a firm to be unrelated to its size."""
    firms, size = Firms.of(sample.firm), np.log(np.abs(sample.given)).mean(axis=1)
    means = firms.sums(np.column_stack([size, residuals])) / firms.counts[:, None]
    if not np.ptp(means, axis=0).all():
        return
    correlation = np.corrcoef(means.T)[0, 1]
    if abs(correlation) > max(_NOTABLE_CORRELATION, _SURE_ERRORS / len(means) ** 0.5):
        yield Finding(
            "goes_with_size",
            f"{'Large' if correlation < 0 else 'Small'} firms lie much further from this frontier "
            f"(correlation {abs(correlation):.2f}), though the model takes that to be unrelated "
            "to size. It has read the slopes from changes within firms, so returns to scale and "
            "the scores may be far off. Compare with panel='pooled'.",
        )


def doubts_on_terms(
    sample: Sample, frontier: list[Estimate], effects: list[Estimate], wrong_slopes: np.ndarray
) -> Iterator[Finding]:
    lines = [line for line in frontier + effects if line.parameter != "intercept"]
    if unknown := [line.parameter for line in lines if np.isnan(line.estimate)]:
        yield Finding(
            "collinear",
            "Some columns are constant or move together, so the data cannot tell "
            f"{listed(unknown)}. The scores do not depend on that. Drop the redundant columns.",
        )
    spreads = sample.drivers.values.std(axis=0)
    pairs = zip(effects, spreads, strict=False)
    wild = [
        line.parameter
        for line, spread in pairs
        if np.fmax(line.std_error, abs(line.estimate)) * spread > _RUNAWAY_EFFECT
    ]
    if wild:
        yield Finding(
            "unbounded_effect",
            f"The data set no limit on {listed(wild)}, as when one category shows no "
            "inefficiency. Scores of 1 there say little. Merge categories, or drop the driver.",
        )
    if wrong_slopes.any():
        columns = sample.given_names + sample.measured_names + sample.prices.names
        names = np.array(columns)[wrong_slopes.any(axis=0)]
        yield Finding(
            "wrong_slope",
            f"The elasticity{' or cost share' * bool(sample.prices.names)} of "
            f"{listed(names.tolist())} is negative at "
            f"{wrong_slopes.any(axis=1).sum():,} of {len(sample):,} rows, so using more or "
            "making less would raise a score. Columns that move together often cause this: "
            "consider fewer.",
        )
