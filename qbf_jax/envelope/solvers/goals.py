"""Each measure, as a goal of the linear program."""

import numpy as np

from qbf_jax.envelope.problem.program import RAY, SLACKS, VALUE, Program
from qbf_jax.envelope.solvers.linear import Goal


def goal_of(program: Program, has: np.ndarray, kept: np.ndarray, worth: np.ndarray) -> Goal:
    """For units that have the same entries above zero, in constraints on the `kept` entries.

    `worth` is (units, entries), and only prices give it a meaning: an entry's size at its price,
    as a share of the unit's whole cost or revenue.
    """
    itself, equal = (program.signs * has)[kept], program.equal[kept]
    if program.goal == RAY:
        ray = program.direction * (program.moves & has)[kept]
        costs = np.full((len(worth), 1), program.direction)
        return Goal(costs, -ray[None], itself - ray, equal, itself, 1)
    if program.goal == VALUE:
        # An amount for each priced entry: its best level.
        moves = program.moves[kept]
        columns = -np.diag(program.signs[kept])[moves]
        costs = program.direction * worth[:, program.moves]
        return Goal(costs, columns, itself * ~moves, equal, itself, len(columns))
    # Tone's ratio, made linear after Charnes and Cooper.
    # The first amount multiplies everything, and one more constraint holds the denominator at 1.
    # The other amounts are the slacks or, beyond the frontier, what the unit may give up.
    moves = (program.moves & has)[kept]
    of_inputs, of_outputs = program.slack_shares[:, kept][:, moves]
    side = 1 if program.goal == SLACKS else -1
    slacks = side * np.column_stack([np.eye(len(itself))[moves], of_outputs])
    return Goal(
        np.tile(np.append(1, -side * of_inputs), (len(worth), 1)),
        np.vstack([np.append(-itself, 1), slacks]),
        np.append(0 * itself, 1),
        np.append(equal, True),
        np.append(itself, 0),
        1,
    )
