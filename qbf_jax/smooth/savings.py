"""What units could save or add, in the data's own units, from the joint draws of their scores."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.order import first_twins
from qbf_jax.smooth.scoring import by_units

LEFT_OUT = "An outlier's distance from the frontier is taken for an error, and not for waste."


def _shares(sample: Sample, score_draws: np.ndarray) -> np.ndarray:
    """Of a unit's own inputs that it could save, or of its own outputs that it could add."""
    scores = np.minimum(score_draws, 1, dtype=float)
    return 1 / scores - 1 if sample.sign > 0 else 1 - scores


def _columns(names: Sequence[str], expected: np.ndarray, at_least: np.ndarray) -> pd.DataFrame:
    columns: dict[str, np.ndarray] = {}
    for name, mean, floor in zip(names, expected.T, at_least.T, strict=True):
        columns |= {f"expected[{name}]": mean, f"at_least[{name}]": floor}
    return pd.DataFrame(columns)


def unit_savings(
    sample: Sample, score_draws: np.ndarray, counted: np.ndarray, probability: float
) -> pd.DataFrame:
    twins = first_twins(sample)
    amounts = np.where(counted[:, None], np.abs(sample.measured), np.nan)

    def mean_and_floor(part: np.ndarray) -> np.ndarray:
        shares = _shares(sample, part)
        return np.array([shares.mean(axis=0), np.quantile(shares, 1 - probability, axis=0)])

    means, floors = by_units(mean_and_floor, score_draws)
    # Twins share their mean, so that the units' amounts still add up to the total.
    means = np.bincount(twins, means)[twins] / np.bincount(twins)[twins]
    return _columns(sample.measured_names, means[:, None] * amounts, floors[twins, None] * amounts)


def total_savings(
    sample: Sample, score_draws: np.ndarray, counted: np.ndarray, probability: float
) -> pd.DataFrame:
    """A row for each period. The units share the doubt about the frontier, so floors do not add."""
    periods = range(max(len(sample.period_labels), 1))
    members = [np.flatnonzero(counted & (sample.period_codes == code)) for code in periods]
    amounts = np.abs(sample.measured)
    totals = np.array([_shares(sample, score_draws[:, rows]) @ amounts[rows] for rows in members])
    floors = np.quantile(totals, 1 - probability, axis=1)
    table = _columns(sample.measured_names, totals.mean(axis=1), floors)
    for place, name in enumerate(sample.measured_names):
        table.insert(3 * place, f"actual[{name}]", [amounts[rows, place].sum() for rows in members])
    table.insert(0, "units", list(map(len, members)))
    if sample.period is None:
        return table.set_axis(["total"])
    return table.set_axis(pd.Index(sample.period_labels, name=sample.period_name))
