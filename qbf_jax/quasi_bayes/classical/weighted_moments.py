"""Probability-weighted moments: phi_m, the expected maximum of m draws from the sample.

With gaps g_j = Y(j) - Y(j+1), phi_m falls short of Y(1) by the sum of (1 - j/N)^m g_j. The
estimators work with these shortfalls, since subtracting two phi would cancel their digits.
"""

import math

import numpy as np

# Terms that together are below exp(-37) of a sum do not change it in float64.
NEGLIGIBLE_LOG_SHARE = 37.0
CELLS_PER_BATCH = 2**16  # Replicates times rows held at once; small enough to stay in cache.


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


def frontier_offset(at_m: np.ndarray, at_2m: np.ndarray, rho: float) -> np.ndarray:
    """phi_m + (phi_2m - phi_m) / (1 - 2^(-1/rho)), less Y(1), from the two shortfalls."""
    return (at_2m - at_m) / np.expm1(-math.log(2) / rho) - at_m


def sees_only_ties(top: np.ndarray, order: int) -> bool:
    """Whether the maximum of m draws is Y(1) but for a chance of 1e-10, leaving no variation."""
    share_below = int(np.count_nonzero(top < top[0])) / top.size
    return share_below**order < 1e-10


def standard_error(top: np.ndarray, order: int) -> float:
    """The asymptotic standard error of phi_m, which stands for that of the frontier estimate.

    The published double sum over (min(a_i, a_j) - a_i a_j) is the variance, over the N rows, of
    a running sum of weighted gaps.
    """
    gaps = gaps_that_matter(top, order)
    levels = 1 - np.arange(1, gaps.size + 1) / top.size
    influence = np.zeros(top.size)
    influence[: gaps.size] = (levels ** (order - 1) * gaps)[::-1].cumsum()[::-1]
    return order * math.sqrt(influence.var() / top.size)


def bootstrap_offsets(
    top: np.ndarray, order: int, rho: float, rng: np.random.Generator, replicates: int
) -> np.ndarray:
    """`frontier_offset` in resamples of the N rows, with the order and the index held fixed.

    A resample keeps the gaps and changes only the share of rows below each, so it is enough to
    count the draws that land on the leading rows. `top` must not be constant.
    """
    gaps = gaps_that_matter(top, order)
    weight_by_count = (1 - np.arange(top.size + 1) / top.size) ** order
    at_m, at_2m = np.empty((2, replicates))
    batch_size = max(CELLS_PER_BATCH // gaps.size, 1)
    for start in range(0, replicates, batch_size):
        size = min(batch_size, replicates - start)
        landed = rng.binomial(top.size, gaps.size / top.size, size=size)
        slots = np.repeat(np.arange(size) * gaps.size, landed)
        slots += rng.integers(gaps.size, size=slots.size)
        counts = np.bincount(slots, minlength=size * gaps.size).reshape(size, -1)
        weights = weight_by_count.take(counts.cumsum(axis=1, out=counts))
        at_m[start : start + size] = weights @ gaps
        at_2m[start : start + size] = np.square(weights, out=weights) @ gaps
    return frontier_offset(at_m, at_2m, rho)
