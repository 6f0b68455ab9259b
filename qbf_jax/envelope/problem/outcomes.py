"""From a factor to a score, its status and its note."""

from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.problem.program import Program
from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample
from qbf_jax.status import (
    ABOVE_FRONTIER,
    ADVICE,
    INFEASIBLE,
    OK,
    OUTLIER,
    UNBOUNDED,
    UNSOLVED,
    ZERO_DENOMINATOR,
)

NO_PEER = {ZERO_DENOMINATOR: f"{ADVICE[ZERO_DENOMINATOR]} As it is, it shapes no frontier."}
NOTES = NO_PEER | {ABOVE_FRONTIER: "Lies beyond the frontier that it is scored against."}
_RANKED_DIGITS = 10


class Outcome(NamedTuple):
    score: np.ndarray
    status: np.ndarray


def read_factors(units: Sample, program: Program, factor: np.ndarray) -> Outcome:
    """Scores on the common scale, with NaN and the reason where there is none."""
    score = program.scores(factor)
    faults = {
        ZERO_DENOMINATOR: ~program.can_move(units.quantities),
        UNSOLVED: np.isnan(score),
        INFEASIBLE: np.isinf(score),
        UNBOUNDED: score == 0,
    }
    status = np.select(list(faults.values()), list(faults), OK).astype(object)
    return Outcome(np.where(status == OK, score, np.nan), status)


def judge(units: Sample, program: Program, factor: np.ndarray) -> Outcome:
    """`read_factors`, with the status of marked rows."""
    score, status = read_factors(units, program, factor)
    status[(status == OK) & units.marked] = OUTLIER
    return Outcome(score, status)


def rankable(score: np.ndarray) -> np.ndarray:
    """Scores that differ by rounding errors alone share a rank."""
    return np.round(np.log(score), _RANKED_DIGITS)


def unscored(outcome: Outcome, rows: str = "units") -> list[Finding]:
    """A finding on the rows without a value, if there are any."""
    lost = outcome.status[np.isnan(outcome.score)]
    if len(lost) == 0:
        return []
    reasons = ", ".join(f"{n:,} {name}" for name, n in zip(*np.unique_counts(lost), strict=True))
    return [
        Finding(
            "unscored",
            f"No value for {len(lost):,} of {len(outcome.score):,} {rows} ({reasons}). "
            "The note column says why.",
        )
    ]
