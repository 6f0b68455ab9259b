"""The difference or ratio of two groups' frontiers, whose posteriors are independent."""

from typing import Any

import numpy as np

from qbf_jax.quasi_bayes.result.solution import Solution
from qbf_jax.scores.table import central
from qbf_jax.status import ADVICE, OK, ZERO_DENOMINATOR

MEASURES = {"difference": np.subtract, "ratio": np.divide}
_STRATA = 400
_NO_RATIO = "The second group's frontier may be zero or negative here. Take the difference."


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
    estimate, lower, upper = found.T
    return {
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
        "interval": "pointwise",
        "status": status,
        "note": notes,
    }
