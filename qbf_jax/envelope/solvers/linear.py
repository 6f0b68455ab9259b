"""The one linear program behind every measure, and the proof that an answer to it is right.

Each unit buys a few amounts of its own at the least cost, and mixes rows for free:

    amounts @ columns + weights @ (rows / sizes) <= limits,    with nothing negative

Each constraint is divided by the unit's own quantity, so neither the units of measurement nor the
unit's size reach a tolerance.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-9
_ROUNDING, _PROOF_ROUNDING = 1e-14, 1e-11
_NEGLIGIBLE_SHARE = 1e-11
_CACHED_CELLS = 2**16


class Goal(NamedTuple):
    """What a measure adds to the technology."""

    costs: np.ndarray  # (units, amounts)
    columns: np.ndarray  # (amounts, entries)
    limits: np.ndarray
    equal: np.ndarray  # the constraints that hold with equality
    itself: np.ndarray  # the unit's column, as its own peer
    n_first: int  # With itself, the first so many amounts meet the limits exactly.


class Linear(NamedTuple):
    """A program for each unit."""

    goal: Goal
    rows: np.ndarray  # (frontiers, rows, entries)
    frontier: np.ndarray  # each unit's, ascending
    left_out: np.ndarray  # (units, a few): rows that it may not use, padded with -1
    sizes: np.ndarray  # (units, entries), negative where more is better

    def take(self, units: np.ndarray) -> "Linear":
        goal = self.goal._replace(costs=self.goal.costs[units])
        return Linear(
            goal, self.rows, self.frontier[units], self.left_out[units], self.sizes[units]
        )

    def usable(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the first unit: the positions of the rows that it may use, and those rows."""
        positions = np.setdiff1d(np.arange(self.rows.shape[1]), self.left_out[0])
        return positions, self.rows[self.frontier[0], positions]

    def peer_columns(self, peers: np.ndarray) -> np.ndarray:
        """From (peers, units) to (entries, peers, units). What position -1 gives has no meaning."""
        _, count, width = self.rows.shape
        by_entry = np.ascontiguousarray(self.rows.reshape(-1, width).T)
        positions = self.frontier * count + np.maximum(peers, 0)
        return by_entry.take(positions, axis=1) / np.ascontiguousarray(self.sizes.T)[:, None]


class Answer(NamedTuple):
    """A row per unit."""

    cost: np.ndarray  # NaN until it is proved; inf if infeasible, and -inf if unbounded
    amounts: np.ndarray
    peers: np.ndarray  # positions among the rows, padded with -1
    weights: np.ndarray  # of those peers, padded with 0
    multipliers: np.ndarray

    @classmethod
    def blank(cls, linear: Linear, cost: float = np.nan) -> "Answer":
        shape, amounts = linear.sizes.shape, np.zeros(linear.goal.costs.shape)
        return cls(np.full(shape[0], cost), amounts, np.full(shape, -1), *np.zeros((2, *shape)))


def without_rounding(multipliers: np.ndarray, axis: int = -1) -> np.ndarray:
    size = np.abs(multipliers)
    return multipliers * (size > _ROUNDING * size.max(axis=axis, keepdims=True))


def cheapest_rows(
    prices: np.ndarray,
    rows: np.ndarray,
    frontier: np.ndarray,
    left_out: np.ndarray,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's row of least value at its prices, and whether that value is plainly negative."""
    lenient, cheapest = prices + tolerance * np.abs(prices), np.empty(len(prices), dtype=np.intp)
    if (rows < 0).any():  # as in a trade-off
        lenient = np.hstack([prices, tolerance * np.abs(prices)])
        rows = np.concatenate([rows, np.abs(rows)], axis=-1)
    leaves_out, ends = (left_out >= 0).any(), np.searchsorted(frontier, np.arange(len(rows) + 1))
    step = max(_CACHED_CELLS // rows.shape[1], 8)
    for own, (first, last) in zip(rows.mT, pairwise(ends.tolist()), strict=True):
        for start in range(first, last, step):
            chunk = slice(start, min(start + step, last))
            values = lenient[chunk] @ own
            if leaves_out:
                unit, place = np.nonzero(left_out[chunk] >= 0)
                values[unit, left_out[chunk][unit, place]] = np.inf
            cheapest[chunk] = values.argmin(axis=1)
    negative = np.einsum("ue,ue->u", lenient, rows[frontier, cheapest]) < 0
    return cheapest, negative & (cheapest[:, None] != left_out).all(axis=1)


def certify(linear: Linear, claim: Answer, tolerance: float = TOLERANCE) -> Answer:
    """The claim without its rounding errors, and with a cost only where duality proves it.

    The mix must be feasible, the multipliers must value no row or amount below its cost, and both
    must give the same cost. Nothing is taken on trust from the solver.
    """
    (costs, columns, limits, equal, *_), rows, frontier, left_out, sizes = linear
    # With the units last, NumPy's loops are long.
    weights = np.maximum(claim.weights * (claim.peers >= 0), 0).T
    amounts = np.maximum(claim.amounts, 0)
    parts = weights * linear.peer_columns(claim.peers.T)
    gross = np.abs(parts).sum(axis=1)
    matters = (np.abs(parts) > _NEGLIGIBLE_SHARE * gross[:, None]).any(axis=0)
    excess = (parts * matters).sum(axis=1).T + amounts @ columns - limits
    room = tolerance / 2 * (gross.T + amounts @ np.abs(columns) + np.abs(limits))
    is_feasible = (np.where(equal, np.abs(excess), excess) <= room).all(axis=1)

    multipliers = _signed(claim.multipliers, equal)
    cost, reduced = np.sum(costs * amounts, axis=1), costs + multipliers @ columns.T
    leeway = tolerance / 2 * (np.abs(costs) + np.abs(multipliers) @ np.abs(columns).T)
    allowance = tolerance * np.abs(cost) + _ROUNDING * np.abs(multipliers).sum(axis=1)
    is_least = (
        (np.where(amounts > 0, np.abs(reduced), -reduced) <= leeway).all(axis=1)
        & (np.abs(cost + multipliers @ limits) <= allowance)
        & ~cheapest_rows(multipliers / sizes, rows, frontier, left_out, tolerance)[1]
    )
    is_free = (cost == 0) & (costs >= 0).all(axis=1)
    return Answer(
        np.where(is_feasible & (is_least | is_free), cost, np.nan),
        amounts,
        np.where(matters.T, claim.peers, -1),
        np.where(matters, weights, 0).T,
        multipliers,
    )


def proves_infeasible(linear: Linear, multipliers: np.ndarray) -> bool:
    """Of one unit, by Farkas's lemma: the limits have a negative value, and no column has."""
    goal = linear.goal
    multipliers = _signed(multipliers, goal.equal)
    columns = np.vstack([goal.columns, linear.usable()[1] / linear.sizes])
    values = columns @ multipliers + _PROOF_ROUNDING * np.abs(columns) @ np.abs(multipliers)
    return bool(
        (values >= 0).all() and multipliers @ goal.limits < -TOLERANCE * np.abs(multipliers).sum()
    )


def _signed(multipliers: np.ndarray, equal: np.ndarray) -> np.ndarray:
    multipliers = without_rounding(multipliers)
    return np.where(equal, multipliers, np.maximum(multipliers, 0))
