"""One unit's program in exact fractions, for the rare unit that rounding defeats."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from qbf_jax.envelope.solvers.linear import Answer, Linear

_MOST_STEPS = 500
_as_fractions = np.vectorize(Fraction, otypes=[object])


class _Basis:
    """The revised simplex method, over non-negative amounts of columns that sum to `limits`.

    It starts from a made-up column for each constraint. Those have negative labels.
    """

    def __init__(self, columns: np.ndarray, limits: np.ndarray) -> None:
        self.turned = np.where(limits < 0, -1.0, 1.0)
        self._rounded = columns * self.turned
        self._columns = _as_fractions(self._rounded)
        # Each row holds a basic amount, and then a row of the basis's inverse.
        self.table = _as_fractions(np.column_stack([np.abs(limits), np.eye(len(limits))]))
        self.labels = -1 - np.arange(len(limits))

    def duals(self, costs: Sequence[float]) -> np.ndarray:
        """`costs` has one for each column, and last the one that all made-up columns share."""
        basic = [costs[max(label, -1)] for label in self.labels.tolist()]
        return _as_fractions(basic) @ self.table[:, 1:]

    def minimise(self, costs: Sequence[float]) -> bool:
        """Whether there is a least cost."""
        for _ in range(_MOST_STEPS):
            duals = self.duals(costs)
            # Rounded gains only say which columns to try first.
            with np.errstate(all="ignore"):
                gains = self._rounded @ duals.astype(float) - costs[:-1]
                sizes = np.abs(self._rounded) @ np.abs(duals.astype(float)) + 1e-300
                order = np.argsort(-gains / sizes)
            entering = next((j for j in order if self._columns[j] @ duals > costs[j]), None)
            if entering is None:
                return True
            rates = self.table[:, 1:] @ self._columns[entering]
            # A made-up column that has reached zero must stay there.
            stuck = np.flatnonzero((self.labels < 0) & (rates != 0) & (costs[-1] == 0))
            blocking = np.flatnonzero(rates > 0)
            if len(stuck):
                leaving = stuck[0]
            elif len(blocking):
                # Comparing whole rows breaks ties so that no basis comes twice.
                leaving = min(blocking, key=lambda i: tuple(self.table[i] / rates[i]))
            else:
                return False
            pivot_row = self.table[leaving] / rates[leaving]
            self.table -= np.outer(rates, pivot_row)
            self.table[leaving], self.labels[leaving] = pivot_row, entering
        raise OverflowError("The simplex method took too many steps.")


def solve_exactly(linear: Linear) -> Answer:
    """Of one unit. Its cost is NaN if numbers or steps run out of range."""
    (own_costs, own, limits, equal, *_), (positions, rows) = linear.goal, linear.usable()
    # To multiply the constraints back by their sizes rounds nothing, where to divide would.
    sizes, answer = np.abs(linear.sizes[0]), Answer.blank(linear)
    columns = np.vstack([own * sizes, np.sign(linear.sizes) * rows, np.eye(len(sizes))[~equal]])
    basis = _Basis(columns, limits * sizes)
    costs = [*own_costs[0].tolist(), *[0] * (len(columns) - len(own) + 1)]
    try:
        basis.minimise([*[0] * len(columns), 1])
        if basis.table[basis.labels < 0, 0].any():
            return Answer.blank(linear, np.inf)
        if not basis.minimise(costs):
            return Answer.blank(linear, -np.inf)
        values = basis.table[:, 0].astype(float)
        answer.multipliers[0] = -basis.duals(costs).astype(float) * basis.turned * sizes
    except OverflowError:
        return answer
    answer.amounts[0] = (basis.labels == np.arange(len(own))[:, None]) @ values
    answer.cost[0], row = answer.amounts[0] @ own_costs[0], basis.labels - len(own)
    used = (row >= 0) & (row < len(rows)) & (values > 0)
    answer.peers[0, : used.sum()] = positions[row[used]]
    answer.weights[0, : used.sum()] = values[used]
    return answer
