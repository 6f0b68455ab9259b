"""The search for outliers: each unit is judged at its own inputs, against its peers' frontier.

Under the borrowed prior the trend through all rows gives a second view, which is free of size.
The other priors' search does without it, since their results must not change.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qbf_jax.findings import Finding
from qbf_jax.phrases import listed
from qbf_jax.quasi_bayes.options import MAX_OUTLIERS, Method, Run, make_method
from qbf_jax.quasi_bayes.posterior.borrowed import borrowed_xi_priors
from qbf_jax.quasi_bayes.posterior.priors import default_xi_prior
from qbf_jax.quasi_bayes.result.solution import Solution
from qbf_jax.quasi_bayes.stages import solve
from qbf_jax.quasi_bayes.tails.contenders import find_contenders
from qbf_jax.quasi_bayes.tails.default_points import diagonal
from qbf_jax.quasi_bayes.tails.rays import split_by_zeros
from qbf_jax.quasi_bayes.tails.strays import Strays, find_strays
from qbf_jax.quasi_bayes.tails.tails import make_tails
from qbf_jax.sample.peers import count_peers, count_peers_up_to, first_peers
from qbf_jax.sample.sample import Sample
from qbf_jax.status import OK, TOO_FEW_ROWS, UNMATCHED_SIZE, ZERO_DENOMINATOR

# A search misses mild outliers, so the fit that follows allows for this many more.
# See studies/borrowing.py.
UNSEEN_OUTLIERS = 3
_LEAST_PEERS = 30
# A unit is flagged when its probability is below this budget over the number of contenders.
_BUDGETS = {"borrowed": 1.0, "line": 1.0, "separate": 0.5}
MOST_PROBABILITY = 0.02
# A unit within this many tail spreads of the first rank read is never near being flagged.
_LEAST_EXCESS = 0.25
# A flag is withdrawn if the frontier, grown to the unit's size, reaches it with this probability.
_EXPLAINED_BY_SIZE = 0.1
# A unit that is plainly apart from the trend need only be beyond its peers' estimated frontier.
_MOST_PROBABILITY_IF_APART = 0.5


class Evidence(NamedTuple):
    """A value per row. Rows that plainly lie among their peers have NaN for the numbers."""

    outlier: np.ndarray
    probability: np.ndarray  # that the peers' frontier reaches the unit
    frontier: np.ndarray  # its median; a multiple of the unit's own, for several measured columns
    status: np.ndarray


_NO_EVIDENCE = Evidence(*np.empty((4, 0)))


def screen(
    sample: Sample,
    run: Run,
    xi_prior: str,
    max_outliers: int = MAX_OUTLIERS,
    *,
    flags_only: bool = False,
    is_paper: bool = False,
) -> Evidence:
    """With `flags_only`, no evidence is computed for units that size would excuse anyway."""
    n_rows = len(sample)
    evidence = Evidence(
        np.zeros(n_rows, dtype=bool),
        np.full(n_rows, np.nan),
        np.full(n_rows, np.nan),
        np.array([OK], dtype=object).repeat(n_rows),
    )
    run = replace(run, sampler="quadrature", progress=False)
    # The unit is left out, and the ranks that its fellow outliers could hold are not read.
    method = make_method(k0=max_outliers, xi_prior=xi_prior)
    for rows, group in sample.groups():
        parts = [(np.arange(len(group)), np.arange(len(group)), group)]
        if on_rays := len(group.measured_names) > 1:
            evidence.status[rows] = ZERO_DENOMINATOR
            parts = list(split_by_zeros(group, group, is_paper))
        for units, kept, peers in parts:
            evidence.status[rows[units]] = OK if len(peers) > _LEAST_PEERS else TOO_FEW_ROWS
            if len(peers) <= _LEAST_PEERS:
                continue
            eligible = np.isin(kept, units)
            judged, found = _judge(peers, eligible, method, run, on_rays, flags_only)
            for whole, part in zip(evidence, found, strict=True):
                whole[rows[kept[judged]]] = part
    return evidence


def _judge(
    sample: Sample, eligible: np.ndarray, method: Method, run: Run, on_rays: bool, flags_only: bool
) -> tuple[np.ndarray, Evidence]:
    """The rows that were in doubt, and the evidence on them."""
    depth: Any = method.k0
    strays = find_strays(sample, 2 * depth) if method.looks_for_strays else Strays.none(len(sample))
    # Suspects are no one's peers, so that even a large cluster cannot mask itself.
    whole = replace(sample, marked=np.zeros(len(sample), dtype=bool), unidentified=depth - 1)
    sample, usual = replace(whole, marked=strays.suspect), strays.usual_for_size()
    units, weights = find_contenders(sample, eligible, depth)
    if flags_only and usual[units].all():
        return units[:0], _NO_EVIDENCE
    own = np.full(len(units), float(sample.sign)) if on_rays else sample.measured[units, 0]
    points = _comparison_points(sample, units)
    divisors = sample.sign * sample.measured[units] if on_rays else None
    tails = make_tails(sample, points, method, own_rows=units, divisors=divisors, count_all=False)
    first = tails.score_at(tails.k0)
    spread = first - tails.score_at(tails.k_max)
    count = max(weights[own > first].sum(), 1)
    doubtful = own > first + np.where(strays.plain[units], 0, _LEAST_EXCESS) * spread
    if flags_only:
        doubtful &= ~usual[units]
    if not doubtful.any():
        return units[:0], _NO_EVIDENCE
    tails, own, units, points = tails[doubtful], own[doubtful], units[doubtful], points[doubtful]
    tails = replace(tails, n_effective=count_peers(sample.given, points) - 1)
    prior = default_xi_prior(tails.dimension)
    if method.borrows_xi:
        prior = borrowed_xi_priors(whole, points, tails, method, [None], 2 * depth)[0]
    solution = solve(tails, prior, method, run)
    probability = _reach(solution, own, sample.sign)
    plain = strays.plain[units] & (probability < _MOST_PROBABILITY_IF_APART)
    beyond = ~plain & (probability < min(_BUDGETS[method.xi_prior] / count, MOST_PROBABILITY))
    excused = beyond & usual[units]
    if (left := beyond & ~excused).any():
        own[left] *= _size_allowance(sample, units[left], points[left])
        excused |= left & (_reach(solution, own, sample.sign) > _EXPLAINED_BY_SIZE)
    frontier = solution.quantile(np.array([0.5]))[:, 0]
    status = np.where(excused, UNMATCHED_SIZE, solution.status)
    return units, Evidence(plain | (beyond & ~excused), probability, frontier, status)


def _reach(solution: Solution, values: np.ndarray, sign: int) -> np.ndarray:
    below = solution.tabulated.cdf(sign * values)
    return 1 - below if sign > 0 else below


def _size_allowance(sample: Sample, units: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The factor that brings each unit's value to the size of its nearest peers.

    Values are taken to grow in proportion to size, or faster if they do so in the sample.
    """
    given, scored = sample.sign * sample.given, sample.sign * sample.measured
    if given.min() < 0:
        return np.ones(len(units))
    size, amount = ((v / np.abs(v).mean(axis=0).clip(1e-300)).mean(axis=1) for v in (given, scored))
    known = (size > 0) & (amount > 0)
    log_size = np.log(size.clip(1e-300))
    if not known.any() or np.ptp(log_size[known]) == 0:
        return np.ones(len(units))
    elasticity = max(np.polyfit(log_size[known], np.log(amount[known]), 1)[0], 1)
    place = sample.sign * log_size
    order = np.argsort(-place)
    # The unit and its fellow outliers may be the nearest, so the last of these peers counts.
    nearest = order[first_peers(sample.given[order], points, sample.unidentified + 2)[:, -1]]
    lead = np.where(known[units], np.maximum(place[units] - place[nearest], 0), 0)
    return np.exp(-sample.sign * elasticity * lead)


