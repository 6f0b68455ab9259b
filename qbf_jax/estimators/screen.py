"""The search for outliers: each unit is judged at its own inputs, against its peers' frontier."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbf_jax.estimators.stages import solve
from qbf_jax.posterior.priors import default_xi_prior
from qbf_jax.sample.peers import count_peers, leading_rows
from qbf_jax.sample.sample import Sample
from qbf_jax.settings import Run, make_method
from qbf_jax.status import OK, TOO_FEW_ROWS, ZERO_DENOMINATOR
from qbf_jax.tails.default_points import diagonal
from qbf_jax.tails.tails import make_tails

MAX_OUTLIERS = 5
# A search misses mild outliers, so the fit that follows allows for this many more.
# See studies/allowance.py.
UNSEEN_OUTLIERS = 3
_LEAST_PEERS = 30
# A unit is flagged when its probability is below this budget over the number of contenders.
_BUDGET = 0.5
_MOST_PROBABILITY = 0.02
# A unit within this many tail spreads of the first rank read is never near being flagged.
_LEAST_EXCESS = 0.25


class Evidence(NamedTuple):
    """A value per row. Rows that plainly lie among their peers have NaN for the numbers."""

    outlier: np.ndarray
    probability: np.ndarray  # that the peers' frontier reaches the unit
    frontier: np.ndarray  # its median; a multiple of the unit's own, for several score columns
    status: np.ndarray


def screen(sample: Sample, run: Run, max_outliers: int = MAX_OUTLIERS) -> Evidence:
    n_rows = len(sample)
    evidence = Evidence(
        np.zeros(n_rows, dtype=bool),
        np.full(n_rows, np.nan),
        np.full(n_rows, np.nan),
        np.full(n_rows, OK, dtype=object),
    )
    run = replace(run, sampler="quadrature", progress=False)
    for rows, group in sample.groups():
        if len(group) <= _LEAST_PEERS:
            evidence.status[rows] = TOO_FEW_ROWS
            continue
        if group.scores.shape[1] == 1:
            order = np.argsort(-group.scores[:, 0])
            units = order[leading_rows(group.conditions[order], max_outliers)]
        else:
            positive = np.all(group.sign * group.scores > 0, axis=1)
            evidence.status[rows[~positive]] = ZERO_DENOMINATOR
            units = np.flatnonzero(positive)
        judged, found = _judge(group, units, run, max_outliers)
        for whole, part in zip(evidence, found, strict=True):
            whole[rows[judged]] = part
    return evidence


def _judge(
    sample: Sample, units: np.ndarray, run: Run, max_outliers: int
) -> tuple[np.ndarray, Evidence]:
    several = sample.scores.shape[1] > 1
    own = np.full(len(units), float(sample.sign)) if several else sample.scores[units, 0]
    # The unit is left out, and the ranks that its fellow outliers could hold are not read.
    method = make_method(k0=max_outliers)
    tails = make_tails(
        replace(sample, unidentified=max_outliers - 1),
        _comparison_points(sample, units),
        method,
        own_rows=units,
        divisors=sample.sign * sample.scores[units] if several else None,
    )
    first = tails.score_at(tails.k0)
    spread = first - tails.score_at(tails.k_max)
    contenders = max(np.sum(own > first), 1)
    doubtful = np.flatnonzero(own > first + _LEAST_EXCESS * spread)
    if len(doubtful) == 0:
        return doubtful, Evidence(*np.empty((4, 0)))
    tails, own = tails[doubtful], own[doubtful]
    solution = solve(tails, default_xi_prior(tails.dimension), method, run)
    below = solution.tabulated.cdf(sample.sign * own)
    probability = 1 - below if sample.sign > 0 else below
    flagged = probability < min(_BUDGET / contenders, _MOST_PROBABILITY)
    frontier = solution.quantile(np.array([0.5]))[:, 0]
    return units[doubtful], Evidence(flagged, probability, frontier, solution.status)


def _comparison_points(sample: Sample, units: np.ndarray) -> np.ndarray:
    """A unit with few peers is compared with larger units too, whose frontier is no lower."""
    conditions = sample.conditions
    ladder = diagonal(conditions)
    roomy = ladder[np.argmax(count_peers(conditions, ladder) > _LEAST_PEERS)]
    points = conditions[units]
    lonely = count_peers(conditions, points) <= _LEAST_PEERS
    return np.where(lonely[:, None], np.maximum(points, roomy), points)


def mark_found(sample: Sample, run: Run) -> Sample:
    """The sample with its outliers marked, if a search was asked for."""
    if not sample.search:
        return sample
    return replace(sample, marked=screen(sample, run).outlier, unidentified=UNSEEN_OUTLIERS)
