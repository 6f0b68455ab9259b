"""Units against the frontier of some rows, under any program."""

from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.program import VALUE, Advance, Program, Solution, silent
from qbf_jax.envelope.solvers.convex import outer_rows, solve_convex
from qbf_jax.envelope.solvers.hull import solve_hull, undominated_rows
from qbf_jax.envelope.solvers.linear import TOLERANCE


class Measured(NamedTuple):
    solution: Solution
    outer: np.ndarray  # a flag a row: those that are enough to span the frontier


def measure_blocks(
    comparison: Comparison,
    program: Program,
    advance: Advance = silent,
    *,
    leave_out: bool = False,
    outer: np.ndarray | None = None,
) -> Measured:
    """Every block against its frontier. `outer` flags rows that are known to span it."""
    units, solution = comparison.points, Solution.blank(len(comparison.units), len(program.signs))
    is_sieved = outer is not None
    outer = comparison.shapes if outer is None else outer.copy()
    prices = comparison.units.prices.values
    for block in comparison.blocks:
        rows = block.rows[outer[block.rows]]
        part, spans = measure(
            program,
            comparison.rows[rows],
            units[block.units],
            advance,
            left_out=comparison.own_places(block.units, rows) if leave_out else None,
            prices=prices[block.units] if program.goal == VALUE else None,
            is_sieved=is_sieved or block.is_private,
        )
        advance(len(block.rows) - len(rows))
        solution.put(block.units, part.renumber(rows))
        if not block.is_private:
            outer[rows] = spans
    return Measured(solution, outer)


def measure(
    program: Program,
    rows: np.ndarray,
    units: np.ndarray,
    advance: Advance = silent,
    *,
    left_out: np.ndarray | None = None,
    prices: np.ndarray | None = None,
    is_sieved: bool = False,
) -> Measured:
    """Solve each distinct unit once. It advances by the number of rows and units together.

    Sorting also makes the solution, where there are several, the same in any order of the rows.
    """
    if is_sieved:
        outer = np.ones(len(rows), dtype=bool)
        advance(len(rows))
    else:
        # What replaces a row that is left out lies on the frontier of the rows that remain.
        outer = _outer_layers(program, rows, 1 if left_out is None else 2, advance)
    kept = np.flatnonzero(outer)
    kept = kept[np.lexsort(rows[kept].T)]
    places = np.full(len(rows) + 1, -1)
    places[kept] = np.arange(len(kept))
    absent = np.full(len(units), -1) if left_out is None else places[left_out]
    whole = np.column_stack([units, absent, *([] if prices is None else [prices])])
    _, first, case_of = np.unique(whole, axis=0, return_index=True, return_inverse=True)
    solve = solve_convex if program.convex else solve_hull
    prices = None if prices is None else prices[first]
    solution = solve(program, rows[kept], units[first], absent[first], advance, prices)
    advance(len(units) - len(first))
    if program.convex or prices is not None:
        solution.factor[np.abs(solution.factor - 1) <= TOLERANCE] = 1
    return Measured(solution.renumber(kept).take(case_of.ravel()), outer)


def _outer_layers(program: Program, rows: np.ndarray, layers: int, advance: Advance) -> np.ndarray:
    sieve, outer = outer_rows if program.convex else undominated_rows, np.zeros(len(rows), bool)
    for layer in range(layers):
        remaining = np.flatnonzero(~outer)
        distinct, first = np.unique(rows[remaining], axis=0, return_index=True)
        if len(distinct):
            outer[remaining[first[sieve(program, distinct, silent if layer else advance)]]] = True
        advance(0 if layer else len(rows) - len(distinct))
    return outer
