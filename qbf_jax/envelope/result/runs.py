"""All that a DEA fit solves: the scores, and what scale, prices and a metafrontier add to them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.outcomes import judge
from qbf_jax.envelope.problem.program import VALUE, Program, Solution
from qbf_jax.envelope.solvers.linear import TOLERANCE
from qbf_jax.envelope.solvers.measure import Measured, measure_blocks
from qbf_jax.progress import progress_bar
from qbf_jax.sample.sample import Sample


class Scale(NamedTuple):
    efficiency: np.ndarray
    verdict: np.ndarray


class Runs(NamedTuple):
    technical: Measured
    scale: Scale | None  # The free disposal hull has none.
    economic: Solution | None
    meta_factor: np.ndarray | None


def run_all(comparison: Comparison, options: DeaOptions) -> Runs:
    units, apart = comparison.units, options.super_efficiency
    program, asked = Program.of(units, options), (options.returns, apart)
    # Constant returns scale units from zero, so they have no meaning for negative values.
    has_scale = program.convex and not comparison.shift.any()
    wanted = sorted({asked, ("crs", False), ("vrs", False)} if has_scale else {asked})
    has_prices, pooled = bool(units.prices.names), comparison.without_groups()
    work = (len(wanted) + has_prices) * _work(comparison) + (options.metafrontier and _work(pooled))
    found: dict[tuple[str, bool], Measured] = {}
    scale = economic = meta_factor = None
    with progress_bar(work, options.progress) as bar:
        for returns, leave_out in wanted:
            own = Program.of(units, replace(options, returns=returns))
            found[returns, leave_out] = measure_blocks(
                comparison, own, bar.update, leave_out=leave_out
            )
        if has_prices:
            valued, outer = program._replace(goal=VALUE), found[asked].outer
            best = measure_blocks(comparison, valued, bar.update, leave_out=apart, outer=outer)
            economic = best.solution
        if options.metafrontier:
            meta = measure_blocks(pooled, program, bar.update, leave_out=apart)
            meta_factor = meta.solution.factor
    if has_scale:
        scale = _scale(units, program, found["crs", False].solution, found["vrs", False].solution)
    elif program.convex:
        scale = Scale(np.full(len(units), np.nan), np.full(len(units), "", object))
    return Runs(found[asked], scale, economic, meta_factor)


def _work(comparison: Comparison) -> int:
    return sum(len(block.units) + len(block.rows) for block in comparison.blocks)


def share_of(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Of two scores, of which the first cannot be the greater."""
    ratio = part / whole
    return np.where(ratio >= 1 - TOLERANCE, 1, ratio)


def _scale(units: Sample, program: Program, constant: Solution, variable: Solution) -> Scale:
    """If some best mix under constant returns had weights that sum to 1, the scores would agree.

    So where they differ, all such mixes lie on one side of 1, and any of them tells which.
    """
    scores = (judge(units, program, one.factor).score for one in (constant, variable))
    ratio = share_of(*scores)
    side = np.where(constant.weights.sum(axis=1) > 1, "too large", "too small")
    return Scale(ratio, np.select([ratio == 1, ratio < 1], ["optimal", side], "").astype(object))