def _comparison_points(sample: Sample, units: np.ndarray) -> np.ndarray:
    """A unit with few peers is compared with larger units too, whose frontier is no lower."""
    ladder, points = diagonal(sample), sample.given[units]
    counts = count_peers_up_to(sample.given, np.vstack([ladder, points]), _LEAST_PEERS + 1)
    has_enough = counts > _LEAST_PEERS
    roomy, lonely = ladder[np.argmax(has_enough[: len(ladder)])], ~has_enough[len(ladder) :]
    return np.where(lonely[:, None], np.maximum(points, roomy), points)


def mark_found(sample: Sample, method: Method, run: Run) -> Sample:
    """The sample with its outliers marked, if a search was asked for."""
    if not sample.search:
        return sample
    return replace(sample, marked=_search(sample, method, run), unidentified=UNSEEN_OUTLIERS)


def unmarked_outliers(sample: Sample, method: Method, run: Run) -> np.ndarray:
    """The rows that stand out. Looked for only when the user has said nothing of outliers."""
    if method.paper or sample.marked.any() or sample.unidentified:
        return np.zeros(len(sample), dtype=bool)
    return _search(sample, method, run)


def _search(sample: Sample, method: Method, run: Run) -> np.ndarray:
    xi_prior = method.xi_prior if method.borrows_xi else "separate"
    return screen(sample, run, xi_prior, flags_only=True, is_paper=method.paper).outlier


def name_outliers(sample: Sample, standing_out: np.ndarray) -> list[Finding]:
    if not standing_out.any():
        return []
    rows = listed(sample.index[standing_out])
    if standing_out.sum() == 1:
        found = f"Row {rows} stands out as an outlier. Check it, then mark it"
    else:
        found = f"These rows stand out as outliers: {rows}. Check them, then mark them"
    return [Finding("outliers", f"{found} or set outliers to 'auto'.")]
