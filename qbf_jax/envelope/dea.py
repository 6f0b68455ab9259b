"""Data envelopment analysis."""

from collections.abc import Sequence
from typing import Literal

from qbf_jax.arguments import (
    Column,
    Columns,
    Marks,
    Missing,
    Orientation,
    PeriodOrder,
    Reference,
    Table,
)
from qbf_jax.envelope.options import USUAL_FENCE, DeaOptions, Measure, WeightRatios
from qbf_jax.envelope.problem.combinations import check_combination
from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.program import Program
from qbf_jax.envelope.resampling.bootstrap import check_resampling
from qbf_jax.envelope.result.caveats import find_caveats
from qbf_jax.envelope.result.fence import fence_out
from qbf_jax.envelope.result.fit import DeaFit
from qbf_jax.envelope.result.runs import run_all
from qbf_jax.errors import check_choice
from qbf_jax.findings import Finding, announce
from qbf_jax.options import Returns
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units


def fit_dea(
    x: Columns,
    y: Columns,
    orientation: Orientation | Literal["both"] = "output",
    *,
    data: Table | None = None,
    returns: Returns = "vrs",
    measure: Measure = "radial",
    prices: Columns | None = None,
    undesirable: Columns | None = None,
    fixed: str | Sequence[str] | None = None,
    weight_ratios: WeightRatios | None = None,
    reference: Reference | None = None,
    eligible: Column | None = None,
    super_efficiency: bool = False,
    id: Columns | None = None,
    by: Column | None = None,
    metafrontier: bool = False,
    period: Column | None = None,
    period_order: PeriodOrder | None = None,
    drivers: Columns | None = None,
    outliers: Marks | None = None,
    fence: float = USUAL_FENCE,
    missing: Missing = "raise",
    progress: bool | None = None,
) -> DeaFit:
    """Score every unit against the best mix of units: 1 is efficient, and less is worse.

    Args:
        x: Inputs: an (n,) or (n, p) array, or column names of `data`.
        y: Outputs, likewise.
        orientation: `"output"`: the share of the attainable outputs that the unit makes.
            `"input"`: the share of its inputs that would suffice. `"both"` changes both sides,
            with the directional or the slacks-based measure.
        data: The table that holds named columns.
        returns: Returns to scale. The peers' weights sum to 1 (`"vrs"`), to anything (`"crs"`),
            to at most 1 (`"drs"`) or to at least 1 (`"irs"`). `"fdh"`, the free disposal hull,
            compares a unit with one actual peer, neither mixed nor scaled.
        measure: `"radial"` changes one side in proportion. `"directional"` changes each column
            by one share of the unit's own quantity. `"slacks"` lets each change by its own share.
        prices: Of the columns that the orientation changes, in their order: a column for each, or
            a list of numbers that all units face. It adds cost or revenue efficiency.
        undesirable: Outputs of which less is better, such as emissions.
        fixed: The names of inputs or outputs that a unit cannot change.
        weight_ratios: Bounds on one column's weight over another's, in the data's units, as
            `{("labour", "capital"): (0.5, 2)}`. Both are inputs, or both outputs.
        reference: Score the units against another sample: a table with the same column names,
            or a pair `(x, y)`.
        eligible: A column of flags, of the reference if there is one. A row without the flag is a
            peer only to the unit with its id.
        super_efficiency: Leave each unit out of its own frontier, so that the best exceed 1.
        id: A column name or labels, for the index of the results and the names of peers.
        by: A column name or labels. Each group has its own frontier.
        metafrontier: With `by`, also score against all groups, for each unit's technology gap.
        period: With `id`, a panel. Each period has its own frontier, unless there is a `reference`.
        period_order: The periods from the earliest, a time for each, or the name of a reading
            such as `"day-first"`. By default the labels tell.
        drivers: Columns that may explain the scores. `summary()` then has their effects.
        outliers: Rows that are scored, but shape no frontier and have no rank. With `reference`,
            its rows. `"auto"` finds them by their super-efficiency, and says which they are.
        fence: With `"auto"`, how many interquartile ranges above the upper quartile is too many.
        missing: `"raise"`, or `"drop"` to leave incomplete rows out with a warning.
        progress: Show a progress bar. By default, for long runs on a terminal.

    Examples:
        Shop D sells half as much as an even mix of B and C, which has the same staff.

        >>> import qbf_jax as qbf
        >>> shops = {
        ...     "shop": ["A", "B", "C", "D", "E", "F", "G"],
        ...     "staff": [2, 4, 8, 6, 4, 8, 3],
        ...     "sales": [2, 8, 10, 4.5, 6, 9, 2],
        ... }
        >>> fit = qbf.fit_dea("staff", "sales", data=shops, id="shop")
        >>> fit.scores()["score"].round(2).to_dict()
        {'A': 1.0, 'B': 1.0, 'C': 1.0, 'D': 0.5, 'E': 0.75, 'F': 0.9, 'G': 0.4}
        >>> fit.peers().loc["D"].sort_values("peer").round(2)
             peer  weight
        shop
        D       B     0.5
        D       C     0.5
    """
    options = DeaOptions(
        returns, measure, fixed, weight_ratios, super_efficiency, fence, metafrontier, progress
    )
    check_choice("orientation", orientation, ("output", "input", "both"))
    roles = Roles(id, by, outliers, missing, period, period_order, drivers, prices, undesirable)
    roles = roles._replace(eligible=eligible)
    signs = options.signs(orientation, undesirable is not None)
    units, other = read_units(x, y, orientation, data, roles, signs, reference)
    fit = fit_dea_sample(units, options, other)
    announce(fit.own_findings)
    return fit


def fit_dea_sample(units: Sample, options: DeaOptions, other: Sample | None = None) -> DeaFit:
    check_combination(units, other, options)
    findings: list[Finding] = []
    if other is not None and other.search:
        other, findings = fence_out(other, options)
    elif units.search:
        units, findings = fence_out(units, options)
    program = Program.of(units, options)
    comparison = Comparison.under(program, units, other)
    if units.drivers.names:
        check_resampling(comparison, options, "The double bootstrap for drivers")
    runs = run_all(comparison, options)
    findings += find_caveats(comparison, program, runs.technical.solution, options.returns)
    return DeaFit(comparison, options, runs, findings)
