"""Diagnostics in plain words: a note for each point, and one warning for them all."""

from collections import Counter
from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpyro.distributions import Distribution

from qbf_jax.findings import Finding
from qbf_jax.quasi_bayes.options import Method
from qbf_jax.quasi_bayes.posterior.priors import XiPrior
from qbf_jax.quasi_bayes.result.solution import Solution
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.quasi_bayes.tails.top import ranked_rows
from qbf_jax.sample.peers import count_peers, first_peers
from qbf_jax.sample.repeats import likely_firms, names_firms
from qbf_jax.sample.sample import Sample
from qbf_jax.status import ABOVE_FRONTIER, ADVICE, NOT_CONVERGED, OK, OUTLIER

WIDE_BOUND = -0.01  # on xi, which all but lifts it
# Likelihood-ratio tests at one-sided levels of 5% and 1%.
_HEAVY_STATISTIC = 2.7
_BOUNDS_STATISTIC = 5.4
_FAR_DEVIATIONS = 2.3
_UNINFORMED_RATIO = 0.9  # of the posterior's spread to the prior's
_LEAST_DISTINCT_SHARE, _LEAST_FIRM_SHARE = 0.6, 0.75  # of the ranks
_SEPARATE_SD = 0.5  # of log rho, under the separate prior within its bounds
_FEW_PEERS = 100
_FAR_APART = 0.6  # the tail's spread, as a share of its first value
_MANY_WANTING = 0.25
_ONE_SIGMA = np.array([0.1587, 0.8413])

# Common in sound data, so it gets a note but no warning.
_LIES_BEYOND = (
    "lies beyond the estimated frontier, because the best values are counted but not read, in "
    "case they are outliers. If it is sound, the frontier reaches it."
)


class Caveat(Enum):
    """What can be wrong with an interval that was produced, in brief and in full.

    Braces stand for a figure, which differs between points.
    """

    HEAVY_TAIL = (
        "heavy tail",
        "Heavy tail: the top values show no sign of a finite frontier, so the interval reflects "
        "the prior's assumption that there is one. Check for outliers, noise or firms of very "
        "unequal size.",
    )
    AT_UPPER_BOUND = (
        "xi against its upper bound",
        "The data pull xi against its upper bound, with little sign of a finite frontier. "
        "If there is one, it may lie beyond the interval. Widen xi_bounds to see.",
    )
    BOUND_SETS_LENGTH = (
        "the bound on xi ends the interval: a wider one makes it {} times as long",
        f"The bound on xi ends this interval: with xi allowed up to {WIDE_BOUND}, it is {{}} times "
        "as long.",
    )
    SEED_MATTERS = (
        "another seed can move an end by {}% of the interval",
        "Through the prior's bootstrap, another seed can move an end by about {}% of the interval. "
        "Raise replications.",
    )
    FEW_FIRMS = (
        "only {} firms fill the top ranks",
        "Only {} firms fill the top ranks, so the interval may be too short. Fit one period, or "
        "each firm's averages.",
    )
    AT_LOWER_BOUND = (
        "xi against its lower bound",
        "The data pull xi against its lower bound: the top values crowd together more than it "
        "allows. Widen xi_bounds.",
    )
    FAR_FROM_PRIOR = (
        "xi far from its prior",
        "The data pull xi far from its prior. Check the sensitivity table, or widen xi_prior.",
    )
    MOSTLY_PRIOR = (
        "mostly prior",
        "The interval rests mostly on the prior: these rows say little about the tail's shape.",
    )
    TIGHT_FRONTIER_PRIOR = (
        "mostly frontier_prior",
        "The interval rests mostly on the prior on the frontier, which the data hardly narrow.",
    )
    CAPPED = (
        "capped top",
        "The best values are tied, as by a cap. The estimate then describes the cap, and the "
        "frontier may lie beyond it.",
    )
    ROUNDED = (
        "ties from rounding",
        "Rounding has tied many of the top values. Trust the interval only to the rounding step.",
    )
    BEYOND_DATA = (
        "beyond the data",
        "This lies beyond the data, so the frontier used is that at the data's edge.",
    )
    UNMARKED = (
        "unmarked outliers",
        "Some comparable rows stand out as outliers, and none is marked.",
    )
    DIVERGED = (
        "divergent transitions",
        "Some of the sampler's steps diverged, so the chains may have missed part of the "
        "posterior. Compare with the quadrature sampler.",
    )
    UNINFORMATIVE = (
        "uninformative score",
        "This score says next to nothing: its interval spans over half the scale, as when the "
        "peers are few or of another size.",
    )
    FEW_NEAR_FRONTIER = (
        "few peers, far apart",
        "Few peers, and far apart: the best of them may all be well short of the frontier, "
        "which then lies beyond the interval.",
    )

    def __init__(self, brief: str, note: str) -> None:
        self.brief, self.note = brief, note


