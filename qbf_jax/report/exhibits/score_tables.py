"""The tables of scores, models, peers and data."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.models import MODELS
from qbf_jax.phrases import amount, change
from qbf_jax.report.exhibits.columns import Column, Table, changes, estimates, numbers, who
from qbf_jax.report.study import verdicts
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.conduct import Study
from qbf_jax.report.study.running import Scored
from qbf_jax.report.study.verdicts import MEDIAN, UPPER_QUARTILE, Agreement
from qbf_jax.report.words import Names, benchmark, group_names, measured
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.draws import UNCLEAR
from qbf_jax.scores.table import rank_scores, with_interval

_NEGLIGIBLE = 0.005


def _best_first(analysis: Analysis, scores: np.ndarray) -> np.ndarray:
    """The latest period first, and within one the rows that are set aside last."""
    return np.lexsort((-scores, analysis.set_aside, -analysis.periods))


def _ranks(scores: np.ndarray, analysis: Analysis) -> Iterable[Any]:
    return rank_scores(scores.round(verdicts.EQUAL_DECIMALS), analysis.periods)


def bars(scores: np.ndarray, classes: Sequence[str] | np.ndarray) -> Column:
    """Scores and their intervals, as (3, rows), drawn from a whole tenth to 1. No class, no bar."""
    origin = float(np.floor(10 * np.min(scores, initial=0.9, where=np.isfinite(scores))) / 10)
    places = np.clip(100 * (scores.T - origin) / (1 - origin), 0, 100).round(1)
    places = np.where(np.isnan(places), places[:, :1], places)
    cells = [
        (name, *place.tolist()) if name and not np.isnan(place[0]) else ""
        for name, place in zip(classes, places, strict=True)
    ]
    return Column(f"{origin:g}", cells, "bar")


def ranking(study: Study) -> Table:
    analysis, standing = study.analysis, study.main.standing
    scores, values = analysis.scores, with_interval(analysis.scores)
    notes = analysis.leader.row_notes  # The page leads with the findings' own.
    distinct = {note: str(count) for count, note in enumerate(notes[notes != ""].unique(), 1)}
    ends = scores.reindex(columns=["rank_lower", "rank_upper"]).to_numpy(float, na_value=np.nan).T
    ranked = np.where(analysis.set_aside, np.nan, values)
    score, score_interval = estimates("Score", values)
    rank, rank_interval = estimates("Rank", [_ranks(ranked[0], analysis), *ends], ",.0f")
    by_score = "Against the median" if study.question.basis == verdicts.SCORES else "By score alone"
    columns = [
        *who(analysis.names),
        score,
        Column(by_score, list(standing) if analysis.has_draws else [], "tag"),
        bars(ranked, standing),
        score_interval._replace(heading="Score interval"),
        rank,
        rank_interval._replace(heading="Rank interval"),
        Column("Note", [distinct.get(note, "") for note in notes], values=[notes]),
    ]
    return Table(columns, _best_first(analysis, values[0]), list(distinct))


def relative(study: Study) -> Table:
    """Against the study's benchmark, and then against the other usual one."""
    analysis = study.analysis
    columns = who(analysis.names)
    for quantile in (study.quantile, UPPER_QUARTILE if study.quantile == MEDIAN else MEDIAN):
        ratios = with_interval(analysis.relative(analysis.lead, quantile))
        score, interval = estimates(f"Against {benchmark(quantile)}", ratios)
        verdict = verdicts.Question(verdicts.RELATIVE, quantile).verdicts(analysis)
        columns += [score, Column("Verdict", list(verdict), "tag"), interval]
    against = with_interval(analysis.relative(analysis.lead, study.quantile))[0]
    return Table(columns, _best_first(analysis, against))


def correlations(agreement: Agreement) -> Table:
    headings = [MODELS[model].heading for model in agreement.scores]
    shared = agreement.scores.dropna()
    columns = [
        Column("Model", headings, "unit"),
        numbers("Rows scored", agreement.scores.count(), ",.0f"),
        numbers("Average score", shared.mean(), ".2f"),
    ]
    for heading, (_, values) in zip(headings, agreement.correlations.items(), strict=True):
        columns.append(numbers(f"Correlation with {heading}", values, ".2f"))
    return Table(columns)


