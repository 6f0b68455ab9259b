"""The free disposal hull on arrays: units against single rows, with no mixing."""

from collections.abc import Iterator

import numpy as np

from qbf_jax.envelope.problem.program import RAY, SLACKS, Advance, Program, Solution, slack_worth
from qbf_jax.sample.peers import leading_rows, spans

_CHUNK_CELLS = 2**17


def row_gaps(
    program: Program, rows: np.ndarray, units: np.ndarray, prices: np.ndarray | None = None
) -> Iterator[tuple[slice, np.ndarray]]:
    """For chunks of units, each one's factor against each row, times the program's direction.

    So less is further, under every measure. It is inf where the row is not comparable: it is
    worse in a given column, or uses an input that the unit does without.
    """
    moves, signs = program.moves, program.signs
    for chunk in spans(len(units), _CHUNK_CELLS // max(len(rows), 1)):
        own, barred = units[chunk], np.zeros((chunk.stop - chunk.start, len(rows)), bool)
        for entry in np.flatnonzero(~moves):
            barred |= signs[entry] * rows[:, entry] > signs[entry] * own[:, entry, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            if prices is not None:
                worth = prices[chunk] / np.sum(prices[chunk] * own[:, moves], axis=1)[:, None]
                gaps = program.direction * worth @ rows[:, moves].T
            elif program.goal == SLACKS:
                gaps = _slacks_ratio(program, rows, own)
            else:
                gaps = _along_rays(program, rows, own)
        gaps[barred | np.isnan(gaps)] = np.inf
        yield chunk, gaps


def _along_rays(program: Program, rows: np.ndarray, units: np.ndarray) -> np.ndarray:
    gaps = np.full((len(units), len(rows)), -np.inf)
    for entry in np.flatnonzero(program.moves):
        sign = program.signs[entry]
        ratio = sign * rows[:, entry] / np.abs(units[:, entry, None])
        np.fmax(gaps, ratio if sign == program.direction else ratio - 2, out=gaps)
    return gaps


def _slacks_ratio(program: Program, rows: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Tone's ratio: of the slacks if the row dominates, and else of what the unit must give up."""
    gains, losses = np.zeros((2, 2, len(units), len(rows)))
    for entry in np.flatnonzero(program.moves):
        side, share = program.slack_shares[:, entry].argmax(), program.slack_shares[:, entry].max()
        slack = share * program.signs[entry] * (1 - rows[:, entry] / units[:, entry, None])
        gains[side] += np.where(np.isfinite(slack), np.maximum(slack, 0), 0)
        losses[side] += np.fmax(-slack, 0)
    beyond = np.where(losses[1] < 1, (1 + losses[0]) / (1 - losses[1]), np.inf)
    return np.where(losses.any(axis=0), beyond, (1 - gains[0]) / (1 + gains[1]))


def solve_hull(
    program: Program,
    rows: np.ndarray,
    units: np.ndarray,
    left_out: np.ndarray,
    advance: Advance,
    prices: np.ndarray | None = None,
) -> Solution:
    """Each unit's furthest row. Of several, the peer is the one that leaves the most slack."""
    solution = Solution.blank(*units.shape)
    for chunk, gaps in row_gaps(program, rows, units, prices):
        gaps[np.arange(len(rows)) == left_out[chunk, None]] = np.inf
        least = gaps.min(axis=1, initial=np.inf)
        factor = np.maximum(program.direction * least, 0) + 0.0
        solution.factor[chunk] = np.where(least < np.inf, factor, program.infeasible)
        if (found := np.isfinite(least)).any():
            along_rays = np.where(found & (program.goal == RAY), factor, 1)
            reached = program.project(units[chunk], along_rays)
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
