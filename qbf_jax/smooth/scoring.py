"""From joint draws of the scores to each unit's score, rank and note."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.chains.threads import in_threads
from qbf_jax.sample.peers import spans
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.dominance import respect_dominance
from qbf_jax.scores.table import central, rank_scores
from qbf_jax.smooth.order import canonical_order, first_twins
from qbf_jax.smooth.posterior import Posterior
from qbf_jax.status import ADVICE, NOT_CONVERGED, OK, OUTLIER, ZERO_DENOMINATOR

LIKELY = 0.5
BETTER, WORSE, UNCLEAR = "better", "worse", "unclear"
UNSETTLED = "The chains did not converge, so do not rely on this row."
_CHUNK_CELLS = 2**20
_UNPLACED = (
    "No score: all its inputs or all its outputs are zero, or it has a zero in a column where the "
    "rows that shape the frontier have none."
)


def by_units(summarise: Callable[[np.ndarray], np.ndarray], draws: np.ndarray) -> np.ndarray:
    """`summarise` takes (draws, some units) to (..., those units). No copy of all is ever made."""
    chunks = list(spans(draws.shape[1], max(1, _CHUNK_CELLS // len(draws))))
    return np.concatenate(in_threads(lambda chunk: summarise(draws[:, chunk]), chunks), axis=-1)


def quantiles(draws: np.ndarray, probabilities: Any, method: Any = "linear") -> np.ndarray:
    """Of each unit. NumPy sorts rows much faster than it selects from columns."""

    def of_some(part: np.ndarray) -> np.ndarray:
        ordered = np.sort(np.ascontiguousarray(part.T), axis=1)
        places = np.quantile(np.arange(len(part)), probabilities, method=method)
        below, above = (
            ordered[:, rounded(places).astype(int)].T for rounded in (np.floor, np.ceil)
        )
        return below + (above - below) * np.asarray(places % 1)[..., None]

    return by_units(of_some, draws)


def own_scores(draws: np.ndarray, outlier_probability: np.ndarray) -> np.ndarray:
    """Posterior means, as (draws, units) give them. An outlier's draws have two humps: a median."""
    scores = by_units(lambda part: np.minimum(part, 1).mean(axis=0, dtype=float), draws)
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
    lower, upper = quantiles(draws, central(level)[1:])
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
            ends[:, units] = quantiles(ranks, central(level)[1:], "inverted_cdf")
    point, ends = rank.to_numpy(float, na_value=np.nan), ends[:, first_twins(sample)]
    return {
        "rank": rank,
        "rank_lower": pd.array(np.minimum(ends[0], point), dtype="Int64"),
        "rank_upper": pd.array(np.maximum(ends[1], point), dtype="Int64"),
    }


def _ranks(draws: np.ndarray, units: np.ndarray) -> np.ndarray:
    ranks = np.empty((len(draws), len(units)), np.min_scalar_type(len(units)))
    places = np.arange(1, len(units) + 1, dtype=ranks.dtype)

    def fill(chunk: slice) -> None:
        part = draws[chunk].take(units, axis=1)
        # Draws of exactly 1 tie, and the order of the rows must not settle that.
        jitter = 1e-12 * np.random.default_rng(chunk.start).random(part.shape)
        np.put_along_axis(ranks[chunk], np.argsort(jitter - part, axis=1), places, axis=1)

    in_threads(fill, list(spans(len(draws), max(1, _CHUNK_CELLS // len(units)))))
    return ranks


def lead_over_median(ranks: Any, periods: np.ndarray) -> np.ndarray:
    """Shape (2, units): how far a rank's whole interval lies above the middle, and below it.

    `ranks` has the columns of `rank_columns`.
    """
    low, high = (
        ranks[f"rank_{end}"].to_numpy(float, na_value=np.nan) for end in ("lower", "upper")
    )
    middle = (np.bincount(periods, np.isfinite(low))[periods] + 1) / 2
    return np.array([middle - high, low - middle])


def against_median(leads: np.ndarray) -> np.ndarray:
    """The verdict, from how far an interval lies on the better side, and on the worse."""
    found = np.select([np.isnan(leads[0]), *(leads > 0)], ["", BETTER, WORSE], UNCLEAR)
    return found.astype(object)


def probability_columns(
    posterior: Posterior, draws: np.ndarray, outlier_probability: np.ndarray
) -> dict[str, np.ndarray]:
    """In a model without exactly efficient units, their probability is zero by assumption."""
    efficient = by_units(lambda part: np.mean(part == 1, axis=0), draws) * posterior.has_atom
    return {
        "outlier_probability": outlier_probability,
        "efficient_probability": np.where(np.isnan(draws[0]), np.nan, efficient),
    }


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