def side_by_side(analysis: Analysis, agreement: Agreement) -> Table:
    """The units on which the models differ most come first."""
    gap = (agreement.places.max(axis=1) - agreement.places.min(axis=1)).to_numpy()
    columns = [*who(analysis.names), Column("Verdict", agreement.verdict.tolist(), "tag")]
    for model, scores in agreement.scores.items():
        heading, ranks = MODELS[model].heading, _ranks(scores.to_numpy(), analysis)
        columns += [numbers(f"{heading} score", scores), numbers(f"{heading} rank", ranks, ",.0f")]
    return Table(columns, np.lexsort((-gap, agreement.verdict != verdicts.DISPUTED)))


def _as_read(analysis: Analysis) -> list[Column]:
    return [numbers(name, values, ".15g") for name, _, values in all_columns(analysis)]


def doubtful(analysis: Analysis) -> Table:
    reasons = verdicts.doubtful_rows(analysis)
    chances = np.where(analysis.sample.marked, np.nan, analysis.outlier_probability)
    columns = [
        *who(analysis.names),
        Column("Why", [reasons.get(row, "") for row in range(len(chances))], "text"),
        numbers("Chance of an outlier", chances, ".0%"),
        numbers("Score", analysis.scores["score"]),
    ]
    if (run := analysis.having("peers")) and run.task.reference is None:
        unit, peer, _ = run.fit.peer_positions()
        is_counted = (peer != unit) & ~analysis.set_aside[unit]
        leaning = np.bincount(peer[is_counted], minlength=len(chances))
        columns.append(numbers("Units with this peer", leaning, ",.0f"))
    return Table([*columns, *_as_read(analysis)], list(reasons))


def named_peers(analysis: Analysis, run: Scored) -> list[str]:
    """For each row, its peers with their weights, or why it has none."""
    reference = run.task.reference
    names = analysis.names if reference is None else Names(reference)
    peers: list[list[str]] = [[] for _ in range(len(analysis.sample))]
    for unit, peer, weight in zip(*run.fit.peer_positions(), strict=True):
        share = f"({weight:.0%})" if weight >= _NEGLIGIBLE else "(<1%)"
        named = f"{names.cells[peer]}\N{NO-BREAK SPACE}{share}"
        peers[unit].append("itself" if peer == unit and reference is None else named)
    texts = np.where(run.usable, ["; ".join(found) for found in peers], run.scores["note"])
    return np.where(analysis.set_aside, "Set aside, so it has no target.", texts).tolist()


def targets_of(analysis: Analysis, run: Scored) -> np.ndarray:
    """Shape (rows, quantities)."""
    found = run.fit.targets().to_numpy(float)[:, : len(analysis.sample.quantity_names)]
    return np.where(analysis.trusted[run.model.name][:, None], found, np.nan)


def peers_and_targets(analysis: Analysis, run: Scored) -> Table:
    sample, scores = analysis.sample, run.scores
    by_price = scores.reindex(columns=["economic", "allocative"])
    columns = [
        *who(analysis.names),
        numbers(f"{run.model.heading} score", scores["score"]),
        numbers("Economic efficiency", by_price["economic"]),
        numbers("Allocative efficiency", by_price["allocative"]),
        Column("Peers (weight)", named_peers(analysis, run), "text"),
    ]
    names, targets = sample.quantity_names, targets_of(analysis, run)
    for name, actual, wanted in zip(names, sample.quantities.T, targets.T, strict=True):
        cells = list(map(_target, wanted, actual))
        columns.append(Column(f"Target {name}", cells, values=[wanted]))
    if run is not analysis.leader:
        ratios = analysis.trusted_intervals(analysis.lead)
        if sample.sign > 0:
            with np.errstate(divide="ignore"):
                ratios = 1 / ratios[[0, 2, 1]]
        columns += changes(f"Change in {measured(sample)}, by the ranking", ratios, 0)
    return Table(columns, np.argsort(-analysis.periods, kind="stable"))


def _target(wanted: float, actual: float) -> str:
    if np.isnan(wanted) or actual == 0 or abs(wanted / actual - 1) < _NEGLIGIBLE:
        return amount(wanted)
    return f"{amount(wanted)} ({change(wanted / actual)})"


