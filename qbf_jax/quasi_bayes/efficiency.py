"""Efficiency scores: how far each unit is from the frontier, along its own ray."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.arguments import Column, Columns, Marks, Missing, Orientation, Reference, Table
from qbf_jax.errors import InputError, check_level
from qbf_jax.findings import announce
from qbf_jax.options import Device, Precision
from qbf_jax.quasi_bayes.options import (
    Bounds,
    Likelihood,
    Method,
    PointwiseOptions,
    Preset,
    PriorOnXi,
    RankRule,
    Run,
    Sampler,
)
from qbf_jax.quasi_bayes.refits import ENDS, refit_caveats, usual_and_wide_priors
from qbf_jax.quasi_bayes.result.notes import (
    Caveat,
    find_caveats,
    place_caveats,
    suggest_smooth,
    summarise,
    write_notes,
)
from qbf_jax.quasi_bayes.result.scores import (
    ScorePosterior,
    ordered_scores,
    score_columns,
    to_scores,
    typical_discounts,
)
from qbf_jax.quasi_bayes.samplers.solve import CHAINS, check_memory
from qbf_jax.quasi_bayes.screen import mark_found, name_outliers, unmarked_outliers
from qbf_jax.quasi_bayes.stages import Parts, Solver, solve
from qbf_jax.quasi_bayes.tails.rays import split_by_zeros
from qbf_jax.quasi_bayes.tails.tails import make_tails
from qbf_jax.quasi_bayes.tails.top import rows_ahead, top_values
from qbf_jax.sample.peers import count_peers
from qbf_jax.sample.points import check_point_count
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units
from qbf_jax.sample.signs import Signs
from qbf_jax.scores.table import score_table
from qbf_jax.status import FREE_PEERS, OK, TOO_FEW_ROWS, ZERO_DENOMINATOR

_UNINFORMATIVE_WIDTH = 0.5
_PROBES = 200


def efficiency(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    reference: Reference | None = None,
    id: Columns | None = None,
    by: Column | None = None,
    outliers: Marks | None = None,
    level: float = 0.95,
    ordered: bool | None = None,
    missing: Missing = "raise",
    preset: Preset | None = None,
    likelihood: Likelihood | None = None,
    xi_prior: PriorOnXi = None,
    xi_bounds: Bounds = None,
    k0: RankRule = None,
    spacing: int = 5,
    k_max: RankRule = None,
    replications: int | None = None,
    sampler: Sampler = "quadrature",
    seed: int = 0,
    precision: Precision = "float64",
    device: Device | None = None,
    memory_mb: float = 2048,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Score every unit, with an interval: 1 is efficient, and less is worse.

    A unit is left out of its own sample. That it exists then shows that the frontier reaches it,
    so its posterior is cut at a score of 1, unless it is marked or plainly beyond its peers.
    The interval is that posterior's.

    The score starts from the free disposal hull (FDH) score, which compares the unit with its best
    peer that is not marked as an outlier. The true frontier usually lies beyond that peer, so the
    FDH score is multiplied by a factor of at most 1. A group has one factor: the median, over its
    units, of the posterior's own estimate of the score divided by the FDH score. The product is
    kept within the unit's 95% interval. A unit keeps its posterior's own estimate if it is marked
    or plainly beyond its peers, or if its best peer is itself very probably beyond the frontier.
    Last, the scores are put in the order that `ordered` describes.

    Args:
        x: Inputs: an (n,) or (n, p) array, or column names of `data`.
        y: Outputs, likewise.
        orientation: `"output"`: the share of the attainable outputs that the unit makes.
            `"input"`: the share of its inputs that would suffice.
        data: The table that holds named columns.
        reference: Score the units against another sample: a table with the same column names,
            or a pair `(x, y)`.
        id: Column names or labels for the index of the result. By default, the data's index.
        by: A column name or labels. Each unit is scored within its group, of `reference` too.
        outliers: As in `fit_frontier`, like all later arguments. With `reference`, its rows.
        level: The intervals' coverage.
        ordered: Settle the point scores together, so that none exceeds that of a unit which uses
            no more and makes no less. `False` takes each from its own posterior alone. By
            default it is on with the default `xi_prior`, and off with any other.

    Returns:
        A row per unit: `score`, `lower`, `upper`, `rank` within its group, the FDH score `fdh`
        (for which marked outliers count as peers), the number of other comparable units
        `n_effective`, `xi`, `status` and `note`. With one output (or one input, for that
        orientation) also its `attainable` level, with an interval. Marked outliers have no rank.

    Examples:
        The smallest of these simulated firms have too few peers for a score, and a warning says so.

        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> scores = qbf.efficiency(x, y)
        >>> scores[["score", "lower", "upper", "fdh", "status"]].head(3).round(2)
           score  lower  upper   fdh        status
        0   0.67   0.61   0.69  0.69            ok
        1   0.97   0.82   1.00  1.00            ok
        2    NaN    NaN    NaN  0.80  too_few_rows
    """
    priors, ranks = (xi_prior, xi_bounds, None), (k0, spacing, k_max)
    method = Method(preset, likelihood, "reduced", *priors, *ranks, replications)
    run = Run(sampler, seed, precision, device, memory_mb, progress)
    options, roles = PointwiseOptions.of(method, run, ordered), Roles(id, by, outliers, missing)
    check_level(level)
    units, other = read_units(x, y, orientation, data, roles, Signs.RANKS, reference)
    table = score_sample(units, other, options, options, level, options.ordered)
    announce(table.attrs["findings"][len(units.findings) :], together=True)
    return table


