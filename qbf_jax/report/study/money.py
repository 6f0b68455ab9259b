"""What each unit and the whole sector could save or add, in the data's own units."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from qbf_jax.curves.order import first_twins
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.scores.draws import by_units
from qbf_jax.scores.savings import Side, sides
from qbf_jax.scores.table import central


class Saving(NamedTuple):
    """Of one column. An estimate comes with the ends of its interval, which may be NaN."""

    name: str
    grows: bool  # More of it is the gain.
    actual: np.ndarray
    units: np.ndarray  # (3, rows); NaN for a row that is set aside or has no usable score
    total: np.ndarray  # (3,), over the `counted` rows
    counted: np.ndarray  # a flag for the rows of the latest period that have an estimate

    @property
    def actual_total(self) -> float:
        return float(self.actual[self.counted].sum())

    @property
    def total_share(self) -> np.ndarray:
        return self.total / (self.actual_total or np.nan)


def savings(analysis: Analysis, model: str) -> list[Saving]:
    """On reaching that model's frontier."""
    run = analysis.runs[model]
    if run.model.has("score_draws"):
        return list(from_draws(analysis, model, run.fit.score_draws()))
    if (shares := run.fit.saving_shares()) is not None:
        sample, blank = analysis.sample, np.full((2, len(analysis.sample)), np.nan)
        actual = dict(zip(sample.quantity_names, sample.quantities.T, strict=True))
        return [
            _saving(
                analysis, model, name, name in sample.y_names, actual[name], np.vstack([own, blank])
            )
            for name, own in shares.items()
        ]
    ends = run.scores.reindex(columns=["score", "upper", "lower"]).to_numpy(float, na_value=np.nan)
    held = run.model.held(run.task.options)
    with np.errstate(divide="ignore"):  # An interval that reaches 0 sets no limit to the output.
        return [
            _saving(analysis, model, name, side.grows, actual, side.shares(ends.T))
            for side in sides(analysis.sample)
            for name, actual in zip(side.names, side.amounts.T, strict=True)
            if name not in held
        ]


def _saving(
    analysis: Analysis, model: str, name: str, grows: bool, actual: np.ndarray, shares: np.ndarray
) -> Saving:
    """The total has no interval, which would need the units' joint distribution."""
    with np.errstate(invalid="ignore"):
        units = np.where(analysis.trusted[model], np.where(actual == 0, 0, shares * actual), np.nan)
    units = np.where(np.isnan(shares), np.nan, units)
    counted = analysis.latest & np.isfinite(units[0])
    total = np.array([units[0, counted].sum(), np.nan, np.nan])
    return Saving(name, grows, actual, units, total, counted)


def from_draws(analysis: Analysis, model: str, draws: np.ndarray) -> Iterator[Saving]:
    ends, twins = central(analysis.level)[1:], first_twins(analysis.sample)
    for side in sides(analysis.sample):
        shares = by_units(partial(_mean_and_interval, side, ends), draws)[:, twins]
        for name, actual in zip(side.names, side.amounts.T, strict=True):
            found = _saving(analysis, model, name, side.grows, actual, shares)
            totals = side.shares(draws[:, found.counted]) @ actual[found.counted]
            yield found._replace(total=np.array([found.total[0], *np.quantile(totals, ends)]))


def _mean_and_interval(side: Side, ends: np.ndarray, draws: np.ndarray) -> np.ndarray:
    shares = side.shares(draws)
    return np.vstack([shares.mean(axis=0), np.quantile(shares, ends, axis=0)])
