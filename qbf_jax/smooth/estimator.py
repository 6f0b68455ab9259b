"""The smooth frontier, from the user's table to its fit."""

from qbf_jax.arguments import Column, Columns, Marks, Missing, Orientation, PeriodOrder, Table
from qbf_jax.findings import Finding, announce
from qbf_jax.options import Device, FittedReturns, Precision
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units
from qbf_jax.scores.fit import fit_each_group
from qbf_jax.smooth.limits import check_score_draws
from qbf_jax.smooth.options import Lasting, Slopes, SmoothOptions
from qbf_jax.smooth.result.checks import find_faults
from qbf_jax.smooth.result.fit import SmoothFit
from qbf_jax.smooth.result.group import GroupFit, fit_group
from qbf_jax.version import library_versions


def fit_smooth(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    id: Columns | None = None,
    by: Column | None = None,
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
    missing: Missing = "raise",
    seed: int = 0,
    chains: int = 4,
    draws: int = 500,
    warmup: int = 300,
    precision: Precision = "float32",
    device: Device | None = None,
    progress: bool | None = None,
) -> SmoothFit:
    """Score and rank every unit, with intervals, against a smooth frontier.

    It assumes that the frontier is smooth and that one flexible distribution describes
    inefficiency, so that every row informs every score. It takes up to 50,000 rows and 20 inputs
    and outputs.

    Args:
        x: Inputs in levels: an (n,) or (n, p) array, or column names of `data`. Zeros are allowed.
        y: Outputs, likewise.
        orientation: `"output"` or `"input"`, as in `efficiency`.
        data: The table that holds named columns.
        id: One or more column names, or labels, for the index of the results.
        by: A column name or labels. Each group is fitted by itself.
        noise: `False` takes the data as exact, which gives shorter intervals if they are.
        noise_sd: What you know of the noise's standard deviation in logs, at a firm of average
            size: a number such as 0.05, or a range such as (0.02, 0.08). By default, nothing.
        noise_by_size: Let the data say how noise, and lasting differences, vary with size.
        exactly_efficient: Let the data say what share of the units has no inefficiency at all.
        lasting: In a panel, a firm's lasting gap may be inefficiency or circumstance
            (`"unknown"`), or is all taken for `"inefficiency"`, as many regulators take it.
        slopes: In a panel, the frontier's slopes come from the differences `"between"` firms, and
            a firm's own moves from period to period have a short-run response, which no score
            counts. With `"common"`, one set of slopes serves both.
        returns: `"vrs"` for variable returns to scale, or `"crs"` for constant ones.
        prices: Those of the inputs. The one input is then total cost, the orientation is `"input"`,
            and the frontier is a cost function: doubling every price doubles the least cost.
        undesirable: Outputs of which less is better. An output score of 0.8 then says that a unit
            could divide its outputs by 0.8 and multiply these by 0.8. An input score holds them.
        outliers: Rows known to be wrong, as in `fit_frontier`. The model finds others itself.
        period: With `id`, a panel: the frontier moves, and a firm's inefficiency persists.
        period_order: The periods from the earliest, a time for each, or the name of a reading
            such as `"day-first"`. By default the labels tell.
        context: Numeric or categorical conditions that move the frontier. Scores are net of them.
        drivers: Variables that may explain inefficiency. Scores are not net of them.
        missing: `"drop"` leaves out rows with missing values, and warns which.
        seed: Seeds the chains.
        chains: The number of Markov chains.
        draws: Kept per chain. Chains that have not converged run on, and are thinned.
        warmup: Steps discarded per chain.
        precision: Of the sampler: `"float32"` or `"float64"`. The data are prepared in float64.
        device: `"cpu"` or `"gpu"`; JAX's choice by default.
        progress: Show a progress bar. By default, only on a terminal and for long runs.

    Examples:
        Sixty simulated firms, with short chains for speed. A warning says that so few noisy rows
        leave the level of the scores open. The scores still follow the true ones closely.

        >>> import numpy as np
        >>> import qbf_jax as qbf
        >>> from qbf_jax.simulation.technologies import Technology
        >>> technology = Technology("Cobb-Douglas", inputs=2, law="half-normal", noise=0.03)
        >>> x, y, truth = technology.draw(np.random.default_rng(0), 60)
        >>> fit = qbf.fit_smooth(x, y, chains=2, draws=300, warmup=150)
        >>> scores = fit.scores()
        >>> scores.columns[:4].tolist()
        ['score', 'lower', 'upper', 'rank']
        >>> print(np.corrcoef(scores["score"], truth)[0, 1] > 0.85)
        True
    """
    options = SmoothOptions(
        noise=noise,
        noise_sd=noise_sd,
        noise_by_size=noise_by_size,
        exactly_efficient=exactly_efficient,
        lasting=lasting,
        slopes=slopes,
        returns=returns,
        seed=seed,
        chains=chains,
        draws=draws,
        warmup=warmup,
        precision=precision,
        device=device,
        progress=progress,
    )
    roles = Roles(
        id, by, outliers, missing, period, period_order, drivers, prices, undesirable, context
    )
    fit = fit_smooth_sample(read_units(x, y, orientation, data, roles)[0], options)
    announce(fit.own_findings)
    return fit


def fit_smooth_sample(sample: Sample, options: SmoothOptions) -> SmoothFit:
    if sample.group_name is not None:
        check_score_draws(len(sample) * options.chains * options.draws)
    parts, findings = fit_each_group(sample, lambda code: _fit(sample.alone(code), options))
    return SmoothFit(sample, options, parts, findings, dict(library_versions()))


def _fit(sample: Sample, options: SmoothOptions) -> tuple[GroupFit, list[Finding]]:
    fit, moves = fit_group(sample, options)
    return fit, find_faults(sample, fit.posterior, options, moves)
