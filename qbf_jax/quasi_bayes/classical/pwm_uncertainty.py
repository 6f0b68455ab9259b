"""The sampling error of the probability-weighted moment frontier."""

import math

import numpy as np

from qbf_jax.quasi_bayes.classical.weighted_moments import gaps_that_matter

CELLS_PER_BATCH = 2**16  # Replicates times rows held at once; small enough to stay in cache.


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
