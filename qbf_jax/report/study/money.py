"""What each unit and the whole sector could save or add, in the data's own units."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qbf_jax.curves.order import first_twins
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.scores.draws import by_units
from qbf_jax.scores.savings import Side, sides
from qbf_jax.scores.table import central
from qbf_jax.smooth.result.relative import log_ratio_draws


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
    if model == "smooth":
        return list(_from_draws(analysis, run.fit.score_draws()))
    if model == "dea" and run.task.options.measure != "radial":
        return list(_of_other_measures(analysis))
    ends = run.scores.reindex(columns=["score", "upper", "lower"]).to_numpy(float, na_value=np.nan)
    held = run.task.options.fixed if model == "dea" else ()
    with np.errstate(divide="ignore"):  # An interval that reaches 0 sets no limit to the output.
        return [
            _saving(analysis, model, name, side.grows, actual, side.shares(ends.T))
            for side in sides(analysis.sample)
            for name, actual in zip(side.names, side.amounts.T, strict=True)
            if name not in held
        ]


def gaps_to(analysis: Analysis, quantile: float) -> list[Saving]:
    """If the units that do worse than that quantile matched it, by the smooth frontier."""
    assert analysis.smooth is not None
    logs = log_ratio_draws(analysis.smooth.sample, analysis.smooth.posterior, quantile)
    return list(_from_draws(analysis, np.exp(logs)))


def _saving(
    analysis: Analysis, model: str, name: str, grows: bool, actual: np.ndarray, shares: np.ndarray
) -> Saving:
    """The total has no interval, which would need the units' joint distribution."""
    with np.errstate(invalid="ignore"):
        units = np.where(analysis.trusted(model), np.where(actual == 0, 0, shares * actual), np.nan)
    units = np.where(np.isnan(shares), np.nan, units)
    counted = analysis.latest & np.isfinite(units[0])
    total = np.array([units[0, counted].sum(), np.nan, np.nan])
    return Saving(name, grows, actual, units, total, counted)


def _from_draws(analysis: Analysis, draws: np.ndarray) -> Iterator[Saving]:
    ends, twins = central(analysis.level)[1:], first_twins(analysis.sample)
    for side in sides(analysis.sample):
        shares = _mean_and_interval(side, draws, ends)[:, twins]
        for name, actual in zip(side.names, side.amounts.T, strict=True):
            found = _saving(analysis, "smooth", name, side.grows, actual, shares)
            totals = side.shares(draws[:, found.counted]) @ actual[found.counted]
            yield found._replace(total=np.array([found.total[0], *np.quantile(totals, ends)]))


def _mean_and_interval(side: Side, draws: np.ndarray, ends: np.ndarray) -> np.ndarray:
    def of_some(part: np.ndarray) -> np.ndarray:
        shares = side.shares(part)
        return np.vstack([shares.mean(axis=0), np.quantile(shares, ends, axis=0)])

    return by_units(of_some, draws)


def _of_other_measures(analysis: Analysis) -> Iterator[Saving]:
    """DEA's directional and slacks-based measures, whose scores are no share of one column."""
    run, sample = analysis.runs["dea"], analysis.sample
    names, options = sample.quantity_names, run.task.options
    slacks = run.fit.targets().to_numpy(float)[:, len(names) :]
    for place, (name, actual) in enumerate(zip(names, sample.quantities.T, strict=True)):
        is_input = place < len(sample.x_names)
        if name in options.fixed or sample.orientation == ("output" if is_input else "input"):
            continue
        shares = np.full((3, len(sample)), np.nan)
        if options.measure == "directional":
            shares[0] = run.scores["distance"]
        else:
            shares[0] = slacks[:, place] / np.where(actual == 0, 1, actual)
        yield _saving(analysis, "dea", name, name in sample.y_names, actual, np.maximum(shares, 0))
