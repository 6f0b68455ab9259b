"""Undoing ties that rounding has made among the top values."""

import numpy as np


def spread_ties(top: np.ndarray) -> np.ndarray:
    """Spread each run of equal values evenly over the interval that rounds to it.

    `top` is (points, ranks), descending and padded with NaN. The rounding step is taken to be
    the smallest gap between distinct values. Rows with no ties come back unchanged.
    """
    gaps = top[:, :-1] - top[:, 1:]
    tied_rows = np.flatnonzero((gaps == 0).any(axis=1) & (gaps > 0).any(axis=1))
    if len(tied_rows) == 0:
        return top.copy()
    gaps = gaps[tied_rows]
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True)
    is_start = np.ones((len(gaps), top.shape[1]), dtype=bool)
    is_start[:, 1:] = gaps != 0
    starts = np.flatnonzero(is_start)
    lengths = np.diff(starts, append=is_start.size)
    shares = (np.arange(is_start.size) - starts.repeat(lengths) + 0.5) / lengths.repeat(lengths)
    spread = top.copy()
    spread[tied_rows] += step * (0.5 - shares.reshape(is_start.shape))
    return spread
