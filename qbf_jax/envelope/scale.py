"""Every block of units against its frontier, and against those that tell scale efficiency."""

from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.comparison import Comparison
from qbf_jax.envelope.measure import Measured, measure, program_for
from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.outcomes import judge
from qbf_jax.envelope.program import TOLERANCE, Advance, Solution
from qbf_jax.progress import progress_bar


class Scale(NamedTuple):
    efficiency: np.ndarray
    verdict: np.ndarray


def measure_units(comparison: Comparison, options: DeaOptions) -> tuple[Measured, Scale | None]:
    returns = options.returns
    asked = returns, options.super_efficiency
    # Constant returns scale units from zero, so they have no meaning for negative values.
    has_scale = returns != "fdh" and not comparison.shift.any()
    runs = {asked, ("crs", False), ("vrs", False)} if has_scale else {asked}
    work = sum(len(block.units) + len(block.rows) for block in comparison.blocks)
    with progress_bar(len(runs) * work, options.progress) as bar:
        found = {run: measure_blocks(comparison, *run, bar.update) for run in sorted(runs)}
    count = len(comparison.units)
    scale = None if returns == "fdh" else Scale(np.full(count, np.nan), np.full(count, "", object))
    if has_scale:
        scale = _scale(comparison, found["crs", False].solution, found["vrs", False].solution)
    return found[asked], scale


def measure_blocks(
    comparison: Comparison, returns: str, leave_out: bool, advance: Advance
) -> Measured:
    program = program_for(comparison.units, returns)
    units, rows = comparison.points, comparison.rows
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
