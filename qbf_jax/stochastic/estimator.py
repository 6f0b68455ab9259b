"""Stochastic frontier analysis."""

from typing import cast

import jax
import numpy as np

from qbf_jax.arguments import Column, Columns, Marks, Missing, Orientation, PeriodOrder, Table
from qbf_jax.chains.devices import find_devices
from qbf_jax.errors import InputError
from qbf_jax.findings import Finding, announce
from qbf_jax.options import Device, FittedReturns
from qbf_jax.phrases import listed, named_rows
from qbf_jax.progress import progress_bar
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units, require_cost_function, require_named_outliers
from qbf_jax.scores.fit import fit_each_group
from qbf_jax.status import NON_POSITIVE, TOO_FEW_ROWS
from qbf_jax.stochastic.fit import SfaFit
from qbf_jax.stochastic.group import fit_group, positive_rows
from qbf_jax.stochastic.options import DriverForm, Form, Law, Panel, SfaOptions
from qbf_jax.stochastic.outcomes import Rows


def fit_sfa(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    form: Form = "cobb-douglas",
    inefficiency: Law | None = None,
    returns: FittedReturns = "vrs",
    prices: Columns | None = None,
    panel: Panel = "pooled",
    trend: bool = True,
    context: Columns | None = None,
    drivers: Columns | None = None,
    driver_form: DriverForm = "scale",
    id: Columns | None = None,
    by: Column | None = None,
    period: Column | None = None,
    period_order: PeriodOrder | None = None,
    outliers: Marks | None = None,
    missing: Missing = "raise",
    device: Device | None = None,
    progress: bool | None = None,
) -> SfaFit:
    """Fit a frontier in logs, with normal noise and one-sided inefficiency, by maximum likelihood.

    Args:
        x: Inputs, in levels: an (n,) or (n, p) array, or column names of `data`.
        y: Outputs, likewise.
        orientation: `"output"`: a production function, or with several outputs a distance
            function. `"input"`: a cost function, or with several inputs a distance function.
        data: The table that holds named columns.
        form: `"cobb-douglas"` or `"translog"`.
        inefficiency: Its distribution: `"half-normal"`, `"exponential"` or `"truncated-normal"`.
            The default is the first, or the last with `driver_form="mean"`.
        returns: `"crs"` holds returns to scale constant.
        prices: Those of the inputs. The one input is then total cost, the orientation is `"input"`,
            and doubling every price doubles the least cost.
        panel: `"pooled"` takes a firm's rows as independent. With `"constant"` it has one
            inefficiency, and with `"decaying"` that falls or grows at a rate that all firms share.
            `"random-effects"` gives each firm a lasting effect that is no inefficiency.
        trend: `False` keeps a panel's frontier the same in all periods.
        context: Numeric or categorical conditions that shift the log frontier. Scores are net of
            them. They enter as they are, without logs.
        drivers: Variables that scale inefficiency: it is multiplied by exp(effect times driver).
        driver_form: With `"mean"` they move the mean of the truncated normal instead. With the
            half-normal, that mean has no intercept.
        id: A column name or labels, for the index of the scores. If ids repeat, standard errors
            allow for a firm's rows being alike.
        by: A column name or labels. Each group is fitted by itself.
        period: With `id`, a panel. The frontier gains a linear trend.
        period_order: The periods from the earliest, a time for each, or the name of a reading
            such as `"day-first"`. By default the labels tell.
        outliers: Rows that are scored at face value, but neither fitted nor ranked.
        missing: `"raise"`, or `"drop"` to leave incomplete rows out with a warning.
        device: `"cpu"` or `"gpu"`; JAX's choice by default. The search takes many small steps,
            which suit the CPU.
        progress: Count the steps of the search. By default, for long runs on a terminal.

    Examples:
        Simulated firms whose two true elasticities are 0.4.

        >>> import numpy as np
        >>> import qbf_jax as qbf
        >>> from qbf_jax.simulation.technologies import Technology
        >>> technology = Technology("Cobb-Douglas", inputs=2, law="half-normal", noise=0.1)
        >>> x, y, _ = technology.draw(np.random.default_rng(0), 300)
        >>> fit = qbf.fit_sfa(x, y)
        >>> elasticities = fit.summary().loc[["elasticity[x1]", "elasticity[x2]"]]
        >>> elasticities[["estimate", "lower", "upper"]].round(2)
                        estimate  lower  upper
        parameter
        elasticity[x1]      0.41   0.37   0.45
        elasticity[x2]      0.40   0.36   0.44
        >>> fit.scores()[["score", "lower", "upper"]].head(2).round(2)
           score  lower  upper
        0   0.72   0.58   0.87
        1   0.84   0.69   0.98
    """
    law = cast(Law, inefficiency)  # The options fill in None.
    options = SfaOptions(form, law, returns, panel, driver_form, trend, device, progress)
    roles = Roles(id, by, outliers, missing, period, period_order, drivers, prices, None, context)
    sample, _ = read_units(x, y, orientation, data, roles, ids_repeat=panel != "pooled")
    fit = fit_sfa_sample(sample, options)
    announce(fit.own_findings)
    return fit


def fit_sfa_sample(sample: Sample, options: SfaOptions) -> SfaFit:
    require_named_outliers(sample)
    require_cost_function(sample)
    if options.driver_form == "mean" and not sample.drivers.names:
        raise InputError("driver_form says how drivers enter. Name some, or drop it.")
    if options.panel == "decaying" and sample.period is None:
        raise InputError("panel='decaying' needs the time. Give id and period.")
    members = [positive_rows(sample, code) for code in range(len(sample.group_labels))]
    device = find_devices(options.device)[0]
    with jax.default_device(device), progress_bar(None, options.progress, "step") as bar:
        parts, findings = fit_each_group(
            sample,
            lambda code: fit_group(sample.take(members[code]), options, bar.update),
            before=_zeros(sample),
        )
    rows, estimates = Rows.blank(len(sample), NON_POSITIVE, options), []
    for code, part in enumerate(parts):
        if part is None:
            rows.status[members[code]] = TOO_FEW_ROWS
        else:
            rows.put(members[code], part.rows)
            estimates += [line._replace(group=code) for line in part.estimates]
    frontiers = [part and part.frontier for part in parts]
    return SfaFit(sample, options, rows, estimates, frontiers, findings)


def _zeros(sample: Sample) -> list[Finding]:
    zero = np.hstack([sample.x, sample.y]) == 0
    if not (rows := zero.any(axis=1)).any():
        return []
    names = np.array(sample.x_names + sample.y_names)[zero.any(axis=0)].tolist()
    message = (
        f"A stochastic frontier takes logs, so {rows.sum():,} of {len(sample):,} rows with a zero "
        f"in {listed(names)} were left out: {named_rows(sample.index[rows])}. To keep them, merge "
        "that column with another, or pass it as context."
    )
    return [Finding("zeros", message)]
