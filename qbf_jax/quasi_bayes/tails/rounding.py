"""Undoing ties that rounding has made among the top values."""

import numpy as np


def spread_ties(top: np.ndarray) -> np.ndarray:
    """Spread each run of equal values evenly over the interval that rounds to it.

    `top` is (points, ranks), descending and padded with NaN. The rounding step is taken to be
    the smallest gap between distinct values. Rows with no ties come back unchanged.
    """
    gaps = np.full(top.shape, np.nan)
    np.subtract(top[:, :-1], top[:, 1:], out=gaps[:, :-1])
    # In the flattened table, a run starts where values begin to equal the next, and ends likewise.
    changes = np.flatnonzero(np.diff((gaps == 0).ravel(), prepend=False))
    starts, lengths = changes[::2], changes[1::2] - changes[::2] + 1
    place = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    cells = np.repeat(starts, lengths) + place
    step = np.min(gaps, axis=1, where=gaps > 0, initial=np.inf)
    step = np.where(np.isfinite(step), step, 0)[cells // top.shape[1]]
    spread = top.copy()
    spread.ravel()[cells] += step * (0.5 - (place + 0.5) / np.repeat(lengths, lengths))
    return spread
