"""Units against the frontier of some rows, for any returns to scale."""

from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.convex import outer_rows, solve_convex
from qbf_jax.envelope.hull import solve_hull, undominated_rows
from qbf_jax.envelope.program import TOLERANCE, Advance, Program, Solution, silent
from qbf_jax.sample.sample import Sample


class Measured(NamedTuple):
    solution: Solution
    outer: np.ndarray  # a flag a row: those that are enough to span the frontier


def program_for(sample: Sample, returns: str) -> Program:
    return Program.of(len(sample.x_names), len(sample.y_names), sample.orientation, returns)


def measure(
    program: Program,
    rows: np.ndarray,
    units: np.ndarray,
    *,
    convex: bool,
    advance: Advance,
    left_out: np.ndarray | None = None,
) -> Measured:
    """Solve each distinct unit once. It advances by the number of rows and units together.

    Sorting also makes the solution, where there are several, the same in any order of the rows.
    """
    sieve, solve = (outer_rows, solve_convex) if convex else (undominated_rows, solve_hull)
    outer = np.zeros(len(rows), dtype=bool)
    # What replaces a row that is left out lies on the frontier of the rows that remain.
    for layer in range(1 if left_out is None else 2):
        remaining = np.flatnonzero(~outer)
        distinct, first = np.unique(rows[remaining], axis=0, return_index=True)
        if len(distinct):
            outer[remaining[first[sieve(program, distinct, silent if layer else advance)]]] = True
        advance(0 if layer else len(rows) - len(distinct))
    kept = np.flatnonzero(outer)
    kept = kept[np.lexsort(rows[kept].T)]
    places = np.full(len(rows) + 1, -1)
    places[kept] = np.arange(len(kept))
    absent = np.full(len(units), -1) if left_out is None else places[left_out]
    cases, case_of = np.unique(np.column_stack([units, absent]), axis=0, return_inverse=True)
    solution = solve(program, rows[kept], cases[:, :-1], cases[:, -1].astype(np.intp), advance)
    advance(len(units) - len(cases))
    if convex:
        solution.factor[np.abs(solution.factor - 1) <= TOLERANCE] = 1
    return Measured(solution.renumber(kept).take(case_of.ravel()), outer)
