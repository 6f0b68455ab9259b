"""Probability-weighted moments: phi_m, the expected maximum of m draws from the sample.

With gaps g_j = Y(j) - Y(j+1), phi_m falls short of Y(1) by the sum of (1 - j/N)^m g_j. The
estimators work with these shortfalls, since subtracting two phi would cancel their digits.
"""

import math

import numpy as np

# Terms that together are below exp(-37) of a sum do not change it in float64.
NEGLIGIBLE_LOG_SHARE = 37.0


def candidate_orders(n_rows: int, count: int) -> np.ndarray:
    """The orders m = max(3, round(c N^(1/3))) for c = 1, ..., count."""
    return np.maximum(np.rint(np.arange(1, count + 1) * n_rows ** (1 / 3)), 3).astype(np.int64)


def shortfalls(top: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Y(1) - phi at the ascending orders m, at 2m and at 4m: three rows."""
    result = np.empty((3, orders.size))
    start = 0
    while start < orders.size:
        # Higher orders see fewer gaps, so orders of like size share one matrix of weights.
        stop = int(orders.searchsorted(3 * orders[start], side="right"))
        gaps = gaps_that_matter(top, int(orders[start]))
        log_levels = np.log1p(np.arange(1, gaps.size + 1) / -top.size)
        with np.errstate(under="ignore"):
            weights = np.exp(orders[start:stop, None] * log_levels)
            result[0, start:stop] = weights @ gaps
            for row in (1, 2):
                weights *= weights
                result[row, start:stop] = weights @ gaps
        start = stop
    return result


def gaps_that_matter(top: np.ndarray, order: int) -> np.ndarray:
    """The leading gaps, up to where the rest cannot change a shortfall of this order or higher.

    The rest add at most their largest weight times the sample's range, and the first gap that is
    not zero bounds the shortfall from below.
    """
    n_tied = top.size - int(top[::-1].searchsorted(top[0]))
    if n_tied == top.size:
        return np.empty(0)
    log_range_in_gaps = math.log(top[0] - top[-1]) - math.log(top[0] - top[n_tied])
    count = n_tied + math.ceil(top.size * (NEGLIGIBLE_LOG_SHARE + log_range_in_gaps) / order)
    leading = top[: count + 1]
    return leading[:-1] - leading[1:]
