"""From a factor to a score, its status and its note."""

from typing import NamedTuple

import numpy as np

from qbf_jax import status
from qbf_jax.envelope.problem.program import Program
from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample

_ADVICE_ON_ZEROS = status.ADVICE[status.ZERO_DENOMINATOR]
NO_PEER = {status.ZERO_DENOMINATOR: f"{_ADVICE_ON_ZEROS} As it is, it shapes no frontier."}
NOTES = NO_PEER | {status.ABOVE_FRONTIER: "Lies beyond the frontier that it is scored against."}


class Outcome(NamedTuple):
    score: np.ndarray
    status: np.ndarray


def read_factors(units: Sample, program: Program, factor: np.ndarray) -> Outcome:
    """Scores on the common scale, with NaN and the reason where there is none."""
    score = program.scores(factor)
    faults = {
        status.ZERO_DENOMINATOR: ~program.can_move(units.quantities),
        status.UNSOLVED: np.isnan(score),
        status.INFEASIBLE: np.isinf(score),
        status.UNBOUNDED: score == 0,
    }
    statuses = np.select(list(faults.values()), list(faults), status.OK).astype(object)
    return Outcome(np.where(statuses == status.OK, score, np.nan), statuses)


def judge(units: Sample, program: Program, factor: np.ndarray) -> Outcome:
    """`read_factors`, with the status of marked rows."""
    outcome = read_factors(units, program, factor)
    outcome.status[(outcome.status == status.OK) & units.marked] = status.OUTLIER
    return outcome


def unscored(outcome: Outcome, rows: str = "units") -> list[Finding]:
    """A finding on the rows without a value, if there are any."""
    lost = outcome.status[np.isnan(outcome.score)]
    if len(lost) == 0:
        return []
    reasons = ", ".join(f"{n:,} {name}" for name, n in zip(*np.unique_counts(lost), strict=True))
    message = f"No value for {len(lost):,} of {len(outcome.score):,} {rows} ({reasons})."
    return [Finding("unscored", f"{message} The note column says why.")]
