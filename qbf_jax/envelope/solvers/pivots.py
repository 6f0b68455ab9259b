"""Simplex steps for thousands of units at once.

A basis has only a row for each input and output, so a call to a solver costs far more than its
arithmetic. Here all units pivot together, and one matrix product prices every row for all of them.
There are no safeguards: a result counts only if `certify` proves it, and HiGHS solves the rest.
The units are the last axis, which keeps NumPy's loops long.
"""

import numpy as np

from qbf_jax.envelope.solvers.linear import Answer, Goal, Linear, cheapest_rows, without_rounding

_PENALTY = 2.0**10  # Each unit starts as its own peer, at this cost.
_TIE_BREAK = 1e-10
_LEAST_PIVOT = 1e-11
_LEAST_GAIN = 1e-11
_STEPS_PER_ENTRY = 25


def pivot(linear: Linear) -> Answer:
    """A claim to each unit's optimum.

    A basic column's label is a row's position or, counting down from -1, a place in `own`.
    """
    goal, (count, size) = linear.goal, linear.sizes.shape
    own = np.vstack([goal.columns, np.eye(size), goal.itself])
    if (first := _first_basis(goal)) is None:
        return Answer.blank(linear)
    costs = np.vstack([goal.costs.T, np.zeros((size, count)), np.full(count, _PENALTY)])
    is_shut = np.concatenate([np.zeros(len(goal.columns), bool), goal.equal, [True]])
    labels, inverse = _step_to_the_end(linear, own, costs, is_shut, first)

    is_row, place = labels >= 0, np.maximum(-1 - labels, 0)
    bases = np.where(is_row, linear.peer_columns(labels), own.T.take(place, axis=1))
    lengths = np.abs(bases).max(axis=0)
    bases /= lengths
    values = _refine(bases, inverse, goal.limits[:, None]) / lengths
    basic_costs = ~is_row * np.take_along_axis(costs, place, axis=0) / lengths
    multipliers = _refine(bases.swapaxes(0, 1), inverse.swapaxes(0, 1), -basic_costs)
    holds = labels == -1 - np.arange(len(own) - 1)[:, None, None]
    multipliers[holds[len(goal.columns) :].any(axis=1)] = 0
    amounts = np.sum(holds[: len(goal.columns)] * values, axis=1)
    peers = np.maximum(labels, -1)
    return Answer(np.full(count, np.nan), amounts.T, peers.T, (is_row * values).T, multipliers.T)


