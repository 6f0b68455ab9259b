"""Strays: the few rows that a gap parts from all the others, once size is allowed for.

If top values thin out exponentially, rank times the gap to the next value has the same law at every
rank. Under a frontier it shrinks towards the top. So a gap far above those below it marks wrong
rows, and the more rows lie above a gap, the more it counts.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbf_jax.quasi_bayes.tails.trend import Trend, fit_trend, quantile_bins
from qbf_jax.sample.sample import Sample

DEPTH = 10  # the most strays that one list can have
_LIKELY_CLUSTER = 6  # A gap gains no weight from more rows above it, or chance would flag too many.
_GAPS_COMPARED, _LEAST_GAPS_COMPARED = 15, 8
# Firms of one size may spread so widely as to hide the strays of another.
_BANDS, _LEAST_BAND_ROWS = 3, 50
# The least ratio of a gap, and its least size in logs, since a small one may be the trend's error.
# To leave a sound row out of the prior costs little, and to call it an outlier costs more.
_SUSPECT, _PLAIN = (4.0, 0.03), (5.0, 0.09)
_WELL_FITTED_ROWS = 400  # With fewer the trend errs more, and a plain gap must be more telling.
_ROWS_OF_A_SIZE, _MOST_SIZES = 100, 12
_USUAL_RANK = 4  # The rows before it may be outliers that no gap has betrayed.


class Strays(NamedTuple):
    trend: Trend | None
    suspect: np.ndarray  # a mask of the rows that may well be wrong
    plain: np.ndarray  # and of those among them that plainly stand apart

    @classmethod
    def none(cls, n_rows: int) -> "Strays":
        return cls(None, *np.zeros((2, n_rows), dtype=bool))

    def usual_for_size(self) -> np.ndarray:
        """A mask of the rows that lead the trend by no more than the best others of their size."""
        if self.trend is None:
            return np.zeros(len(self.suspect), dtype=bool)
        level, excess, odd_mix = self.trend
        count = np.clip(len(level) // _ROWS_OF_A_SIZE, 1, _MOST_SIZES)
        size = quantile_bins(level, count)
        limits = np.full(count, -np.inf)
        for code in range(count):
            top = np.sort(excess[(size == code) & ~self.suspect])[::-1][_USUAL_RANK - 1 :]
            if len(top) > _GAPS_COMPARED:
                # The mean height over the last of them is also the mean of rank times gap.
                limits[code] = top[0] + top[:_GAPS_COMPARED].mean() - top[_GAPS_COMPARED]
        return (excess <= limits[size]) & ~odd_mix & ~self.plain


def find_strays(sample: Sample, depth: int = DEPTH) -> Strays:
    """Among all the rows of one group, and again in each band of size."""
    return sample.once(("strays", depth), lambda: _find_strays(sample, depth))


def without_strays(sample: Sample, depth: int = DEPTH) -> Sample:
    """For a sample with no marks. The prior and the search for outliers share these rows' sorts."""
    if not (suspect := find_strays(sample, depth).suspect).any():
        return sample
    rest = sample.once(("rest", depth), lambda: sample.take(np.flatnonzero(~suspect)))
    return replace(rest, unidentified=sample.unidentified)


def _find_strays(sample: Sample, depth: int) -> Strays:
    if (trend := fit_trend(sample, depth)) is None:
        return Strays.none(len(sample))
    lists = [np.arange(len(sample))]
    if len(sample) >= _BANDS * _LEAST_BAND_ROWS:
        band = quantile_bins(trend.level, _BANDS)
        lists += [np.flatnonzero(band == code) for code in range(_BANDS)]
    tops = [_best_first(rows, trend.excess[rows], depth + _GAPS_COMPARED + 1) for rows in lists]
    values = np.full((len(tops), max(map(len, tops))), np.nan)
    for row, top in zip(values, tops, strict=True):
        row[: len(top)] = trend.excess[top]
    masks = np.zeros((2, len(sample)), dtype=bool)
    doubt = max(_WELL_FITTED_ROWS / len(sample), 1) ** 0.5
    for mask, rule in zip(masks, (_SUSPECT, (doubt * _PLAIN[0], _PLAIN[1])), strict=True):
        for top, count in zip(tops, count_apart(values, depth, *rule), strict=True):
            mask[top[:count]] = True
    return Strays(trend, *masks)


def _best_first(rows: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    best = np.argpartition(-values, count)[:count] if len(rows) > count else np.arange(len(rows))
    return rows[best[np.argsort(-values[best])]]


def count_apart(
    top: np.ndarray, depth: int, least_ratio: float, least_gap: float = 0
) -> np.ndarray:
    """For each list, how many values, up to `depth`, lie above its last telling gap.

    `top` is (lists, ranks), descending and padded with NaN. A gap's ratio is rank times gap, over
    the mean of that for the next ranks.
    """
    gaps = np.full((len(top), depth + _GAPS_COMPARED), np.nan)
    known = -np.diff(top[:, : gaps.shape[1] + 1], axis=1)
    gaps[:, : known.shape[1]] = known
    weighted = np.fmax(gaps, 0) * np.arange(1, gaps.shape[1] + 1)
    sums, counts = (
        running[:, _GAPS_COMPARED:] - running[:, :depth]
        for running in (np.cumsum(weighted, axis=1), np.cumsum(~np.isnan(gaps), axis=1))
    )
    telling = (gaps[:, :depth] > least_gap) & (counts >= _LEAST_GAPS_COMPARED) & (sums > 0)
    ranks = np.arange(1, depth + 1)
    telling &= gaps[:, :depth] * np.minimum(ranks, _LIKELY_CLUSTER) * counts > least_ratio * sums
    return np.max(telling * ranks, axis=1)
