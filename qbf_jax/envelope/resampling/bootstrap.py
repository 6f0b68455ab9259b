"""The bootstrap of radial scores, after Simar and Wilson (1998).

A *distance* is one over a score. A pseudo-sample puts each row on the estimated frontier, and
then moves it off again by a drawn distance.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.problem.comparison import Block, Comparison
from qbf_jax.envelope.problem.outcomes import NOTES, judge
from qbf_jax.envelope.problem.program import Advance, Program
from qbf_jax.envelope.solvers.convex import factors_against_each
from qbf_jax.envelope.solvers.measure import measure
from qbf_jax.errors import InputError, check_count, check_level, check_seed
from qbf_jax.options import PROGRESS
from qbf_jax.progress import progress_bar
from qbf_jax.sample.peers import spans
from qbf_jax.scores.table import central, join_notes, score_table, status_notes
from qbf_jax.status import OK, TOO_FEW_ROWS, UNSOLVED
from qbf_jax.threads import in_threads

MOST_DRAWS = 250_000_000
_UNITS_AT_ONCE = 5000
_LEAST_INEFFICIENT = 2
_NOTES = NOTES | {
    TOO_FEW_ROWS: "Fewer than two rows lie inside its frontier, so there is nothing to resample."
}


class Resampling(NamedTuple):
    replications: int
    level: float
    seed: int
    progress: bool | None

    def checked(self, rows: int) -> "Resampling":
        check_count("replications", self.replications, 20)
        if int(self.replications) * rows > MOST_DRAWS:
            raise InputError(
                f"The bootstrap's limit is {MOST_DRAWS:,} replications times rows, so {rows:,} "
                f"rows allow {MOST_DRAWS // rows:,} replications; got {self.replications:,}. "
                "Ask for fewer: 2,000 are usual."
            )
        check_level(self.level)
        check_seed(self.seed)
        return self._replace(progress=PROGRESS.checked("progress", self.progress))


def check_resampling(comparison: Comparison, options: DeaOptions, what: str) -> None:
    for is_refused, reason in (
        (options.measure != "radial", "moves units along rays. Use the radial measure"),
        (options.returns == "fdh", "needs a convex frontier. Use returns='vrs'"),
        (options.super_efficiency, "needs scores of at most 1. Drop super_efficiency"),
        (
            comparison.reference.eligible is not None,
            "needs one frontier for all units. Give the eligible rows as reference instead",
        ),
    ):
        if is_refused:
            raise InputError(f"{what} {reason}.")


def bootstrap_table(
    comparison: Comparison, program: Program, factor: np.ndarray, asked: Resampling
) -> pd.DataFrame:
    sample, (replications, level, seed, progress) = comparison.units, asked
    score, status = judge(sample, program, factor)
    found, rng = np.full((3, len(score)), np.nan), np.random.default_rng(seed)
    with progress_bar(replications * len(score), progress) as bar:
        for block in comparison.blocks:
            block = in_fixed_order(comparison, block)
            rows, units = comparison.rows[block.rows], block.units[np.isfinite(score[block.units])]
            own = row_distances(program, rows)
            if np.sum(own > 1) < _LEAST_INEFFICIENT:
                status[units] = TOO_FEW_ROWS
                continue
            moves = _smoothed_draws(rng, own[np.isfinite(own)], (replications, len(rows))) / own
            again = distances_again(program, rows, moves, comparison.points[units], bar.update)
            # The pseudo-samples' error stands in for the sample's own.
            errors = np.vstack([again.mean(axis=0), np.quantile(again, central(level)[1:], axis=0)])
            found[:, units] = 1 / (2 / score[units] - errors)
    status[(status == OK) & np.isnan(found[0])] = UNSOLVED
    columns = {"score": found[0], "lower": found[1], "upper": found[2], "bias": score - found[0]}
    notes = join_notes(len(score), status_notes(status, _NOTES))
    return score_table(sample, columns, status=status, notes=notes, model="dea", level=level)


def in_fixed_order(comparison: Comparison, block: Block) -> Block:
    """So that each row meets the same random numbers in any order of the data."""
    values = np.hstack([comparison.rows, comparison.reference.drivers.values])[block.rows]
    return block._replace(rows=block.rows[np.lexsort(values.T)])


def row_distances(program: Program, rows: np.ndarray) -> np.ndarray:
    """Of rows from their own frontier; NaN for one that has none."""
    score = program.scores(measure(program, rows, rows).solution.factor)
    return 1 / np.where((score > 0) & np.isfinite(score), score, np.nan)


def distances_again(
    program: Program, rows: np.ndarray, moves: np.ndarray, units: np.ndarray, advance: Advance
) -> np.ndarray:
    """Shape (replications, units). `moves` are each row's drawn distance over its own."""
    moved = program.moves[: rows.shape[1]]

    def of_some(chunk: slice) -> np.ndarray:
        scales = np.nan_to_num(moves[chunk], nan=1.0)[..., None] ** program.direction
        factor = factors_against_each(program, rows * np.where(moved, scales, 1), units)
        advance(factor.size)
        return factor**-program.direction

    chunks = spans(len(moves), _UNITS_AT_ONCE // max(len(units), len(rows)))
    return np.vstack(in_threads(of_some, chunks))


def _smoothed_draws(
    rng: np.random.Generator, distances: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """From a kernel density that is mirrored at 1, and shrunk back to the sample's variance."""
    excess = distances - 1
    mirrored, width = np.concatenate([excess, -excess]), _bandwidth(excess)
    drawn = rng.choice(mirrored, shape) + width * rng.standard_normal(shape)
    return 1 + np.abs(drawn) / np.sqrt(1 + width**2 / mirrored.var())


def _bandwidth(excess: np.ndarray) -> float:
    """Silverman's rule without the scores of 1, adjusted as in Simar and Wilson (2008)."""
    mirrored = np.concatenate([excess[excess > 0], -excess[excess > 0]])
    spread = mirrored.std(ddof=1)
    robust = min(spread, np.ptp(np.quantile(mirrored, [0.25, 0.75])) / 1.349)
    return 0.9 * robust * excess.std(ddof=1) / spread * len(excess) ** -0.2