Caveats = dict[Caveat, np.ndarray]  # a mask, or a figure that is zero where it does not apply


def find_caveats(tails: Tails, xi_prior: XiPrior, method: Method, solution: Solution) -> Caveats:
    """For each caveat, the points to which it applies."""
    shape = solution.checks
    assert shape is not None
    heavy = shape.against_finite > _HEAVY_STATISTIC
    varies = xi_prior.low < xi_prior.high
    mean, sd = shape.log_rho_mean, shape.log_rho_sd
    prior_mean, prior_sd = solution.tabulated.tables.prior_moments.T
    pulled = ~heavy & (shape.against_bounds > _BOUNDS_STATISTIC)
    # Under the prior, a posterior mean strays by the spread that the data have removed.
    explained = np.sqrt(np.maximum(prior_sd**2 - sd**2, (prior_sd / 2) ** 2))
    far = varies & (np.abs(mean - prior_mean) > _FAR_DEVIATIONS * explained)
    # What a prior has borrowed is the data's word too.
    unaided_sd = np.maximum(prior_sd, _SEPARATE_SD) if method.borrows_xi else prior_sd
    first, last = tails.score_at(tails.k0), tails.score_at(tails.k_max)
    far_apart = (last >= 0) & (first - last > _FAR_APART * first)
    usual_run = tails.k_max / np.maximum(tails.n_distinct, 1)
    capped = (tails.n_at_top >= 3) & (tails.n_at_top > 1.5 * usual_run)
    return {
        Caveat.HEAVY_TAIL: heavy,
        Caveat.AT_UPPER_BOUND: pulled & varies & (shape.free_xi > xi_prior.high),
        Caveat.AT_LOWER_BOUND: pulled & varies & (shape.free_xi <= xi_prior.high),
        Caveat.FAR_FROM_PRIOR: ~heavy & np.where(pulled, ~varies, far),
        Caveat.MOSTLY_PRIOR: varies & (sd > _UNINFORMED_RATIO * unaided_sd),
        Caveat.TIGHT_FRONTIER_PRIOR: _hardly_narrowed(method.frontier_prior, solution),
        Caveat.CAPPED: capped,
        Caveat.ROUNDED: ~capped & (tails.n_distinct < _LEAST_DISTINCT_SHARE * tails.k_max),
        Caveat.DIVERGED: solution.convergence.divergences > 0,
        Caveat.FEW_NEAR_FRONTIER: far_apart & (tails.n_effective < _FEW_PEERS),
    }


def place_caveats(
    peers: Sample, standing_out: np.ndarray, places: np.ndarray, groups: np.ndarray
) -> Caveats:
    beyond, affected = np.zeros((2, len(places)), dtype=bool)
    for code, (rows, group) in enumerate(peers.groups()):
        if (own := groups == code).any():
            beyond[own] = np.any(places[own] > group.given.max(axis=0), axis=1)
            affected[own] = count_peers(group.given[standing_out[rows]], places[own])
    return {Caveat.BEYOND_DATA: beyond, Caveat.UNMARKED: affected}


def firm_caveats(sample: Sample, places: np.ndarray, tails: Tails) -> Caveats:
    """Where the same firms come again and again among the best rows. `places` serve each group."""
    if not names_firms(sample.index) or likely_firms(sample.index).is_unique:
        return {}
    counts, last_ranks = [], tails.k_max.reshape(-1, len(places))
    for (_, group), k_max in zip(sample.groups(), last_ranks, strict=True):
        order, given = ranked_rows(group, np.flatnonzero(~group.marked))
        rows = first_peers(given, places, min(k_max.max(), len(sample)))
        rows[np.arange(rows.shape[1]) >= k_max[:, None]] = -1
        firms = np.append(likely_firms(group.index).factorize()[0][order], -1)[rows]
        counts.append(np.count_nonzero(np.diff(np.sort(firms), prepend=-1), axis=1))
    firms = np.concatenate(counts)
    return {Caveat.FEW_FIRMS: np.where(firms < _LEAST_FIRM_SHARE * tails.k_max, firms, 0)}


def _hardly_narrowed(prior: Distribution | None, solution: Solution) -> np.ndarray:
    try:
        prior_sd = np.inf if prior is None else np.sqrt(np.asarray(prior.variance))
    except NotImplementedError:
        prior_sd = np.inf
    if not np.isfinite(prior_sd).any():
        return np.zeros(len(solution.status), dtype=bool)
    posterior_sd = np.ptp(solution.tabulated.quantile(_ONE_SIGMA), axis=1) / 2
    return posterior_sd > _UNINFORMED_RATIO * prior_sd


