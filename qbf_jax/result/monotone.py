"""Increasing curves and bands. With several columns, points are ordered only when all agree."""

import numpy as np
from scipy.optimize import isotonic_regression, minimize
from scipy.sparse import csr_array

from qbf_jax.errors import InputError

MAX_UNORDERED_POINTS = 2500


def make_monotone(
    points: np.ndarray, estimate: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nearest increasing curve, and the least band that holds all increasing curves in one.

    Where the band given holds no increasing curve, the ends returned cross.
    """
    if points.shape[1] == 1:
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
    curve = _project(below, estimate[first])
    # The projection is numerical; its two envelopes are increasing to the last bit.
    curve = (_greatest_below(below, curve) + _least_above(below, curve)) / 2
    floor, ceiling = _greatest_below(below, lower[first]), _least_above(below, upper[first])
    return curve[place], floor[place], ceiling[place]


def _greatest_below(below: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.where(below, values[:, None], -np.inf).max(axis=0)


def _least_above(below: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.where(below, values, np.inf).min(axis=1)


def _project(below: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Least squares under the order, through its dual: a multiplier for each pair of neighbours."""
    strictly = (below & ~below.T).astype(np.float32)
    low, high = np.nonzero((strictly > 0) & (strictly @ strictly == 0))
    if np.all(values[low] <= values[high]):
        return values
    pairs = np.tile(np.arange(len(low)), 2)
    rises = csr_array(
        (np.repeat([1.0, -1.0], len(low)), (pairs, np.concatenate([high, low]))),
        shape=(len(low), len(values)),
    )
    centre, unit = values.mean(), values.std()
    standard = (values - centre) / unit

    def dual(multipliers: np.ndarray) -> tuple[float, np.ndarray]:
        curve = standard + rises.T @ multipliers
        return np.sum(curve**2) / 2, rises @ curve

    tolerances = {"ftol": 1e-15, "gtol": 1e-9}
    bounds = [(0, None)] * len(low)
    found = minimize(dual, np.zeros(len(low)), jac=True, bounds=bounds, options=tolerances)
    return values + unit * (rises.T @ found.x)
