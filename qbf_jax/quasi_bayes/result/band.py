"""A band that holds at all of a group's points at once, tightened by monotonicity."""

from typing import Any

import numpy as np

from qbf_jax.quasi_bayes.result.monotone import make_monotone
from qbf_jax.quasi_bayes.result.solution import Solution, central

CONFLICT_NOTE = (
    "No increasing frontier fits all the intervals here, so the band was not tightened. "
    "Look for outliers."
)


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
        crossed = lower > upper
        if crossed.any():
            notes[rows[crossed]] = [
                f"{note} {CONFLICT_NOTE}".strip() for note in notes[rows[crossed]]
            ]
            found[:, rows] = curve, np.minimum(low, curve), np.maximum(high, curve)
        else:
            found[:, rows] = np.clip(curve, lower, upper), lower, upper
    estimate, lower, upper = found
    return {
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
        "interval": "simultaneous",
        "status": solution.status,
        "note": notes,
    }
