"""What the reader of DEA's scores should be warned of."""

import numpy as np

from qbf_jax.envelope.comparison import Comparison
from qbf_jax.envelope.convex import solve_convex
from qbf_jax.envelope.hull import solve_hull
from qbf_jax.envelope.measure import program_for
from qbf_jax.envelope.outcomes import judge, read_factors, unscored
from qbf_jax.envelope.program import Solution, silent
from qbf_jax.findings import Finding
from qbf_jax.tables.phrases import named_rows

_FAR_AHEAD = 2  # times better than the frontier of the other rows
_INFLUENTIAL_SHARE = 0.2
_INFLUENTIAL_COUNT = 5


def find_caveats(comparison: Comparison, solution: Solution, returns: str) -> list[Finding]:
    return [
        *unscored(judge(comparison, solution.factor)),
        *_too_many_efficient(comparison, solution.factor, returns),
        *_lone_leaders(comparison, solution, returns),
        *_something_from_nothing(comparison),
    ]


def _lone_leaders(comparison: Comparison, solution: Solution, returns: str) -> list[Finding]:
    """Rows that set the benchmark for many, and are far ahead of all others, as a typo would be."""
    reference, leaders = comparison.reference, []
    program, rows = program_for(reference, returns), comparison.rows
    solve = solve_hull if returns == "fdh" else solve_convex
    for block in comparison.blocks:
        peers = solution.peers[block.units]
        cited, counts = np.unique_counts(peers[peers >= 0])
        cited = cited[counts > max(_INFLUENTIAL_COUNT, _INFLUENTIAL_SHARE * len(block.units))]
        own = np.searchsorted(block.rows, cited)
        factor = solve(program, rows[block.rows], rows[cited], own, silent).factor
        leaders += cited[read_factors(reference.take(cited), factor).score > _FAR_AHEAD].tolist()
    if not leaders:
        return []
    whose = "" if comparison.other is None else " of the reference"
    return [
        Finding(
            "lone_leader",
            f"Many scores rest on {named_rows(reference.index[leaders])}{whose}, which would score "
            f"above {_FAR_AHEAD} against the other rows. DEA takes every row at face value: check "
            "for errors, and mark what is wrong with outliers.",
        )
    ]


def _too_many_efficient(comparison: Comparison, factor: np.ndarray, returns: str) -> list[Finding]:
    units, inside = comparison.units, comparison.inside
    efficient = int(np.sum(judge(comparison, factor).score[inside] >= 1))
    efficient += int(np.sum(factor[inside] == program_for(units, returns).infeasible))
    if 2 * efficient <= inside.sum():
        return []
    found = f"{efficient:,} of {inside.sum():,} units are on the frontier."
    spreads = np.ptp(units.measured, axis=0) + ~units.measured.any(axis=0)
    if len(units) > 1 and returns != "crs" and not spreads.all():
        name = units.measured_names[spreads.argmin()]
        return [
            Finding(
                "many_efficient",
                f"{found} {name} never varies, so no unit can improve on it. Drop that column.",
            )
        ]
    columns = len(units.x_names) + len(units.y_names)
    frontiers = len(comparison.blocks)
    split = f", split among {frontiers:,} frontiers," if frontiers > 1 else ""
    stricter = {"crs": "", "fdh": ", assume convexity"}.get(returns, ", assume constant returns")
    return [
        Finding(
            "many_efficient",
            f"{found} That happens with too few rows{split} for {columns} inputs and outputs: a "
            "unit is then efficient only because none is like it. Merge or drop "
            f"columns{stricter}, add rows, or use fit_smooth.",
        )
    ]


def _something_from_nothing(comparison: Comparison) -> list[Finding]:
    """The sample itself warns of such rows in the input orientation."""
    rows = comparison.reference
    free = ~rows.x.any(axis=1) & rows.y.any(axis=1) & ~rows.marked
    if rows.sign < 0 or (rows.x < 0).any() or not free.any():
        return []
    return [
        Finding(
            "free_output",
            f"Output is made from no input at all in {named_rows(rows.index[free])}, which raises "
            "the frontier for other units. If 0 means unknown, leave the cell empty.",
        )
    ]
