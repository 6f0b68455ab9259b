"""Increasing curves and bands. With several columns, points are ordered only when all agree."""

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.scores.dominance import increasing_fit

MAX_UNORDERED_POINTS = 2500


def make_monotone(
    points: np.ndarray, estimate: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nearest increasing curve, and the least band that holds all increasing curves in one.

    Where the band given holds no increasing curve, the ends returned cross.
    """
    if points.shape[1] == 1:
        from scipy.optimize import isotonic_regression  # late, since it is slow to import

        _, first, place, counts = np.unique(points[:, 0], True, True, True)
        curve = isotonic_regression(estimate[first], weights=counts).x
        floor = np.maximum.accumulate(lower[first])
        ceiling = np.minimum.accumulate(upper[first][::-1])[::-1]
        return curve[place], floor[place], ceiling[place]
    if len(points) > MAX_UNORDERED_POINTS:
        raise InputError(
            f"A monotone frontier of several columns takes at most {MAX_UNORDERED_POINTS:,} "
            f"points; got {len(points):,}. Use a coarser grid."
        )
    points, first, place = np.unique(points, True, True, axis=0)
    below = np.all(points[:, None] <= points, axis=2)
    curve = increasing_fit(points, estimate[first])
    floor = np.where(below, lower[first, None], -np.inf).max(axis=0)
    ceiling = np.where(below, upper[first], np.inf).min(axis=1)
    return curve[place], floor[place], ceiling[place]
