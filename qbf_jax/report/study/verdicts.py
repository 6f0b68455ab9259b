"""What can be said of each unit: against the median, across the models, and over time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.running import Scored
from qbf_jax.scores.draws import BETTER, WORSE, verdicts_on_leads
from qbf_jax.scores.table import central, with_interval
from qbf_jax.scores.units import lead_over_median
from qbf_jax.status import OK

DOUBTFUL, UNRATED = "doubtful", "unrated"
BEST_THIRD, WORST_THIRD, DISPUTED = "all: best third", "all: worst third", "disputed"
EQUAL_DECIMALS = 10  # beyond which two scores differ by rounding errors alone
ABOVE, BELOW, EQUAL = "above", "below", "equal"
# What a study's verdicts rest on.
SCORES, RELATIVE, FACE_VALUE = "scores", "relative", "face value"
MEDIAN, UPPER_QUARTILE = 0.5, 0.75
SUSPECT = 0.1  # the outlier probability from which a row is listed


def standing(scores: pd.DataFrame, periods: np.ndarray, set_aside: np.ndarray) -> np.ndarray:
    """Better or worse where the whole interval of a unit's rank lies on one side of the middle."""
    verdict = np.full(len(scores), UNRATED, dtype=object)
    if "rank_lower" in scores:
        found = verdicts_on_leads(lead_over_median(scores, periods))
        rated = (scores["status"] == OK).to_numpy()
        verdict[rated] = found[rated]
    verdict[set_aside] = DOUBTFUL
    return verdict


class Question(NamedTuple):
    """What the study asks of each unit, in the main fit and in every refit."""

    basis: str
    quantile: float  # of the units, with which each is compared

    @classmethod
    def of(cls, analysis: Analysis, quantile: float | None) -> "Question":
        """The one that the ranking's model can best answer from these data."""
        if analysis.has_draws and not analysis.level_is_open():
            return cls(SCORES, MEDIAN)
        quantile = quantile or MEDIAN
        lower = with_interval(analysis.relative(analysis.lead, quantile))[1]
        return cls(FACE_VALUE if np.isnan(lower).all() else RELATIVE, quantile)

    @property
    def sides(self) -> tuple[str, str]:
        """The verdicts on the good side and on the bad."""
        return (ABOVE, BELOW) if self.basis == FACE_VALUE else (BETTER, WORSE)

    def verdicts(self, analysis: Analysis) -> np.ndarray:
        if self.basis == SCORES:
            return standing(analysis.scores, analysis.periods, analysis.set_aside)
        table = analysis.relative(analysis.lead, self.quantile)
        if self.basis == RELATIVE:
            found = table["verdict"].to_numpy(object)
        else:
            ratio = table["score"].round(EQUAL_DECIMALS)
            found = np.select([ratio > 1, ratio < 1], [ABOVE, BELOW], EQUAL).astype(object)
        found = np.where(analysis.trusted[analysis.lead] & (found != ""), found, UNRATED)
        return np.where(analysis.set_aside, DOUBTFUL, found)


class Agreement(NamedTuple):
    scores: pd.DataFrame  # a column a model, NaN where it is not to be trusted
    places: pd.DataFrame  # the share of its period's units that a unit beats; a tie counts half
    correlations: pd.DataFrame
    verdict: np.ndarray


def compare(scores: pd.DataFrame, periods: np.ndarray) -> Agreement:
    by_period = scores.round(EQUAL_DECIMALS).groupby(periods)
    places = (by_period.rank() - 0.5) / by_period.transform("count")
    high, low = places.max(axis=1), places.min(axis=1)
    several = places.count(axis=1) > 1
    verdict = np.select(
        [(high > 2 / 3) & (low < 1 / 3), several & (low > 2 / 3), several & (high < 1 / 3)],
        [DISPUTED, BEST_THIRD, WORST_THIRD],
        "",
    )
    return Agreement(scores, places, places.corr("spearman", min_periods=3), verdict)


def doubtful_rows(analysis: Analysis) -> dict[int, str]:
    """The reason for each row to be checked, the gravest first."""
    probability, scores = analysis.outlier_probability, analysis.scores
    side = np.where(scores["score"] > scores["score"].median(), "efficient", "inefficient")
    searches = [run for run in analysis.runs.values() if run.task.sample.search]
    reasons = {}
    for row in np.lexsort((-np.nan_to_num(probability), ~analysis.set_aside)).tolist():
        signs = [f"Looks unusually {side[row]}."] * bool(probability[row] > SUSPECT)
        for run in searches:
            if run.outliers[row]:
                signs.append(f"The {run.model.heading} search takes it for an outlier.")
        if analysis.sample.marked[row]:
            reasons[row] = "Marked in the data as wrong. Set aside."
        elif signs:
            reasons[row] = " ".join([*signs, "Set aside." if analysis.set_aside[row] else "Kept."])
    for row in np.flatnonzero(scores["score"].isna()).tolist():
        reasons.setdefault(row, f"No score. {scores['note'].iloc[row]}")
    return reasons


def mean_score(analysis: Analysis, rows: np.ndarray) -> np.ndarray:
    """The mean over the trusted ones among `rows`, and the ends of its interval if it has one."""
    scores = analysis.trusted_scores(analysis.lead)
    rows = rows & np.isfinite(scores)
    found = np.full(3, np.nan)
    if rows.any():
        found[0] = scores[rows].mean()
        if analysis.has_draws:
            draws = analysis.leader.fit.score_draws()[:, rows]
            ceilings = np.where(scores[rows] > 1, np.inf, 1).astype(draws.dtype)
            means = np.minimum(draws, ceilings).mean(axis=1)
            lower, upper = np.quantile(means, central(analysis.level)[1:])
            found[1:] = min(lower, found[0]), max(upper, found[0])
    return found


class OverallChange(NamedTuple):
    first: np.ndarray  # rows
    last: np.ndarray
    efficiency: np.ndarray  # (3, units): the ratio, and the ends of its interval
    productivity: np.ndarray


def overall_change(analysis: Analysis, run: Scored) -> OverallChange:
    """Each unit's last trusted row against its first, from the joint draws."""
    periods, firms = analysis.periods, analysis.sample.firm
    rows = np.flatnonzero(np.isfinite(analysis.trusted_scores(run.model.name)))
    by_firm = pd.Series(rows[np.argsort(periods[rows], kind="stable")])
    ends = by_firm.groupby(firms[by_firm], sort=False).agg(["first", "last"])
    first, last = ends[ends["first"] != ends["last"]].sort_values("first").to_numpy().T
    draws, levels = run.fit.score_draws(), run.fit.level_draws()
    efficiency = draws[:, last] / draws[:, first]
    productivity = efficiency * np.exp(levels[:, periods[last]] - levels[:, periods[first]])
    found = (np.quantile(one, central(analysis.level), 0) for one in (efficiency, productivity))
    return OverallChange(first, last, *found)