def periods(analysis: Analysis, means: np.ndarray) -> Table:
    names = analysis.names
    columns = [
        Column(str(names.period_heading), names.periods, "unit"),
        numbers("Units", np.bincount(analysis.periods), ",.0f"),
        *estimates("Average score", means),
    ]
    if run := analysis.having("level_draws"):
        moved = run.fit.technical_change(analysis.level).to_numpy().T
        columns += changes(f"Frontier since {names.of_period(0)}", moved)
    return Table(columns)


def overall_changes(analysis: Analysis, run: Scored) -> Table:
    found, names = verdicts.overall_change(analysis, run), analysis.names
    _, lower, upper = found.efficiency
    labels, scores = np.array(names.periods, object), analysis.trusted_scores(run.model.name)
    verdict = np.select([lower > 1, upper < 1], ["gained", "fell behind"], UNCLEAR)
    columns = [
        Column(names.heading, names.cells[found.last].tolist(), "unit"),
        Column("Against the frontier", verdict.tolist(), "tag"),
        Column("From", labels[analysis.periods[found.first]].tolist(), "label"),
        Column("To", labels[analysis.periods[found.last]].tolist(), "label"),
        numbers("First score", scores[found.first]),
        numbers("Last score", scores[found.last]),
        *changes("Efficiency change", found.efficiency),
        *changes("Productivity change", found.productivity),
    ]
    return Table(columns, np.argsort(-found.efficiency[0], kind="stable"))


def parameters(summary: pd.DataFrame) -> Table:
    """Of any model's summary."""
    names = ["estimate", "lower", "upper", "p_value", "r_hat", "ess_bulk"]
    *ends, p_value, r_hat, size = summary.reindex(columns=names).to_numpy(float).T
    return Table(
        [
            Column("Parameter", summary.index.tolist(), "unit"),
            *estimates("Estimate", ends, "z#.3g"),
            Column("Meaning", summary["meaning"].tolist(), "text"),
            numbers("p-value", p_value),
            numbers("R-hat", r_hat),
            numbers("Effective draws", size, ",.0f"),
        ]
    )


def all_columns(analysis: Analysis) -> list[tuple[str, str, np.ndarray]]:
    """Each one's name, role and values."""
    sample = analysis.sample
    roles = {
        "input": (sample.x, sample.x_names),
        "output": (sample.y, sample.y_names),
        "undesirable output": sample.undesirable[:2],
        "price": sample.prices[:2],
        "context": sample.context[:2],
        "driver": sample.drivers[:2],
    }
    return [
        (name, role, column)
        for role, (values, names) in roles.items()
        for name, column in zip(names, values.T, strict=True)
    ]


def overview(analysis: Analysis) -> Table:
    names, roles, values = zip(*all_columns(analysis), strict=True)
    least, median, greatest = np.quantile(values, [0, 0.5, 1], axis=1)
    return Table(
        [
            Column("Column", names, "unit"),
            Column("Role", roles, "label"),
            numbers("Least", least, ",.10g"),
            numbers("Median", median, ",.10g"),
            numbers("Greatest", greatest, ",.10g"),
            numbers("Zeros", np.sum(np.array(values) == 0, axis=1), ",.0f"),
        ]
    )


def data(analysis: Analysis) -> Table:
    sample = analysis.sample
    flags = [Column("Marked", np.where(sample.marked, "marked", "").tolist(), "label")]
    if sample.eligible is not None:
        answers = np.where(sample.eligible, "yes", "no").tolist()
        flags.append(Column("May be a peer", answers, "label"))
    return Table([*who(analysis.names), *_as_read(analysis), *flags])


def technology_gaps(sample: Sample, scores: pd.DataFrame) -> Table:
    """A metafrontier, for all the groups of a study."""
    groups = group_names(sample)
    return Table(
        [
            *who(Names(sample)),
            Column(str(sample.group_name), [groups[code] for code in sample.group], "label"),
            numbers("Score in its group", scores["score"]),
            numbers("Score against all groups", scores["meta_score"]),
            numbers("Technology gap", scores["technology_gap"]),
        ]
    )
