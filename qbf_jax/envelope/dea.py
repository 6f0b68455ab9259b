"""Data envelopment analysis."""

from typing import Any

import numpy as np

from qbf_jax.envelope.caveats import find_caveats
from qbf_jax.envelope.comparison import Comparison
from qbf_jax.envelope.fit import DeaFit, Scale
from qbf_jax.envelope.measure import Measured, measure, program_for, quantities
from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.outcomes import judge
from qbf_jax.envelope.program import TOLERANCE, Advance, Solution
from qbf_jax.errors import InputError
from qbf_jax.findings import announce
from qbf_jax.progress import progress_bar
from qbf_jax.sample.scored import read_units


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
    options = DeaOptions(**DeaOptions.among(locals()))
    if super_efficiency and reference is not None:
        raise InputError(
            "super_efficiency leaves a unit out of its own sample, and with reference it is not "
            "in it. Use one or the other."
        )
    fit = fit_dea_sample(Comparison(*read_units(locals())), options)
    announce(fit.own_findings)
    return fit


def fit_dea_sample(comparison: Comparison, options: DeaOptions) -> DeaFit:
    returns = options.returns
    asked = returns, options.super_efficiency
    runs = {asked} if returns == "fdh" else {asked, ("crs", False), ("vrs", False)}
    work = sum(len(block.units) + len(block.rows) for block in comparison.blocks)
    with progress_bar(len(runs) * work, options.progress) as bar:
        found = {run: _measure_blocks(comparison, *run, bar.update) for run in sorted(runs)}
    scale = None
    if returns != "fdh":
        scale = _scale(comparison, found["crs", False].solution, found["vrs", False].solution)
    findings = find_caveats(comparison, found[asked].solution, returns)
    return DeaFit(comparison, *asked, found[asked], scale, findings)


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
