"""What goes with low DEA scores: the double bootstrap of Simar and Wilson (2007), algorithm 2."""

import numpy as np
import pandas as pd

from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.program import Program
from qbf_jax.envelope.resampling import bootstrap
from qbf_jax.envelope.resampling.truncated import fit_truncated
from qbf_jax.progress import progress_bar
from qbf_jax.sample.covariates import ROWS_PER_EFFECT
from qbf_jax.sample.peers import spans
from qbf_jax.scores.table import central

_INNER_REPLICATIONS = 100
_CHUNK_CELLS = 2**16
_MEANING = (
    "the change in 1 / score, before truncation, for one more unit; above 0 is less efficient"
)
_TOO_FEW = "unknown: too few units lie inside the frontier, or this never varies among them"
_NO_HUMP = "unknown: the scores are too skewed for a truncated normal distribution"


def driver_effects(
    comparison: Comparison, program: Program, group: int, asked: bootstrap.Resampling
) -> pd.DataFrame:
    """Of one group. Each period keeps its own frontier, and one regression pools them."""
    sample, rng = comparison.units, np.random.default_rng(asked.seed)
    index = pd.Index([f"driver[{name}]" for name in sample.drivers.names], name="parameter")
    table = pd.DataFrame(np.nan, index, ["estimate", "lower", "upper"])
    frontiers = [
        bootstrap.in_fixed_order(comparison, block).rows
        for block in comparison.blocks
        if len(block.rows) and sample.group[block.units[0]] == group
    ]
    if not frontiers:
        return table.assign(meaning=_TOO_FEW)
    shaping = [comparison.rows[rows] for rows in frontiers]
    own = np.concatenate([bootstrap.row_distances(program, rows) for rows in shaping])
    values = sample.drivers.values[np.concatenate(frontiers)]
    spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
    columns = np.column_stack([np.ones(len(own)), (values - values.mean(axis=0)) / spread])
    inside, known, width = own > 1, np.isfinite(own), columns.shape[1]
    if inside.sum() < ROWS_PER_EFFECT * width or np.linalg.matrix_rank(columns[inside]) < width:
        return table.assign(meaning=_TOO_FEW)

    with progress_bar((_INNER_REPLICATIONS + asked.replications) * len(own), asked.progress) as bar:
        first = fit_truncated(columns[inside], own[None, inside] - 1)
        moves = (1 + first.draw(rng, columns, _INNER_REPLICATIONS)) / own
        parts = np.split(moves, np.cumsum(list(map(len, shaping)))[:-1], axis=1)
        again = [
            bootstrap.distances_again(program, rows, part, rows, bar.update).mean(axis=0)
            for rows, part in zip(shaping, parts, strict=True)
        ]
        corrected, columns = (2 * own - np.concatenate(again))[known], columns[known]
        final = fit_truncated(columns, corrected[None] - 1)
        if final.is_limit[0] or not np.isfinite(corrected).all():
            return table.assign(meaning=_NO_HUMP)
        slopes = []
        for chunk in spans(asked.replications, _CHUNK_CELLS // len(own)):
            drawn = final.draw(rng, columns, chunk.stop - chunk.start)
            slopes.append(fit_truncated(columns, drawn).slopes)
            bar.update(len(drawn) * len(own))
    ends = np.quantile(np.vstack(slopes), central(asked.level)[1:], axis=0)
    table[:] = (np.vstack([final.slopes, ends])[:, 1:] / spread).T
    return table.assign(meaning=_MEANING)
