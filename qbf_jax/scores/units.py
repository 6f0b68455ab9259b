"""From joint draws of the scores to each unit's score, rank and note."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax import status
from qbf_jax.curves.order import canonical_order, first_twins
from qbf_jax.findings import Finding
from qbf_jax.phrases import listed
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.draws import by_units, quantiles, ranks_with_intervals
from qbf_jax.scores.table import central, join_notes

LIKELY = 0.5
_MOST_DIVERGENT_SHARE = 0.02
DOUBTS = {
    status.NO_EDGE: status.ADVICE[status.NO_EDGE],
    status.NOT_CONVERGED: "The chains did not converge, so do not rely on this row.",
}
_UNPLACED = (
    "No score: all its inputs or all its outputs are zero, or it has a zero in a column where the "
    "rows that shape the frontier have none."
)


def own_scores(draws: np.ndarray, outlier_probability: np.ndarray) -> np.ndarray:
    """Posterior means, as (draws, units) give them. An outlier's draws have two humps: a median."""
    scores = by_units(lambda part: np.minimum(part, 1).mean(axis=0, dtype=float), draws)
    is_outlier = outlier_probability > LIKELY
    scores[is_outlier] = np.median(draws[:, is_outlier], axis=0)
    return scores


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
    low = ranks["rank_lower"].to_numpy(float, na_value=np.nan)
    high = ranks["rank_upper"].to_numpy(float, na_value=np.nan)
    middle = (np.bincount(periods, np.isfinite(low))[periods] + 1) / 2
    return np.array([middle - high, low - middle])


def chance_of_beating(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Over the first axis. A tie counts half."""
    return (1 + np.sign(first - second).mean(axis=0, dtype=float)) / 2


def with_verdicts(
    units: Sample, columns: dict[str, Any], found: np.ndarray, doubts: Mapping[str, Any]
) -> pd.DataFrame:
    """The columns, with each row's status and note. `found` is a mask of the outliers.

    `doubts` has statuses of the fit, the gravest first, each with the rows that it concerns.
    """
    unscored, found = np.isnan(columns["score"]), found & ~units.marked
    applies = {status.ZERO_DENOMINATOR: unscored, **doubts, status.OUTLIER: units.marked | found}
    statuses = np.select(list(applies.values()), list(applies), status.OK)
    sentences = {
        _UNPLACED: unscored,
        **{DOUBTS[name]: rows & ~unscored for name, rows in doubts.items()},
        status.ADVICE[status.OUTLIER]: units.marked & ~unscored,
        "Probably an outlier, so scored at face value, which may exceed 1. Check its data.": found,
    }
    notes = join_notes(len(units), sentences)
    table = pd.DataFrame(columns).assign(status=statuses.astype(object), note=notes)
    return table.take(first_twins(units)).reset_index(drop=True)


def frontier_table(ends: np.ndarray, doubts: Mapping[str, Any]) -> pd.DataFrame:
    """From the estimates, the lower ends and the upper ends at some points."""
    known = np.isfinite(ends[0])
    sentences = {DOUBTS[name]: rows & known for name, rows in doubts.items()}
    return pd.DataFrame(ends.T, columns=["estimate", "lower", "upper"]).assign(
        status=np.select([~known, *doubts.values()], [status.NON_POSITIVE, *doubts], status.OK),
        note=join_notes(len(known), {status.NO_LOG_FRONTIER: ~known, **sentences}),
    )


def unscored_finding(rows: pd.Index) -> Finding | None:
    message = f"Zeros leave these rows without a score: {listed(rows)}. See their note."
    return Finding("unscored", message) if len(rows) else None


def divergence_finding(statistics: Mapping[str, np.ndarray], thinning: float) -> Finding | None:
    divergent = statistics["diverging"]
    if divergent.mean() <= _MOST_DIVERGENT_SHARE * thinning:
        return None
    return Finding(
        "divergences",
        f"{divergent.sum():,} of {divergent.size:,} draws followed a divergent step, so the "
        "chains may have missed part of the posterior. Compare with a longer warmup.",
    )
