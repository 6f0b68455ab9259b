"""From a radial factor to a score, its status and its note."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.comparison import Comparison
from qbf_jax.sample.sample import Sample
from qbf_jax.status import ABOVE_FRONTIER, ADVICE, OK, OUTLIER, ZERO_DENOMINATOR

INFEASIBLE = "infeasible"
UNBOUNDED = "unbounded"
UNSOLVED = "unsolved"
NO_EARLIER_ROW = "no_earlier_row"

NOTES = {
    OK: "",
    OUTLIER: ADVICE[OUTLIER],
    ABOVE_FRONTIER: "Lies beyond the frontier of the reference.",
    ZERO_DENOMINATOR: (
        "All the quantities that the score rescales are zero. "
        "Check them, or use the other orientation."
    ),
    INFEASIBLE: (
        "The rows that it is compared with cannot match it at any score, as when it is larger or "
        "smaller than all of them. Try constant returns, or the other orientation."
    ),
    UNBOUNDED: (
        "Its outputs can be had from no input, so its score would be 0. "
        "Look for zeros that stand for missing values, here and in other rows."
    ),
    UNSOLVED: (
        "No solution could be proved optimal. "
        "Look for values that are many orders of magnitude away from the rest."
    ),
}
_RANKED_DIGITS = 10


class Outcome(NamedTuple):
    score: np.ndarray
    status: np.ndarray


def read_factors(units: Sample, factor: np.ndarray) -> Outcome:
    """Scores on the common scale, with NaN and the reason where there is none."""
    with np.errstate(divide="ignore"):
        score = factor if units.sign < 0 else 1 / factor
    faults = {
        ZERO_DENOMINATOR: ~units.measured.any(axis=1),
        UNSOLVED: np.isnan(score),
        INFEASIBLE: np.isinf(score),
        UNBOUNDED: score == 0,
    }
    status = np.select(list(faults.values()), list(faults), OK).astype(object)
    return Outcome(np.where(status == OK, score, np.nan), status)


def judge(comparison: Comparison, factor: np.ndarray) -> Outcome:
    """`read_factors`, with the status of marked rows."""
    score, status = read_factors(comparison.units, factor)
    status[(status == OK) & comparison.units.marked] = OUTLIER
    return Outcome(score, status)


def notes_for(status: np.ndarray, notes: Mapping[str, str] = NOTES) -> dict[str, np.ndarray]:
    """The findings that `join_notes` takes."""
    return {notes[name]: status == name for name in set(status) - {OK}}


def rankable(score: np.ndarray) -> np.ndarray:
    """Scores that differ by rounding errors alone share a rank."""
    return np.round(np.log(score), _RANKED_DIGITS)


def unscored(outcome: Outcome, rows: str = "units") -> list[str]:
    """A warning of the rows without a value, if there are any."""
    lost = outcome.status[np.isnan(outcome.score)]
    if len(lost) == 0:
        return []
    reasons = ", ".join(f"{n:,} {name}" for name, n in zip(*np.unique_counts(lost), strict=True))
    return [
        f"No value for {len(lost):,} of {len(outcome.score):,} {rows} ({reasons}). "
        "The note column says why."
    ]
