"""One unit's programs, solved by HiGHS."""

import highspy
import numpy as np

from qbf_jax.envelope.problem.program import Program
from qbf_jax.envelope.solvers.exact import solve_exactly
from qbf_jax.envelope.solvers.linear import Answer, Linear, certify, proves_infeasible

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "simplex_iteration_limit": 10_000,
}
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_ACCEPTED_ERROR = 1e-7
_Status = highspy.HighsModelStatus


class Solver:
    """One HiGHS instance, kept alive from unit to unit."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def solve(self, linear: Linear) -> Answer:
        """The certified answer for one unit."""
        (costs, own, limits, equal, *_), (positions, rows) = linear.goal, linear.usable()
        matrix, scales = np.vstack([own, rows / linear.sizes]), np.ones(len(limits))
        if _is_unbounded(linear, matrix[len(own) :]):
            return Answer.blank(linear, -np.inf)
        for strategy in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _DUAL_SIMPLEX):
            columns, lengths = _normalise(matrix / scales)
            prices = np.pad(costs[0], (0, len(rows))) / lengths
            money = np.abs(prices).max()
            status = self._minimise(prices / money, columns, limits / scales, equal, strategy)
            if status == _Status.kInfeasible:
                ray = self._highs.getDualRay()[2]  # type: ignore[attr-defined]
                if proves_infeasible(linear, -ray / scales):
                    return Answer.blank(linear, np.inf)
            if status != _Status.kOptimal:
                continue
            found = self._highs.getSolution()
            amounts, weights = np.split(np.array(found.col_value) / lengths, [len(own)])
            mix = _support(positions, weights, len(limits))
            claim = (np.nan, amounts, *mix, -np.array(found.row_dual) * money / scales)
            proved = certify(linear, Answer(*(np.array([v]) for v in claim)), _ACCEPTED_ERROR)
            if not np.isnan(proved.cost[0]):
                return proved
            # Tolerances are absolute, so amounts far from 1 are found again in their own scale.
            reached = np.abs(limits) + np.abs(amounts) @ np.abs(own)
            scales = np.where(reached > 0, reached, scales * _ACCEPTED_ERROR)
        return solve_exactly(linear)

    def most_slack(
        self, program: Program, rows: np.ndarray, point: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The peers and weights of the mix that beats `point` by most, at `worth` per entry."""
        signs, equal = program.signs, program.equal
        binding = point > 0
        usable = np.flatnonzero(~rows[:, ~binding & (signs > 0)].any(axis=1))
        columns, sizes = _normalise((signs * rows[usable])[:, binding] / point[binding])
        costs = rows[usable] @ (signs * worth) / sizes
        for strategy in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX):
            status = self._minimise(costs, columns, signs[binding], equal[binding], strategy)
            if status == _Status.kOptimal:
                values = np.array(self._highs.getSolution().col_value)
                return _support(usable, np.where(values > 1e-12, values, 0) / sizes, len(point))
        return None

    def _minimise(
        self,
        costs: np.ndarray,
        columns: np.ndarray,
        limits: np.ndarray,
        equal: np.ndarray,
        strategy: int,
    ) -> highspy.HighsModelStatus:
        """Over non-negative amounts of `columns`, whose sum is at most `limits`, or equal."""
        highs, (count, size) = self._highs, columns.shape
        highs.clearModel()
        highs.setOptionValue("simplex_strategy", strategy)
        none = np.empty(0, dtype=np.int32)
        highs.addRows(size, np.where(equal, limits, -np.inf), limits, 0, none, none, np.empty(0))
        highs.addCols(
            count,
            costs,
            np.zeros(count),
            np.full(count, np.inf),
            columns.size,
            np.arange(count, dtype=np.int32) * size,
            np.tile(np.arange(size, dtype=np.int32), count),
            columns.ravel(),
        )
        highs.run()
        return highs.getModelStatus()


def _is_unbounded(linear: Linear, rows: np.ndarray) -> bool:
    """Whether the rows that use nothing make all that some profitable amount needs."""
    costs, columns, _, equal, *_ = linear.goal
    free = rows[~np.where(equal, rows != 0, rows > 0).any(axis=1)]
    needs = np.where(equal, columns != 0, columns > 0)
    return bool(np.any((costs[0] < 0) & ~(needs & ~free.any(axis=0)).any(axis=1)))


def _normalise(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sizes = np.abs(columns).max(axis=1)
    sizes[sizes == 0] = 1
    return columns / sizes[:, None], sizes


def _support(
    positions: np.ndarray, weights: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray]:
    used = np.flatnonzero(weights > 0)[:width]
    room = (0, width - len(used))
    return np.pad(positions[used], room, constant_values=-1), np.pad(weights[used], room)