def _step_to_the_end(
    linear: Linear, own: np.ndarray, costs: np.ndarray, is_shut: np.ndarray, first: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The last bases' labels, and their inverses. Basic columns are scaled to a largest of 1."""
    count, size = linear.sizes.shape
    lengths = np.abs(own).max(axis=1, keepdims=True)
    own, costs = own / lengths, costs / lengths
    # The slack of an equality starts at zero, and must leave the basis before it moves.
    is_stuck = is_shut[first] & (first < len(own) - 1)
    start = np.linalg.inv(own[first].T)
    # Uneven room in every other column keeps two steps from tying.
    room = start @ linear.goal.limits + ~is_stuck * _TIE_BREAK * np.log(2.5 + np.arange(size))
    table, labels, stuck = (
        np.repeat(one[..., None], count, axis=-1)
        for one in (np.column_stack([start, room]), -1 - first, is_stuck)
    )
    last_labels, last_table = labels.copy(), table.copy()
    live, basic_costs, shapes = np.arange(count), costs[first], _shapes(linear.rows)
    sizes = np.ascontiguousarray(linear.sizes.T)
    frontier, left_out = linear.frontier, linear.left_out
    by_entry = np.ascontiguousarray(linear.rows.reshape(-1, size).T)
    opened = np.flatnonzero(~is_shut)
    own, costs = own[opened], costs[opened]

    for _ in range(_STEPS_PER_ENTRY * size):
        units, inverse = np.arange(len(live)), table[:, :-1]
        multipliers = without_rounding(-np.einsum("bu,beu->eu", basic_costs, inverse), axis=0)
        row, gains = cheapest_rows((multipliers / sizes).T, shapes, frontier, left_out, _LEAST_GAIN)
        entering = by_entry.take(frontier * shapes.shape[1] + row, axis=1) / sizes
        entering /= np.abs(entering).max(axis=0)
        reduced = costs + own @ multipliers
        reduced += _LEAST_GAIN * (np.abs(costs) + np.abs(own) @ np.abs(multipliers))
        buyers = np.flatnonzero(reduced.min(axis=0) < 0)
        offers = reduced[:, buyers]
        offers[(labels[:, buyers] == -1 - opened[:, None, None]).any(axis=1)] = 0
        buyers, bought = (one[offers.min(axis=0) < 0] for one in (buyers, offers.argmin(axis=0)))
        cost = np.zeros(len(live))
        entering[:, buyers], cost[buyers] = own[bought].T, costs[bought, buyers]
        row[buyers], gains[buyers] = -1 - opened[bought], True

        rates = np.einsum("beu,eu->bu", inverse, entering)
        steps = np.where(rates > _LEAST_PIVOT, np.maximum(table[:, -1], 0) / rates, np.inf)
        if is_stuck.any():
            steps[stuck & (np.abs(rates) > _LEAST_PIVOT)] = -1
        leaving = steps.argmin(axis=0)
        if not (moves := gains & (steps[leaving, units] < np.inf)).all():
            last_labels[:, live[~moves]] = labels[:, ~moves]
            last_table[..., live[~moves]] = table[..., ~moves]
            if not moves.any():
                break
            table, labels, stuck, basic_costs, costs, sizes, rates = (
                one.compress(moves, axis=-1)
                for one in (table, labels, stuck, basic_costs, costs, sizes, rates)
            )
            live, frontier, left_out, leaving, row, cost = (
                one[moves] for one in (live, frontier, left_out, leaving, row, cost)
            )
            units = units[: len(live)]
        pivot_row = np.ascontiguousarray(table[leaving, :, units].T) / rates[leaving, units]
        table -= rates[:, None] * pivot_row
        table[leaving, :, units] = pivot_row.T
        labels[leaving, units] = row
        basic_costs[leaving, units] = cost
        stuck[leaving, units] = False
    return last_labels, last_table[:, :-1]


def _first_basis(goal: Goal) -> np.ndarray | None:
    """The places of its columns in `own`: the first amounts, the unit itself, and slacks."""
    block, size = np.vstack([goal.columns[: goal.n_first], goal.itself]), len(goal.limits)
    tight: list[int] = []
    for entry in np.argsort(~goal.equal, kind="stable"):
        rank = len(tight)
        if rank < len(block) and np.linalg.matrix_rank(block[:, [*tight, entry]]) > rank:
            tight.append(entry)
    if len(tight) < len(block):
        return None
    slacks = len(goal.columns) + np.delete(np.arange(size), tight)
    return np.concatenate([np.arange(goal.n_first), [len(goal.columns) + size], slacks])


def _shapes(rows: np.ndarray) -> np.ndarray:
    """Rows at a common size. Otherwise the largest would enter first, whatever its merit."""
    means = np.abs(rows[0]).mean(axis=0)
    sizes = np.abs(rows) @ (1 / np.where(means > 0, means, 1))
    return np.ascontiguousarray((rows / np.where(sizes > 0, sizes, 1)[..., None]).mT).mT


def _refine(matrices: np.ndarray, inverses: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Solve with inverses that the steps have worn, by correcting for the residual."""
    solution = np.zeros(matrices.shape[1:])
    for _ in range(3):
        residual = target - np.einsum("iju,ju->iu", matrices, solution)
        solution += np.einsum("iju,ju->iu", inverses, residual)
    return solution
