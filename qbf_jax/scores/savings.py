"""What units could save or add, in the data's own units, from the joint draws of their scores."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from qbf_jax.curves.order import first_twins
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.draws import by_units
from qbf_jax.scores.units import with_verdicts
from qbf_jax.status import OK

_LEFT_OUT = "An outlier's distance from the frontier is taken for an error, and not for waste."


class Scored(Protocol):
    """A group's draws, which are NaN for a unit without a score. See `with_verdicts` on doubts."""

    @property
    def sample(self) -> Sample: ...
    @property
    def score_draws(self) -> np.ndarray: ...
    @property
    def outliers(self) -> np.ndarray: ...
    @property
    def doubts(self) -> Mapping[str, Any]: ...


class Side(NamedTuple):
    """Columns that a score changes by one share."""

    names: tuple[str, ...]
    amounts: np.ndarray
    grows: bool

    def shares(self, score_draws: np.ndarray) -> np.ndarray:
        """Of a unit's own amounts, that it could add or save."""
        scores = np.minimum(score_draws, 1, dtype=float)
        return 1 / scores - 1 if self.grows else 1 - scores


def sides(sample: Sample) -> list[Side]:
    found = [Side(sample.measured_names, np.abs(sample.measured), sample.sign > 0)]
    if sample.undesirable.names and sample.sign > 0:
        found.append(Side(sample.undesirable.names, sample.undesirable.values, False))
    return found


def _columns(names: Sequence[str], expected: np.ndarray, at_least: np.ndarray) -> pd.DataFrame:
    columns: dict[str, np.ndarray] = {}
    for name, mean, floor in zip(names, expected.T, at_least.T, strict=True):
        columns |= {f"expected[{name}]": mean, f"at_least[{name}]": floor}
    return pd.DataFrame(columns)


def unit_savings(group: Scored, probability: float) -> pd.DataFrame:
    """With each unit's status and note."""
    sample, score_draws, outliers = group.sample, group.score_draws, group.outliers
    verdicts = with_verdicts(sample, {"score": score_draws[0]}, outliers, group.doubts)
    counted = verdicts["score"].notna().to_numpy() & ~outliers
    twins, tables = first_twins(sample), []
    for side in sides(sample):
        means, floors = by_units(partial(_mean_and_floor, side, probability), score_draws)
        # Twins share their mean, so that the units' amounts still add up to the total.
        means = np.bincount(twins, means)[twins] / np.bincount(twins)[twins]
        amounts = np.where(counted[:, None], side.amounts, np.nan)
        tables.append(_columns(side.names, means[:, None] * amounts, floors[twins, None] * amounts))
    notes = verdicts["note"].mask(outliers, _LEFT_OUT)
    return pd.concat(tables, axis=1).assign(status=verdicts["status"], note=notes)


def _mean_and_floor(side: Side, probability: float, score_draws: np.ndarray) -> np.ndarray:
    shares = side.shares(score_draws)
    return np.array([shares.mean(axis=0), np.quantile(shares, 1 - probability, axis=0)])


def total_savings(group: Scored, probability: float, note: str) -> pd.DataFrame:
    """A row for each period. The units share the doubt about the frontier, so floors do not add."""
    sample, score_draws = group.sample, group.score_draws
    counted = np.isfinite(score_draws[0]) & ~group.outliers
    periods = range(max(len(sample.period_labels), 1))
    members = [np.flatnonzero(counted & (sample.period_codes == code)) for code in periods]
    tables = []
    for side in sides(sample):
        totals = np.array(
            [side.shares(score_draws[:, rows]) @ side.amounts[rows] for rows in members]
        )
        floors = np.quantile(totals, 1 - probability, axis=1)
        tables.append(_columns(side.names, totals.mean(axis=1), floors))
        for place, name in enumerate(side.names):
            actual = [side.amounts[rows, place].sum() for rows in members]
            tables[-1].insert(3 * place, f"actual[{name}]", actual)
    status = next((name for name, rows in group.doubts.items() if np.any(rows)), OK)
    table = pd.concat(tables, axis=1).assign(status=status, note=note)
    table.insert(0, "units", list(map(len, members)))
    if sample.period is None:
        return table.set_axis(["total"])
    return table.set_axis(pd.Index(sample.period_labels, name=sample.period_name))
