"""From joint draws of the scores to each unit's score, rank and note."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.curves.inputs import inputs_of
from qbf_jax.curves.order import canonical_order, first_twins
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.dominance import respect_dominance
from qbf_jax.scores.draws import by_units, quantiles, ranks_with_intervals
from qbf_jax.scores.table import central
from qbf_jax.smooth.posterior import Posterior
from qbf_jax.status import ADVICE, NOT_CONVERGED, OK, OUTLIER, ZERO_DENOMINATOR

LIKELY = 0.5
UNSETTLED = "The chains did not converge, so do not rely on this row."
_UNPLACED = (
    "No score: all its inputs or all its outputs are zero, or it has a zero in a column where the "
    "rows that shape the frontier have none."
)


def own_scores(draws: np.ndarray, outlier_probability: np.ndarray) -> np.ndarray:
    """Posterior means, as (draws, units) give them. An outlier's draws have two humps: a median."""
    scores = by_units(lambda part: np.minimum(part, 1).mean(axis=0, dtype=float), draws)
    stray = outlier_probability > LIKELY
    scores[stray] = np.median(draws[:, stray], axis=0)
    return scores


def point_scores(
    sample: Sample, posterior: Posterior, own: np.ndarray, outlier_probability: np.ndarray
) -> np.ndarray:
    """In the order of dominance, among units of one period whose conditions are no easier.

    What a score changes is first freed of the short-run response, as the score itself is.
    """
    x, y, gain = inputs_of(sample).copy(), sample.y, np.exp(posterior.responses(sample))[:, None]
    first_undesirable = x.shape[1] - len(sample.undesirable.names)
    if sample.sign > 0:
        y = y / gain
        x[:, first_undesirable:] *= gain
    else:
        x[:, :first_undesirable] *= gain
    hardship = -sample.context.values @ posterior.context_effects().mean(axis=0)
    return respect_dominance(
        replace(sample, x=x, y=y),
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
    order, twins = canonical_order(sample), first_twins(sample)
    return ranks_with_intervals(draws, scores, sample.period_codes, level, order, twins)


def lead_over_median(ranks: Any, periods: np.ndarray) -> np.ndarray:
    """Shape (2, units): how far a rank's whole interval lies above the middle, and below it.

    `ranks` has the columns of `rank_columns`.
    """
    low, high = (
        ranks[f"rank_{end}"].to_numpy(float, na_value=np.nan) for end in ("lower", "upper")
    )
    middle = (np.bincount(periods, np.isfinite(low))[periods] + 1) / 2
    return np.array([middle - high, low - middle])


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
