"""What joins several points' posteriors: a simultaneous band, and the contrast of two groups."""

from typing import Any

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.result.solution import Solution
from qbf_jax.scores.dominance import increasing_fit
from qbf_jax.scores.table import central
from qbf_jax.status import ADVICE, OK, ZERO_DENOMINATOR

CONFLICT_NOTE = (
    "No increasing frontier fits all the intervals here, so the band was not tightened. "
    "Look for outliers."
)
MAX_UNORDERED_POINTS = 2500
MEASURES = {"difference": np.subtract, "ratio": np.divide}
_STRATA = 400
_NO_RATIO = "The second group's frontier may be zero or negative here. Take the difference."


def monotone_band(
    points: np.ndarray, solution: Solution, notes: np.ndarray, level: float
) -> dict[str, Any]:
    """Columns for rows that run group by group. Each group has its own band."""
    median = solution.quantile(np.array([0.5]))[:, 0]
    found, notes = np.full((3, len(median)), np.nan), notes.copy()
    for start in range(0, len(median), len(points)):
        estimated = np.flatnonzero(np.isfinite(median[start : start + len(points)]))
        if len(estimated) == 0:
            continue
        rows = start + estimated
        # Bonferroni's bound holds however the points depend on each other. Draws are too few
        # for quantiles this far out, so the tables serve under every sampler.
        ends = central(1 - (1 - level) / len(rows))[1:]
        low, high = solution.tabulated.take(rows).quantile(ends).T
        curve, lower, upper = make_monotone(points[estimated], median[rows], low, high)
        crossed = rows[lower > upper]
        if len(crossed):
            notes[crossed] = [f"{note} {CONFLICT_NOTE}".strip() for note in notes[crossed]]
            found[:, rows] = curve, np.minimum(low, curve), np.maximum(high, curve)
        else:
            found[:, rows] = np.clip(curve, lower, upper), lower, upper
    return _columns(found, "simultaneous", solution.status, notes)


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


def contrast_columns(
    solution: Solution, first: np.ndarray, second: np.ndarray, measure: str, level: float
) -> dict[str, Any]:
    """`first` and `second` are the rows of the two groups, point by point."""
    strata = solution.quantile((np.arange(_STRATA) + 0.5) / _STRATA)
    status = np.where(solution.status[first] == OK, solution.status[second], solution.status[first])
    notes = np.array([ADVICE[state] for state in status], dtype=object)
    found = np.full((len(first), 3), np.nan)
    for point, (one, other) in enumerate(zip(strata[first], strata[second], strict=True)):
        if measure == "ratio" and other[0] <= 0:
            status[point], notes[point] = ZERO_DENOMINATOR, _NO_RATIO
        else:
            found[point] = np.quantile(MEASURES[measure].outer(one, other), central(level))
    return _columns(found.T, "pointwise", status, notes)


def _columns(
    found: np.ndarray, interval: str, status: np.ndarray, notes: np.ndarray
) -> dict[str, Any]:
    numbers = dict(zip(("estimate", "lower", "upper"), found, strict=True))
    return {**numbers, "interval": interval, "status": status, "note": notes}
