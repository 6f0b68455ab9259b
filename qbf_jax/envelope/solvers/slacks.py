"""DEA's second phase: of the mixes that attain a unit's score, the one with the most slack."""

import numpy as np

from qbf_jax.envelope.problem.program import WEIGHT_SUM, Program, Solution, slack_worth
from qbf_jax.envelope.solvers.highs import Solver
from qbf_jax.envelope.solvers.linear import TOLERANCE
from qbf_jax.sample.peers import spans

_CHUNK_CELLS = 2**17


def maximise_slacks(
    program: Program, rows: np.ndarray, points: np.ndarray, left_out: np.ndarray, first: Solution
) -> tuple[Solution, np.ndarray]:
    """The completed solution at `points` on the frontier, and where HiGHS failed.

    Any optimal mix uses only rows that break even at the unit's prices, and has slack only in free
    entries. Where there is no free entry, or these rows and entries are just the basis, it is done.
    """
    n_rows, is_sum = len(rows), program.roles == WEIGHT_SUM
    (rows, left_out), points = program.spanning(rows, left_out), program.entries(points)
    solution, failed = first.take(np.arange(len(points))), np.zeros(len(points), dtype=bool)
    worth = slack_worth(points, rows)
    values = np.abs(first.prices) / worth
    free = (values <= TOLERANCE * values.max(axis=1, keepdims=True)) & ~program.equal
    worth[:, is_sum] = 0
    doubtful, solver = np.flatnonzero((free & ~is_sum).any(axis=1)), Solver()
    for chunk in spans(len(doubtful), _CHUNK_CELLS // len(rows)):
        chosen = doubtful[chunk]
        prices = first.prices[chosen]
        even = (prices - TOLERANCE * np.abs(prices)) @ rows.T <= 0
        even &= (np.arange(len(rows)) != left_out[chosen, :, None]).all(axis=1)
        has_choice = even.sum(axis=1) + free[chosen].sum(axis=1) >= points.shape[1]
        for unit, usable in zip(chosen[has_choice], even[has_choice], strict=True):
            usable[first.peers[unit][first.peers[unit] >= 0]] = True
            found = solver.most_slack(program, rows[usable], points[unit], worth[unit])
            if found is None:
                failed[unit] = True
            else:
                solution.peers[unit] = np.append(np.flatnonzero(usable), -1)[found[0]]
                solution.weights[unit], solution.besides[unit] = found[1], 0
    return solution.with_real_peers(rows, n_rows), failed
