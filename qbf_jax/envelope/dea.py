"""Data envelopment analysis."""

from typing import Any

from qbf_jax.envelope.caveats import find_caveats
from qbf_jax.envelope.comparison import Comparison
from qbf_jax.envelope.fit import DeaFit
from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.scale import measure_units
from qbf_jax.errors import InputError
from qbf_jax.findings import announce
from qbf_jax.sample.scored import read_units
from qbf_jax.sample.signs import Signs


def fit_dea(
    x: Any,
    y: Any,
    orientation: str = "output",
    *,
    data: Any = None,
    returns: str = "vrs",
    reference: Any = None,
    super_efficiency: bool = False,
    id: Any = None,
    by: Any = None,
    period: Any = None,
    period_order: Any = None,
    outliers: Any = None,
    missing: str = "raise",
    progress: bool | None = None,
) -> DeaFit:
    """Score every unit against the best mix of units: 1 is efficient, and less is worse.

    Args:
        x: Inputs: an (n,) or (n, p) array, or column names of `data`.
        y: Outputs, likewise.
        orientation: `"output"`: the share of the attainable outputs that the unit makes.
            `"input"`: the share of its inputs that would suffice.
        data: The table that holds named columns.
        returns: Returns to scale. The peers' weights sum to 1 (`"vrs"`), to anything (`"crs"`),
            to at most 1 (`"drs"`) or to at least 1 (`"irs"`). `"fdh"` allows one peer, as it is.
        reference: Score the units against another sample: a table with the same column names,
            or a pair `(x, y)`.
        super_efficiency: Leave each unit out of its own frontier, so that the best exceed 1.
        id: A column name or labels, for the index of the results and the names of peers.
        by: A column name or labels. Each group has its own frontier.
        period: With `id`, a panel. Each period has its own frontier, unless there is a `reference`.
        period_order: The periods from the earliest, a time for each, or the name of a reading
            such as `"day-first"`. By default the labels tell.
        outliers: Rows that are scored, but shape no frontier and have no rank. With `reference`,
            its rows.
        missing: `"raise"`, or `"drop"` to leave incomplete rows out with a warning.
        progress: Show a progress bar. By default, for long runs on a terminal.
    """
    options = DeaOptions(**DeaOptions.among(locals()))
    if super_efficiency and reference is not None:
        raise InputError(
            "super_efficiency leaves a unit out of its own sample, and with reference it is not "
            "in it. Use one or the other."
        )
    fit = fit_dea_sample(Comparison(*read_units(locals(), Signs.of_returns(returns))), options)
    announce(fit.own_findings)
    return fit


def fit_dea_sample(comparison: Comparison, options: DeaOptions) -> DeaFit:
    measured, scale = measure_units(comparison, options)
    findings = find_caveats(comparison, measured.solution, options.returns)
    return DeaFit(comparison, options.returns, options.super_efficiency, measured, scale, findings)
