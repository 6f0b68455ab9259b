"""Data envelopment analysis."""

from typing import Any

import numpy as np

from qbf_jax.envelope.comparison import Comparison, progress_bar, read_comparison
from qbf_jax.envelope.fit import DeaFit, Scale
from qbf_jax.envelope.measure import RETURNS, Measured, measure, program_for, quantities
from qbf_jax.envelope.outcomes import judge, unscored
from qbf_jax.envelope.program import TOLERANCE, Advance, Solution
from qbf_jax.errors import InputError, check_choice, warn
from qbf_jax.tables.phrases import named_rows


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
        outliers: Rows that are scored, but shape no frontier. With `reference`, its rows.
        missing: `"raise"`, or `"drop"` to leave incomplete rows out with a warning.
        progress: Show a progress bar. By default, for long runs on a terminal.
    """
    check_choice("returns", returns, RETURNS)
    if not isinstance(super_efficiency, bool | np.bool_):
        raise InputError(f"super_efficiency must be True or False; got {super_efficiency!r}.")
    if super_efficiency and reference is not None:
        raise InputError(
            "super_efficiency leaves a unit out of its own sample, and with reference it is not "
            "in it. Use one or the other."
        )
    comparison = read_comparison(
        x,
        y,
        orientation,
        data,
        reference=reference,
        outliers=outliers,
        missing=missing,
        id=id,
        by=by,
        period=period,
    )
    asked = returns, bool(super_efficiency)
    runs = {asked} if returns == "fdh" else {asked, ("crs", False), ("vrs", False)}
    work = sum(len(block.units) + len(block.rows) for block in comparison.blocks)
    with progress_bar(len(runs) * work, progress) as advance:
        found = {run: _measure_blocks(comparison, *run, advance) for run in sorted(runs)}
    scale = None
    if returns != "fdh":
        scale = _scale(comparison, found["crs", False].solution, found["vrs", False].solution)
    factor = found[asked].solution.factor
    warnings = [
        *unscored(judge(comparison, factor)),
        *_too_many_efficient(comparison, factor, returns),
        *_something_from_nothing(comparison),
    ]
    for warning in warnings:
        warn(warning)
    return DeaFit(comparison, *asked, found[asked], scale, tuple(warnings))


def _measure_blocks(
    comparison: Comparison, returns: str, leave_out: bool, advance: Advance
) -> Measured:
    program = program_for(comparison.units, returns)
    units, rows = quantities(comparison.units), quantities(comparison.reference)
    whole = Measured(Solution.blank(len(units), len(program.signs)), np.zeros(len(rows), bool))
    for block in comparison.blocks:
        solution, whole.outer[block.rows] = measure(
            program,
            rows[block.rows],
            units[block.units],
            convex=returns != "fdh",
            advance=advance,
            left_out=block.own if leave_out else None,
        )
        whole.solution.put(block.units, solution.renumber(block.rows))
    return whole


def _scale(comparison: Comparison, constant: Solution, variable: Solution) -> Scale:
    """If some best mix under constant returns had weights that sum to 1, the scores would agree.

    So where they differ, all such mixes lie on one side of 1, and any of them tells which.
    """
    ratio = judge(comparison, constant.factor).score / judge(comparison, variable.factor).score
    ratio[ratio >= 1 - TOLERANCE] = 1
    side = np.where(constant.weights.sum(axis=1) > 1, "too large", "too small")
    return Scale(ratio, np.select([ratio == 1, ratio < 1], ["optimal", side], "").astype(object))


def _too_many_efficient(comparison: Comparison, factor: np.ndarray, returns: str) -> list[str]:
    units, inside = comparison.units, comparison.inside
    efficient = int(np.sum(judge(comparison, factor).score[inside] >= 1))
    efficient += int(np.sum(factor[inside] == program_for(units, returns).infeasible))
    if 2 * efficient <= inside.sum():
        return []
    columns = len(units.x_names) + len(units.y_names)
    frontiers = len(comparison.blocks)
    split = f", split among {frontiers:,} frontiers," if frontiers > 1 else ""
    stricter = {"crs": "", "fdh": ", assume convexity"}.get(returns, ", assume constant returns")
    return [
        f"{efficient:,} of {inside.sum():,} units are on the frontier. With so few rows{split} for "
        f"{columns} inputs and outputs, a unit is often efficient only because none is like it. "
        f"Merge or drop columns{stricter}, add rows, or use fit_smooth."
    ]


def _something_from_nothing(comparison: Comparison) -> list[str]:
    """The sample itself warns of such rows in the input orientation."""
    rows = comparison.reference
    free = ~rows.x.any(axis=1) & rows.y.any(axis=1) & ~rows.marked
    if rows.sign < 0 or not free.any():
        return []
    return [
        f"Output is made from no input at all in {named_rows(rows.index[free])}, which raises the "
        "frontier for other units. If 0 means unknown, leave the cell empty."
    ]
