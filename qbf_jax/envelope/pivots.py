"""Simplex steps for thousands of units at once.

A basis has only a row for each input and output, so a call to a solver costs far more than its
arithmetic. Here all units pivot together, and one matrix product prices every row for all of them.
There are no safeguards: a result counts only if `certify` proves it, and HiGHS solves the rest.
"""

import numpy as np

from qbf_jax.envelope.program import Program, Solution, cheapest_rows, padded, without_rounding

_START = 2.0**10  # each unit starts with one made-up peer: itself, this many times worse
_TIE_BREAK = 1e-10
_LEAST_PIVOT = 1e-11
_LEAST_GAIN = 1e-11
_STEPS_PER_ENTRY = 25
_NO_ROW = -1  # labels the factor and the made-up peer; rows count up from 0, slacks down from -2


def pivot(program: Program, rows: np.ndarray, units: np.ndarray, left_out: np.ndarray) -> Solution:
    """A claim to each unit's optimum. The units' entries are positive."""
    signs, radial, equal, _ = program
    count, size = units.shape
    limits = np.where(radial, 0, signs)
    first, first_labels, nudge = _first_basis(program)
    labels = np.tile(first_labels, (count, 1))
    bases = np.tile(first, (count, 1, 1))
    inverses = np.tile(np.linalg.inv(first), (count, 1, 1))
    shapes = _shapes(rows)

    live, inverse = np.arange(count), inverses.copy()
    for _ in range(_STEPS_PER_ENTRY * size):
        multipliers = without_rounding(-inverse[:, 0])
        prices = multipliers * signs / units[live]
        row, gains = cheapest_rows(prices, shapes, left_out[live], _LEAST_GAIN)
        bounded = np.where(equal, 0, multipliers)
        slack, loosens = bounded.argmin(axis=1), bounded.min(axis=1) < 0
        entering = np.where(loosens[:, None], np.eye(size)[slack], signs * rows[row] / units[live])
        entering /= _largest(entering)[:, None]

        rates = np.einsum("ube,ue->ub", inverse, entering)
        blocks = rates > _LEAST_PIVOT
        blocks[:, 0] = False
        values = np.maximum(inverse @ (limits + nudge), 0)
        leaving = np.where(blocks, values / rates, np.inf).argmin(axis=1)
        moves = (gains | loosens) & blocks.any(axis=1)
        inverses[live[~moves]] = inverse[~moves]
        if not moves.any():
            break
        live, inverse, rates, leaving = live[moves], inverse[moves], rates[moves], leaving[moves]
        labels[live, leaving] = np.where(loosens, -2 - slack, row)[moves]
        bases[live, :, leaving] = entering[moves]
        place = np.arange(len(live)), leaving
        pivot_row = inverse[place] / rates[place][:, None]
        inverse -= rates[:, :, None] * pivot_row[:, None]
        inverse[place] = pivot_row

    values = _refine(bases, inverses, limits)
    multipliers = _refine(bases.mT, inverses.mT, -np.eye(size)[0])
    multipliers[(labels[:, :, None] == -2 - np.arange(size)).any(axis=1)] = 0
    peers = np.maximum(labels, _NO_ROW)
    weights = np.where(peers >= 0, values / _largest(padded(rows)[peers] / units[:, None]), 0)
    return Solution(np.abs(values[:, 0]), peers, weights, multipliers * signs / units)


def _first_basis(program: Program) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Its columns, their labels, and uneven room in its slacks, so that no two steps tie."""
    signs, radial, _, _ = program
    tight = [np.flatnonzero(radial)[0], np.flatnonzero(~radial)[-1]]
    loose = np.delete(np.arange(len(signs)), tight)
    made_up = signs * np.where(radial, _START**program.direction, 1)
    basis = np.column_stack([-1.0 * radial, made_up, np.eye(len(signs))[:, loose]])
    nudge = np.zeros(len(signs))
    nudge[loose] = _TIE_BREAK * np.log(2.5 + loose)
    return basis, np.append([_NO_ROW, _NO_ROW], -2 - loose), nudge


def _shapes(rows: np.ndarray) -> np.ndarray:
    """Rows at a common size. Otherwise the largest would enter first, whatever its merit."""
    means = rows.mean(axis=0)
    sizes = rows @ (1 / np.where(means > 0, means, 1))
    return rows / np.where(sizes > 0, sizes, 1)[:, None]


def _largest(columns: np.ndarray) -> np.ndarray:
    return np.abs(columns).max(axis=-1)


def _refine(matrices: np.ndarray, inverses: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Solve with inverses that the steps have worn, by correcting for the residual."""
    solution = inverses @ target
    for _ in range(2):
        residual = target - np.einsum("uij,uj->ui", matrices, solution)
        solution += np.einsum("uij,uj->ui", inverses, residual)
    return solution
