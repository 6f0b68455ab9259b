"""What the reader of DEA's scores should be warned of."""

import numpy as np

from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.outcomes import judge, read_factors, unscored
from qbf_jax.envelope.problem.program import RAY, Program, Solution, silent
from qbf_jax.envelope.solvers.convex import solve_convex
from qbf_jax.envelope.solvers.hull import solve_hull
from qbf_jax.findings import Finding
from qbf_jax.phrases import named_rows

_FAR_AHEAD = 2  # times better than the frontier of the other rows
_INFLUENTIAL_SHARE = 0.2
_INFLUENTIAL_COUNT = 5


def find_caveats(
    comparison: Comparison, program: Program, solution: Solution, returns: str
) -> list[Finding]:
    return [
        *unscored(judge(comparison.units, program, solution.factor)),
        *refused_in_reference(comparison),
        *_too_many_efficient(comparison, program, solution.factor, returns),
        *_lone_leaders(comparison, program, solution),
        *_something_from_nothing(comparison),
    ]


def refused_in_reference(comparison: Comparison) -> list[Finding]:
    """Among the units themselves, such rows have a note."""
    if comparison.other is None or not (rows := comparison.refused).any():
        return []
    message = (
        f"Zeros would leave {named_rows(comparison.other.index[rows])} of the reference without a "
        "score, and such rows shape no frontier. If 0 means unknown, leave the cell empty."
    )
    return [Finding("zeros", message)]


def _lone_leaders(comparison: Comparison, program: Program, solution: Solution) -> list[Finding]:
    """Rows that set the benchmark for many, and are far ahead of all others, as a typo would be."""
    reference, rows, leaders = comparison.reference, comparison.rows, []
    solve = solve_convex if program.convex else solve_hull
    # A ray tells a typo under any measure, and is the quickest to solve.
    program = program.for_sieving()
    for block in comparison.blocks:
        peers = solution.peers[block.units]
        cited, counts = np.unique_counts(peers[peers >= 0])
        cited = cited[counts > max(_INFLUENTIAL_COUNT, _INFLUENTIAL_SHARE * len(block.units))]
        if len(cited) == 0:
            continue
        own = np.searchsorted(block.rows, cited)
        factor = solve(program, rows[block.rows], rows[cited], own, silent).factor
        score = read_factors(reference.take(cited), program, factor).score
        leaders += cited[score > _FAR_AHEAD].tolist()
    if not leaders:
        return []
    whose = "" if comparison.other is None else " of the reference"
    message = (
        f"Many scores rest on {named_rows(reference.index[leaders])}{whose}, which would score "
        f"above {_FAR_AHEAD} against the other rows. DEA takes every row at face value: check "
        "for errors, and mark what is wrong with outliers."
    )
    return [Finding("lone_leader", message)]


def _too_many_efficient(
    comparison: Comparison, program: Program, factor: np.ndarray, returns: str
) -> list[Finding]:
    units, inside = comparison.units, comparison.inside
    efficient = int(np.sum(judge(units, program, factor).score[inside] >= 1))
    efficient += int(np.sum(factor[inside] == program.infeasible))
    if 2 * efficient <= inside.sum():
        return []
    found = f"{efficient:,} of {inside.sum():,} units are on the frontier."
    values = units.quantities
    is_stuck = program.moves[: values.shape[1]] & values.any(axis=0) & (np.ptp(values, axis=0) == 0)
    if len(units) > 1 and returns != "crs" and program.goal == RAY and is_stuck.any():
        name = units.quantity_names[is_stuck.argmax()]
        message = f"{found} {name} never varies, so no unit can improve on it. Drop that column."
        return [Finding("many_efficient", message)]
    columns = len(units.quantity_names)
    frontiers = len(np.unique(comparison.block_codes))
    split = f", split among {frontiers:,} frontiers," if frontiers > 1 else ""
    stricter = {"crs": "", "fdh": ", assume convexity"}.get(returns, ", assume constant returns")
    message = (
        f"{found} That happens with too few rows{split} for {columns} inputs and outputs: a "
        "unit is then efficient only because none is like it. Merge or drop "
        f"columns{stricter}, add rows, or use fit_smooth."
    )
    return [Finding("many_efficient", message)]


def _something_from_nothing(comparison: Comparison) -> list[Finding]:
    """The sample itself warns of such rows in the input orientation."""
    rows = comparison.reference
    free = ~rows.x.any(axis=1) & rows.y.any(axis=1) & ~rows.marked
    if rows.sign < 0 or (rows.x < 0).any() or not free.any():
        return []
    effect = "raises the frontier for other units"
    if comparison.refused[free].all():
        effect = "has no limit under these returns, and so shapes no frontier"
    message = (
        f"Output is made from no input at all in {named_rows(rows.index[free])}, which "
        f"{effect}. If 0 means unknown, leave the cell empty."
    )
    return [Finding("free_output", message)]
