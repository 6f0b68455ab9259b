"""From joint draws of the scores to each unit's score, rank and note."""

from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.sample.sample import Sample
from qbf_jax.scores.dominance import respect_dominance
from qbf_jax.scores.table import central, rank_scores
from qbf_jax.smooth.order import canonical_order, first_twins
from qbf_jax.smooth.sampling import Posterior
from qbf_jax.status import ADVICE, NOT_CONVERGED, OK, OUTLIER, ZERO_DENOMINATOR

LIKELY = 0.5
UNSETTLED = "The chains did not converge, so do not rely on this row."
_CHUNK_CELLS = 2**22
_UNPLACED = (
    "No score: all its inputs or all its outputs are zero, or it has a zero in a column where the "
    "rows that shape the frontier have none."
)


def own_scores(draws: np.ndarray, outlier_probability: np.ndarray) -> np.ndarray:
    """Posterior means, as (draws, units) give them. An outlier's draws have two humps: a median."""
    scores = np.minimum(draws, 1).mean(axis=0, dtype=float)
    stray = outlier_probability > LIKELY
    scores[stray] = np.median(draws[:, stray], axis=0)
    return scores


def point_scores(
    sample: Sample, posterior: Posterior, own: np.ndarray, outlier_probability: np.ndarray
) -> np.ndarray:
    """In the order of dominance, among units of one period whose conditions are no easier."""
    hardship = -sample.context.values @ posterior.context_effects().mean(axis=0)
    return respect_dominance(
        sample,
        own,
        blocks=sample.period_codes,
        hardships=hardship[:, None],
        doubtful=outlier_probability > LIKELY,
    )


def score_columns(
    draws: np.ndarray, scores: np.ndarray, outlier_probability: np.ndarray, level: float
) -> dict[str, Any]:
    lower, upper = np.quantile(draws, central(level)[1:], axis=0).astype(float)
    ceiling = np.where(outlier_probability > LIKELY, np.inf, 1)
    lower, upper = np.minimum(lower, ceiling), np.minimum(upper, ceiling)
    # Dominance, or a low level, can move a score out of its equal-tailed interval.
    return {"score": scores, "lower": np.minimum(lower, scores), "upper": np.maximum(upper, scores)}


def rank_columns(
    draws: np.ndarray, scores: np.ndarray, sample: Sample, level: float
) -> dict[str, pd.arrays.IntegerArray]:
    """The rank of the score, and an interval from the ranks in each joint draw."""
    blocks, order = sample.period_codes, canonical_order(sample)
    rank = rank_scores(scores, blocks)
    ends = np.full((2, len(scores)), np.nan)
    for block in np.unique(blocks):
        units = order[((blocks == block) & np.isfinite(scores))[order]]
        if len(units):
            ranks = _ranks(draws, units)
            ends[:, units] = np.quantile(ranks, central(level)[1:], axis=0, method="inverted_cdf")
    point, ends = rank.to_numpy(float, na_value=np.nan), ends[:, first_twins(sample)]
    return {
        "rank": rank,
        "rank_lower": pd.array(np.minimum(ends[0], point), dtype="Int64"),
        "rank_upper": pd.array(np.maximum(ends[1], point), dtype="Int64"),
    }


def _ranks(draws: np.ndarray, units: np.ndarray) -> np.ndarray:
    ranks, rng = np.empty((len(draws), len(units)), np.int32), np.random.default_rng(0)
    step = max(1, _CHUNK_CELLS // len(units))
    for start in range(0, len(draws), step):
        part = draws[start : start + step, units]
        # Draws of exactly 1 tie, and the order of the rows must not settle that.
        order = np.argsort(1e-12 * rng.random(part.shape) - part, axis=1)
        np.put_along_axis(ranks[start : start + step], order, np.arange(1, len(units) + 1), axis=1)
    return ranks


def chance_of_beating(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Over the first axis. A tie counts half."""
    return (1 + np.sign(first - second).mean(axis=0, dtype=float)) / 2


def unit_verdicts(
    sample: Sample, scores: np.ndarray, outlier_probability: np.ndarray, poorly_mixed: np.ndarray
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each row's status, and the notes that go with the statuses."""
    unscored, found = np.isnan(scores), (outlier_probability > LIKELY) & ~sample.marked
    status = np.select(
        [unscored, poorly_mixed, sample.marked | found],
        [ZERO_DENOMINATOR, NOT_CONVERGED, OUTLIER],
        OK,
    )
    return status.astype(object), {
        _UNPLACED: unscored,
        UNSETTLED: poorly_mixed & ~unscored,
        ADVICE[OUTLIER]: sample.marked & ~unscored,
        "Probably an outlier, so scored at face value, which may exceed 1. Check its data.": found,
    }
