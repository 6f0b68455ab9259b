"""Undoing ties that rounding has made among the top values."""

import numpy as np


def spread_ties(top: np.ndarray) -> np.ndarray:
    """Spread each run of equal values evenly over the interval that rounds to it.

    `top` is (points, ranks), descending and padded with NaN. The rounding step is taken to be
    the smallest gap between distinct values. Rows with no ties come back unchanged.
    """
    gaps = top[:, :-1] - top[:, 1:]
    tied_rows = np.flatnonzero((gaps == 0).any(axis=1) & (gaps > 0).any(axis=1))
    gaps = gaps[tied_rows]
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True, initial=np.inf)
    place = np.arange(top.shape[1])
    starts = np.pad(gaps != 0, ((0, 0), (1, 0)), constant_values=True)
    ends = np.pad(gaps != 0, ((0, 0), (0, 1)), constant_values=True)
    first = np.maximum.accumulate(np.where(starts, place, 0), axis=1)
    last = np.minimum.accumulate(np.where(ends, place, place[-1])[:, ::-1], axis=1)[:, ::-1]
    spread = top.copy()
    spread[tied_rows] += step * (0.5 - (place - first + 0.5) / (last - first + 1))
    return spread
