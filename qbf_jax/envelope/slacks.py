"""DEA's second phase: of the mixes that attain a unit's score, the one with the most slack."""

import numpy as np

from qbf_jax.envelope.highs import Solver
from qbf_jax.envelope.program import TOLERANCE, Program, Solution, slack_worth
from qbf_jax.sample.peers import spans

_CHUNK_CELLS = 2**17


def maximise_slacks(
    program: Program, rows: np.ndarray, units: np.ndarray, left_out: np.ndarray, first: Solution
) -> tuple[Solution, np.ndarray]:
    """The completed solution, and a flag for each unit on which HiGHS failed.

    Any optimal mix uses only rows that break even at the unit's prices, and has slack only in free
    entries. Where there is no free entry, or these rows and entries are just the basis, it is done.
    """
    rows, units = program.entries(rows), program.entries(units)
    solution, failed = first.take(np.arange(len(units))), np.zeros(len(units), dtype=bool)
    points = program.project(units, first.factor)
    worth = slack_worth(points, rows)
    values = np.abs(first.prices) / worth
    free = (values <= TOLERANCE * values.max(axis=1, keepdims=True)) & ~program.equal
    worth[:, program.sums_weights] = 0
    doubtful, solver = np.flatnonzero((free & ~program.sums_weights).any(axis=1)), Solver()
    for chunk in spans(len(doubtful), _CHUNK_CELLS // len(rows)):
        chosen = doubtful[chunk]
        prices = first.prices[chosen]
        even = (prices - TOLERANCE * np.abs(prices)) @ rows.T <= 0
        even &= np.arange(len(rows)) != left_out[chosen, None]
        has_choice = even.sum(axis=1) + free[chosen].sum(axis=1) >= units.shape[1]
        for unit, usable in zip(chosen[has_choice], even[has_choice], strict=True):
            usable[first.peers[unit][first.peers[unit] >= 0]] = True
            found = solver.most_slack(program, rows[usable], points[unit], worth[unit])
            if found is None:
                failed[unit] = True
            else:
                solution.peers[unit] = np.append(np.flatnonzero(usable), -1)[found[0]]
                solution.weights[unit] = found[1]
    return solution, failed