def write_notes(status: np.ndarray, caveats: Caveats, rows_ahead: np.ndarray) -> np.ndarray:
    """`rows_ahead` names the unmarked row that lies beyond each estimate, or holds None."""
    notes, has_numbers = np.full(len(status), "", dtype=object), _has_numbers(status)

    def add(where: np.ndarray, template: str, values: np.ndarray) -> None:
        codes, distinct = pd.factorize(values[where])
        sentences = np.array([template.format(one) for one in distinct], dtype=object)
        notes[where] += (" " + sentences)[codes]

    failed = status != OK
    notes[failed] = [ADVICE[state] for state in status[failed]]
    for caveat, figures in caveats.items():
        if (applies := (figures > 0) & has_numbers).any():
            add(applies, caveat.note.replace("{}", "{:g}"), _rounded(figures))
    add(has_numbers & pd.notna(rows_ahead), f"Row {{}} {_LIES_BEYOND}", rows_ahead)
    return np.array([note.lstrip() for note in notes], dtype=object)


def _rounded(figures: np.ndarray) -> np.ndarray:
    return np.where(figures < 10, (1.0 * figures).round(1), (1.0 * figures).round())


def _span(figures: Any) -> str:
    ends = _rounded(np.array([np.min(figures), np.max(figures)]))
    return " to ".join(dict.fromkeys(f"{end:g}" for end in ends))


class Remark(NamedTuple):
    """One part of some points' notes, with the range of any figure in it."""

    points: Sequence[int] | np.ndarray
    footnote: str
    whole: str


def find_remarks(status: np.ndarray, caveats: Caveats, rows_ahead: np.ndarray) -> list[Remark]:
    """The parts of `write_notes`."""
    failures, has_numbers = set(status) - {OK}, _has_numbers(status)
    found = [
        (status == one, one.replace("_", " "), ADVICE[one]) for one in ADVICE if one in failures
    ]
    for caveat, figures in caveats.items():
        if (applies := (figures > 0) & has_numbers).any():
            span = _span(figures[applies])
            found.append((applies, caveat.brief.format(span), caveat.note.format(span)))
    if rows := set(rows_ahead[ahead := has_numbers & pd.notna(rows_ahead)]):
        who = f"Row {rows.pop()}" if len(rows) == 1 else "A row, named in the note column,"
        found.append((ahead, "a row lies beyond the estimate", f"{who} {_LIES_BEYOND}"))
    return [Remark(np.flatnonzero(where), _footnote(a), b) for where, a, b in found]


def _footnote(brief: str) -> str:
    text = brief.replace("xi ", "ξ ")
    return f"{text if text[0] == 'ξ' else text[0].upper() + text[1:]}."


def summarise(status: np.ndarray, caveats: Caveats, thing: str) -> list[Finding]:
    """One sentence that counts every status and caveat, or nothing if all is well."""
    counts = Counter(f"status {state}" for state in status[status != OK])
    has_numbers = _has_numbers(status)
    for caveat, figures in caveats.items():
        if len(found := figures[(figures > 0) & has_numbers]):
            counts[caveat.brief.format(_span(found))] = len(found)
    # The smallest points of any sample have few peers, so only a small sample is warned of it.
    if 2 * counts[Caveat.FEW_NEAR_FRONTIER.brief] <= len(status):
        del counts[Caveat.FEW_NEAR_FRONTIER.brief]
    if not counts:
        return []
    where = f"Among {len(status):,} {thing}s" if len(status) > 1 else f"For this {thing}"
    listed = ", ".join(f"{brief} ({count:,})" for brief, count in counts.items())
    return [Finding("caveats", f"{where}: {listed}. The note column explains each.")]


def suggest_smooth(sample: Sample, wanting: np.ndarray) -> list[Finding]:
    """If many results are missing or say next to nothing, and the smooth model takes the data."""
    if wanting.mean() < _MANY_WANTING or min(sample.x.min(), sample.y.min()) < 0:
        return []
    call = f"fit_smooth(x, y, {sample.orientation!r}), with the same data, id and by"
    return [Finding("needs_smooth", f"For data like these the smooth model gives more: {call}.")]


def _has_numbers(status: np.ndarray) -> np.ndarray:
    found = status == OK
    found[~found] = np.isin(status[~found], (NOT_CONVERGED, OUTLIER, ABOVE_FRONTIER))
    return found