def score_sample(
    units: Sample,
    reference: Sample | None,
    method: Method,
    run: Run,
    level: float,
    ordered: bool | None = None,
) -> pd.DataFrame:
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
    parts = _parts(blocks, method)
    priors = usual_and_wide_priors(parts, method, run.seed)
    tails, prior = parts.tails, priors[0]
    solver = Solver(tails, method)
    solution = solver.solve(prior, run)
    posterior = ScorePosterior(units, solution)
    best = _best_multiples(blocks, with_marked=True)
    scores = posterior.own_scores()
    if method.borrows_xi if ordered is None else ordered:
        unmarked = _best_multiples(blocks, with_marked=False) if peers.marked.any() else best
        if reference is None:
            discounts = typical_discounts(units, scores, unmarked)
        else:
            discounts = _reference_discounts(peers, method, run)
        scores = ordered_scores(posterior, scores, unmarked, discounts)
    columns = score_columns(posterior, scores, best, level)
    columns |= {"n_effective": tails.n_effective, "xi": solution.xi_quantile(np.array([0.5]))[:, 0]}

    status, standing_out = posterior.status, unmarked_outliers(peers, method, run)
    caveats = find_caveats(tails, prior, method, solution)
    caveats |= refit_caveats(
        solver, priors, run, solution, lambda one: ScorePosterior(units, one).quantiles(ENDS)
    )
    caveats |= place_caveats(peers, standing_out, units.given, units.group)
    usual = np.column_stack([posterior.quantiles(ENDS), scores])
    caveats[Caveat.UNINFORMATIVE] = np.ptp(np.minimum(usual, 1), axis=1) > _UNINFORMATIVE_WIDTH
    findings = summarise(status, caveats, "unit") + name_outliers(peers, standing_out)
    if findings:
        count = f"Scored {np.isfinite(scores).sum():,} of {len(units):,} units."
        findings[0] = findings[0]._replace(message=f"{count} {findings[0].message}")
        wanting = (status == TOO_FEW_ROWS) | caveats[Caveat.UNINFORMATIVE]
        findings += suggest_smooth(units, wanting)
    # A unit above the frontier is ahead of it itself, and its status says so.
    levels = np.where(scores <= 1, units.sign * to_scores(scores, units.sign), np.nan)
    ahead = [rows_ahead(b.peers, b.points, levels[b.rows], b.divisors) for b in blocks]
    notes = write_notes(status, caveats, np.concatenate(ahead)[_data_order(blocks)])
    return score_table(
        units, columns, status=status, notes=notes, model="tail", level=level, findings=findings
    )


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
