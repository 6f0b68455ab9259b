"""What a stochastic frontier finds for its rows and its parameters."""

from typing import NamedTuple

import numpy as np

from qbf_jax.status import NON_POSITIVE, NOT_CONVERGED, TOO_FEW_ROWS

NOTES = {
    NON_POSITIVE: "The model takes logs, and this row holds a zero, so it was left out.",
    NOT_CONVERGED: (
        "The likelihood has no clear maximum, so do not rely on this row. "
        "Try the half-normal law, Cobb-Douglas, or fewer drivers."
    ),
    TOO_FEW_ROWS: (
        "Too few rows are like it, in its group or its context, to tell its inefficiency from the "
        "frontier. Merge small groups or categories."
    ),
}
WRONG_SLOPE = "The fitted frontier slopes the wrong way here."


class Rows(NamedTuple):
    """A value a row. `centre` and `spread` are those of `Conditional`."""

    centre: np.ndarray
    spread: np.ndarray
    status: np.ndarray
    wrong_slope: np.ndarray

    @classmethod
    def blank(cls, count: int, status: str) -> "Rows":
        centre, spread = np.full((2, count), np.nan)
        return cls(centre, spread, np.full(count, status, dtype=object), np.zeros(count, bool))


class Estimate(NamedTuple):
    """A line of the summary."""

    parameter: str
    meaning: str
    estimate: float
    std_error: float = np.nan
    p_value: float = np.nan
    degrees: float = np.nan  # of freedom, for its interval
    positive: bool = False  # its interval is found for its log
    group: int = 0
