"""One unit's programs, solved by HiGHS."""

from typing import NamedTuple

import highspy
import numpy as np

from qbf_jax.envelope.exact import solve_exactly
from qbf_jax.envelope.program import Program, Solution, certify, is_unbounded, proves_infeasible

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


class _Answer(NamedTuple):
    status: highspy.HighsModelStatus
    values: np.ndarray
    duals: np.ndarray


class Solver:
    """One HiGHS instance, kept alive from unit to unit."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def radial(
        self, program: Program, rows: np.ndarray, unit: np.ndarray, left_out: int
    ) -> Solution:
        """The certified solution for one unit, whose entries are positive."""
        signs, radial, equal, _ = program
        others = np.flatnonzero(np.arange(len(rows)) != left_out)
        solution, guess = Solution.blank(1, len(unit)), 1.0
        if is_unbounded(program, rows[others]):
            return solution._replace(factor=np.array([np.inf]))
        costs = np.append(program.direction, np.zeros(len(others)))
        limits = np.where(radial, 0, signs)
        for strategy in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _DUAL_SIMPLEX):
            scales = unit * np.where(radial, guess, 1)
            columns, sizes = _normalise(signs * rows[others] / scales)
            answer = self._minimise(
                costs, np.vstack([-signs * radial, columns]), limits, equal, strategy
            )
            if answer.status == _Status.kInfeasible:
                ray = self._highs.getDualRay()[2]  # type: ignore[attr-defined]
                if proves_infeasible(program, rows[others], unit, -ray * signs / scales):
                    return solution._replace(factor=np.array([program.infeasible]))
            if answer.status != _Status.kOptimal:
                continue
            peers, weights = _support(others, answer.values[1:] / sizes, len(unit))
            prices = -answer.duals * signs * guess / scales
            claim = Solution(solution.factor, peers[None], weights[None], prices[None])
            proved = certify(
                program, rows, unit[None], np.array([left_out]), claim, _ACCEPTED_ERROR
            )
            if not np.isnan(proved.factor[0]):
                return proved
            # Tolerances are absolute, so a factor far from 1 is found again in its own scale.
            guess *= answer.values[0] if answer.values[0] > 0 else _ACCEPTED_ERROR
        return solve_exactly(program, rows, unit, left_out)

    def most_slack(
        self, program: Program, rows: np.ndarray, point: np.ndarray, worth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The peers and weights of the mix that beats `point` by most, at `worth` per entry."""
        signs, _, equal, _ = program
        binding = point > 0
        usable = np.flatnonzero(~rows[:, ~binding & (signs > 0)].any(axis=1))
        columns, sizes = _normalise((signs * rows[usable])[:, binding] / point[binding])
        costs = rows[usable] @ (signs * worth) / sizes
        for strategy in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX):
            answer = self._minimise(costs, columns, signs[binding], equal[binding], strategy)
            if answer.status == _Status.kOptimal:
                values = np.where(answer.values > 1e-12, answer.values, 0)
                return _support(usable, values / sizes, len(point))
        return None

    def _minimise(
        self,
        costs: np.ndarray,
        columns: np.ndarray,
        limits: np.ndarray,
        equal: np.ndarray,
        strategy: int,
    ) -> _Answer:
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
        found = highs.getSolution()
        return _Answer(highs.getModelStatus(), np.array(found.col_value), np.array(found.row_dual))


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
