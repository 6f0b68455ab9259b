"""What each unit could attain, and the mix of peers that attains it."""

from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.outcomes import judge
from qbf_jax.envelope.problem.program import RAY, SLACKS, Program, Solution
from qbf_jax.envelope.solvers.linear import TOLERANCE
from qbf_jax.envelope.solvers.measure import Measured
from qbf_jax.envelope.solvers.slacks import maximise_slacks
from qbf_jax.findings import warn
from qbf_jax.phrases import named_rows


class Targets(NamedTuple):
    solution: Solution
    levels: np.ndarray
    slacks: np.ndarray


def find_targets(
    comparison: Comparison, program: Program, measured: Measured, leave_out: bool
) -> Targets:
    units, first = comparison.units, measured.solution
    scored = np.isfinite(judge(units, program, first.factor).score)
    width = comparison.points.shape[1]
    signs, moves = program.signs[:width], program.moves[:width]
    with np.errstate(invalid="ignore"):
        if program.goal == RAY:
            points = program.project(comparison.points, first.factor)
        else:
            points = np.where(moves, np.maximum(first.mix(comparison.rows), 0), comparison.points)
    points[~scored] = np.nan
    solution = _second_phase(comparison, program, measured, points, leave_out)
    if program.goal == SLACKS:  # Its slacks are the whole way from the unit.
        points = signs * np.maximum(signs * points, signs * comparison.points)
    # A trade-off could take more of an input than the mix holds.
    mixed = np.maximum(solution.mix(comparison.rows), 0)
    slacks = signs * (points - mixed)
    slacks[(slacks <= TOLERANCE * points) | (program.equal[:width] & scored[:, None])] = 0
    if not leave_out:
        # A twin, or a mix of others, may match an efficient unit. It is still its own peer.
        stays = np.isclose(points, comparison.points, rtol=TOLERANCE, atol=0).all(axis=1)
        own = comparison.inside & (solution.factor == 1) & stays & ~slacks.any(axis=1)
        solution.peers[own], solution.weights[own], points[own] = -1, 0, comparison.points[own]
        solution.peers[own, 0], solution.weights[own, 0] = np.flatnonzero(own), 1
    unshifted = np.where(moves | ~scored[:, None], points, units.quantities)
    return Targets(solution, np.where(slacks > 0, mixed - comparison.shift, unshifted), slacks)


def _second_phase(
    comparison: Comparison,
    program: Program,
    measured: Measured,
    points: np.ndarray,
    leave_out: bool,
) -> Solution:
    (first, outer), rows, scored = measured, comparison.rows, ~np.isnan(points[:, 0])
    solution, failed = Solution.blank(*first.peers.shape), np.zeros(len(points), dtype=bool)
    solution.put(scored, first.take(scored))
    # With trade-offs, slack could be moved from one column to another at will.
    for block in comparison.blocks if program.convex and not len(program.trades) else []:
        kept, chosen = block.rows[outer[block.rows]], block.units[scored[block.units]]
        if len(chosen) == 0:
            continue
        kept = kept[np.lexsort(rows[kept].T)]
        places = np.full(len(rows), -1)
        places[kept] = np.arange(len(kept))
        left_out = places[chosen] if leave_out else np.full(len(chosen), -1)
        part, failed[chosen] = maximise_slacks(
            program, rows[kept], points[chosen], left_out, first.take(chosen).renumber(places)
        )
        solution.put(chosen, part.renumber(kept))
    if failed.any():
        warn(
            "slacks",
            f"The slacks could not be maximised for {named_rows(comparison.units.index[failed])}. "
            "The targets there are attainable, but may leave room for more.",
        )
    return solution
