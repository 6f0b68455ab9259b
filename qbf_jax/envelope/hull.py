"""The free disposal hull on arrays: units against single rows, with no mixing."""

from collections.abc import Iterator

import numpy as np

from qbf_jax.envelope.program import Advance, Program, Solution, slack_worth
from qbf_jax.sample.peers import leading_rows, spans

_CHUNK_CELLS = 2**17


def radial_gaps(
    program: Program, rows: np.ndarray, units: np.ndarray, left_out: np.ndarray
) -> Iterator[tuple[slice, np.ndarray]]:
    """For chunks of units, the factor that takes each to each row, times the program's direction.

    So less is further, in both orientations. It is inf where the row is not comparable: it is
    worse in a given column, or uses an input that the unit does without.
    """
    columns = np.ascontiguousarray(rows.T * program.signs[:, None])
    for chunk in spans(len(units), _CHUNK_CELLS // max(len(rows), 1)):
        shape = (chunk.stop - chunk.start, len(rows))
        gaps, barred = np.full(shape, -np.inf), np.arange(len(rows)) == left_out[chunk, None]
        for entry, values in enumerate(columns):
            own = units[chunk, entry, None]
            if program.radial[entry]:
                with np.errstate(divide="ignore", invalid="ignore"):
                    np.fmax(gaps, values / np.abs(own), out=gaps)
            else:
                barred |= values > program.signs[entry] * own
        gaps[barred] = np.inf
        yield chunk, gaps


def solve_hull(
    program: Program, rows: np.ndarray, units: np.ndarray, left_out: np.ndarray, advance: Advance
) -> Solution:
    """Each unit's furthest row. Of several, the peer is the one that leaves the most slack."""
    solution = Solution.blank(*units.shape)
    for chunk, gaps in radial_gaps(program, rows, units, left_out):
        least = gaps.min(axis=1, initial=np.inf)
        solution.factor[chunk] = np.where(least < np.inf, np.abs(least), program.infeasible)
        if (found := np.isfinite(least)).any():
            reached = program.project(units[chunk], np.where(found, np.abs(least), 1))
            costs = (slack_worth(reached, rows) * program.signs) @ rows.T
            best = np.where(gaps == least[:, None], costs, np.inf).argmin(axis=1)
            solution.peers[chunk, 0], solution.weights[chunk, 0] = np.where(found, best, -1), found
        advance(len(gaps))
    return solution


def undominated_rows(program: Program, rows: np.ndarray, advance: Advance) -> np.ndarray:
    """The positions of the distinct `rows` that no other beats in every column."""
    costs = rows * program.signs
    order = np.lexsort(costs.T)
    advance(len(rows))
    return np.sort(order[leading_rows(costs[order], 1)])
