"""From the units and their peers to each unit's posterior, point score and note."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.findings import Finding
from qbf_jax.quasi_bayes.options import Method, PointwiseOptions, Run
from qbf_jax.quasi_bayes.pointwise.posterior import ScorePosterior, to_scores, typical_discounts
from qbf_jax.quasi_bayes.refits import ENDS, TailFit
from qbf_jax.quasi_bayes.result import notes
from qbf_jax.quasi_bayes.result.solution import Solution
from qbf_jax.quasi_bayes.samplers.solve import CHAINS, check_memory
from qbf_jax.quasi_bayes.screen import mark_found, name_outliers, unmarked_outliers
from qbf_jax.quasi_bayes.stages import Parts, solve
from qbf_jax.quasi_bayes.tails.rays import split_by_zeros
from qbf_jax.quasi_bayes.tails.tails import make_tails
from qbf_jax.quasi_bayes.tails.top import rows_ahead, top_values
from qbf_jax.sample.peers import count_peers
from qbf_jax.sample.points import check_point_count
from qbf_jax.sample.sample import Sample
from qbf_jax.status import FREE_PEERS, OK, TOO_FEW_ROWS, ZERO_DENOMINATOR

_UNINFORMATIVE_WIDTH = 0.5
_PROBES = 200


class Scored(NamedTuple):
    units: Sample  # with any outliers that were found marked, like the reference
    reference: Sample | None
    solution: Solution
    scores: np.ndarray
    best: np.ndarray  # the best peer's multiple of each unit's own values
    n_effective: np.ndarray
    notes: np.ndarray


def score_units(
    units: Sample, reference: Sample | None, options: PointwiseOptions
) -> tuple[Scored, list[Finding]]:
    method = run = options
    has_chains = run.sampler in CHAINS
    check_point_count(len(units))
    check_memory(len(units), run, with_draws=has_chains, with_joint=has_chains)
    if method.estimates_xi_prior and len(units.measured_names) > 1:
        raise InputError(
            f"The paper's prior on xi cannot score {', '.join(units.measured_names)} together. "
            "Drop the preset, or pass another xi_prior."
        )
    peers = mark_found(units if reference is None else reference, method, run)
    units = peers if reference is None else units
    blocks = list(_blocks(units, peers, method))
    fitted = TailFit(_parts(blocks, method), method, run)
    posterior = ScorePosterior(units, fitted.solution)
    best = _best_multiples(blocks, with_marked=True)
    scores = posterior.own_scores()
    if method.borrows_xi if options.ordered is None else options.ordered:
        unmarked = _best_multiples(blocks, with_marked=False) if peers.marked.any() else best
        if reference is None:
            discounts = typical_discounts(units, scores, unmarked)
        else:
            discounts = _reference_discounts(peers, method, run)
        scores = posterior.ordered_scores(scores, unmarked, discounts)

    status, standing_out = posterior.status, unmarked_outliers(peers, method, run)
    caveats = fitted.caveats(lambda one: ScorePosterior(units, one).quantiles(ENDS))
    caveats |= notes.place_caveats(peers, standing_out, units.given, units.group)
    usual = np.column_stack([posterior.quantiles(ENDS), scores])
    uninformative = np.ptp(np.minimum(usual, 1), axis=1) > _UNINFORMATIVE_WIDTH
    caveats[notes.Caveat.UNINFORMATIVE] = uninformative
    findings = notes.summarise(status, caveats, "unit") + name_outliers(peers, standing_out)
    if findings:
        count = f"Scored {np.isfinite(scores).sum():,} of {len(units):,} units."
        findings[0] = findings[0]._replace(message=f"{count} {findings[0].message}")
        wanting = (status == TOO_FEW_ROWS) | uninformative
        findings += notes.suggest_smooth(units, wanting)
    # A unit above the frontier is ahead of it itself, and its status says so.
    levels = np.where(scores <= 1, units.sign * to_scores(scores, units.sign), np.nan)
    ahead = [rows_ahead(b.peers, b.points, levels[b.rows], b.divisors) for b in blocks]
    written = notes.write_notes(status, caveats, np.concatenate(ahead)[_data_order(blocks)])
    other = None if reference is None else peers
    scored = Scored(units, other, fitted.solution, scores, best, fitted.tails.n_effective, written)
    return scored, findings


class _Block(NamedTuple):
    """Units of one group that are measured on the same columns, and their possible peers."""

    rows: np.ndarray
    points: np.ndarray
    divisors: np.ndarray
    peers: Sample
    own_rows: np.ndarray | None  # among those peers
    defined: bool = True


def _blocks(units: Sample, peers: Sample, method: Method) -> Iterator[_Block]:
    for (rows, group), (_, others) in zip(units.groups(), peers.groups(), strict=True):
        values, left = group.sign * group.measured, np.arange(len(group))
        for part, kept, comparable in split_by_zeros(group, others, method.paper):
            own_rows = np.searchsorted(kept, part) if peers is units else None
            divisors = values[part][:, values[part[0]] > 0]
            yield _Block(rows[part], group.given[part], divisors, comparable, own_rows)
            left = np.setdiff1d(left, part, assume_unique=True)
        if len(left):
            ones, own_rows = np.ones_like(values[left]), left if peers is units else None
            yield _Block(rows[left], group.given[left], ones, others, own_rows, defined=False)


def _data_order(blocks: list[_Block]) -> np.ndarray:
    return np.argsort(np.concatenate([block.rows for block in blocks]))


def _parts(blocks: list[_Block], method: Method) -> Parts:
    parts = []
    for _, points, divisors, peers, own_rows, defined in blocks:
        part = make_tails(peers, points, method, own_rows=own_rows, divisors=divisors)
        if not defined:
            part = replace(part, status=np.full(len(part), ZERO_DENOMINATOR, dtype=object))
        elif peers.sign < 0:
            is_free = ~peers.x.any(axis=1) & ~peers.marked
            n_free = count_peers(peers.given[is_free], points)
            part.status[(part.status == OK) & (n_free >= part.k0)] = FREE_PEERS
        parts.append((peers, points, part))
    return Parts(parts, _data_order(blocks))


def _best_multiples(blocks: list[_Block], *, with_marked: bool) -> np.ndarray:
    """The best peer's values as a multiple of each unit's own. A unit is its own peer here."""
    found = []
    for _, points, divisors, peers, _, defined in blocks:
        kept = np.flatnonzero(with_marked | ~peers.marked)
        best = peers.sign * top_values(peers, kept, points, 1, divisors=divisors)[:, 0]
        found.append(np.where(defined, best, np.nan))
    return np.concatenate(found)[_data_order(blocks)]


def _reference_discounts(peers: Sample, method: Method, run: Run) -> np.ndarray:
    """From the reference's own rows, so that it does not matter which units are scored together."""
    order = np.lexsort((*peers.x.T, *peers.y.T, peers.group))
    chosen = []
    for code in range(len(peers.group_labels)):
        rows = order[peers.group[order] == code]
        chosen.append(rows[:: 1 + len(rows) // _PROBES])
    probes = peers.take(np.concatenate(chosen))
    if getattr(method.xi_prior, "batch_shape", ()):
        method = replace(method, xi_prior="separate")
    blocks = list(_blocks(probes, peers, method))
    run = replace(run, sampler="quadrature", progress=False)
    parts = _parts(blocks, method)
    (prior,) = parts.xi_priors(method, run.seed, [method.xi_bounds])
    solution = solve(parts.tails, prior, method, run)
    scores = ScorePosterior(probes, solution).own_scores()
    return typical_discounts(probes, scores, _best_multiples(blocks, with_marked=False))
