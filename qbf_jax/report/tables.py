"""The page's tables, as columns of text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.report import verdicts
from qbf_jax.report.analysis import MODELS, Analysis
from qbf_jax.report.verdicts import Agreement
from qbf_jax.report.words import BLANK, amount, change, change_span, measured, number, span
from qbf_jax.scores.draws import UNCLEAR
from qbf_jax.scores.table import rank_scores
from qbf_jax.status import OK

_NEGLIGIBLE = 0.005


class Column(NamedTuple):
    heading: str
    cells: Sequence[Any]
    # A filter reads the unit, the period, tags and labels.
    kind: Literal["unit", "period", "tag", "label", "text", "number", "span", "bar"] = "number"


@dataclass
class Table:
    columns: list[Column]
    order: Sequence[int] | np.ndarray | None = None  # the rows to show; by default all
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        first, *others = self.columns
        self.columns = [first, *(one for one in others if set(one.cells) - {"", BLANK})]
        order = range(len(first.cells)) if self.order is None else self.order
        self.rows = [[(one.kind, one.cells[row]) for one in self.columns] for row in order]


def _numbers(heading: str, values: Iterable[Any], style: str = ".3f") -> Column:
    return Column(heading, [number(value, style) for value in values])


def _spans(heading: str, lower: Iterable[Any], upper: Iterable[Any], style: str = ".3f") -> Column:
    ends = zip(lower, upper, strict=True)
    return Column(heading, [span(number(a, style), number(b, style)) for a, b in ends], "span")


def _changes(heading: str, ratios: np.ndarray, decimals: int = 1) -> list[Column]:
    """From the three rows of an estimate and its interval."""
    return [
        Column(heading, [change(ratio, decimals) for ratio in ratios[0]]),
        Column("Interval", [change_span(a, b, decimals) for a, b in ratios[1:].T], "span"),
    ]


def _who(analysis: Analysis) -> list[Column]:
    names = analysis.names
    columns = [Column(names.heading, names.cells.tolist(), "unit")]
    if names.period is not None:
        periods = [names.periods[code] for code in names.period]
        columns.append(Column(str(names.period_heading), periods, "period"))
    return columns


def _best_first(analysis: Analysis) -> np.ndarray:
    """The latest period first, and within one the rows that are set aside last."""
    scores = analysis.scores["score"].to_numpy(float, na_value=np.nan)
    return np.lexsort((-scores, analysis.set_aside, -analysis.periods))


def _ranks(scores: np.ndarray, analysis: Analysis) -> Iterable[Any]:
    return rank_scores(scores.round(verdicts.EQUAL_DECIMALS), analysis.periods)


def _interval(analysis: Analysis) -> pd.DataFrame:
    return analysis.scores.reindex(columns=["score", "lower", "upper"]).astype(float)


def _bar_origin(analysis: Analysis) -> float:
    """The score at the left end of the ranking's bars. Their right end is 1."""
    values = _interval(analysis).to_numpy()[~analysis.set_aside]
    return float(np.floor(10 * np.min(values, initial=0.9, where=np.isfinite(values))) / 10)


def ranking(analysis: Analysis, standing: np.ndarray) -> Table:
    scores, values, origin = analysis.scores, _interval(analysis), _bar_origin(analysis)
    places = np.clip(100 * (values.to_numpy() - origin) / (1 - origin), 0, 100).round(1)
    places = np.where(np.isnan(places), places[:, :1], places)
    bars = [
        "" if np.isnan(place[0]) or verdict == verdicts.DOUBTFUL else (verdict, *place.tolist())
        for verdict, place in zip(standing, places, strict=True)
    ]
    notes = scores["note"]
    for finding in analysis.runs[analysis.lead].findings:  # The page leads with these.
        notes = notes.str.replace(finding.note, "", regex=False).str.strip()
    distinct = {note: str(count) for count, note in enumerate(notes[notes != ""].unique(), 1)}
    ranks = scores.reindex(columns=["rank_lower", "rank_upper"])
    ranked = np.where(analysis.set_aside, np.nan, values["score"])
    columns = [
        *_who(analysis),
        _numbers("Score", values["score"]),
        Column("Against the median", list(standing) if analysis.smooth else [], "tag"),
        Column(f"{origin:g}", bars, "bar"),
        _spans("Score interval", values["lower"], values["upper"]),
        _numbers("Rank", _ranks(ranked, analysis), ",d"),
        _spans("Rank interval", ranks["rank_lower"], ranks["rank_upper"], ",.0f"),
        Column("Note", [distinct.get(note, "") for note in notes]),
    ]
    return Table(columns, _best_first(analysis), list(distinct))


def correlations(agreement: Agreement) -> Table:
    headings = [MODELS[model].heading for model in agreement.scores]
    shared = agreement.scores.dropna()
    columns = [
        Column("Model", headings, "unit"),
        _numbers("Rows scored", agreement.scores.count(), ",d"),
        _numbers("Average score", shared.mean(), ".2f"),
    ]
    for heading, (_, values) in zip(headings, agreement.correlations.items(), strict=True):
        columns.append(_numbers(f"Correlation with {heading}", values, ".2f"))
    return Table(columns)


def side_by_side(analysis: Analysis, agreement: Agreement) -> Table:
    """The units on which the models differ most come first."""
    gap = (agreement.places.max(axis=1) - agreement.places.min(axis=1)).to_numpy()
    columns = [*_who(analysis), Column("Verdict", agreement.verdict.tolist(), "tag")]
    for model, scores in agreement.scores.items():
        heading, ranks = MODELS[model].heading, _ranks(scores.to_numpy(), analysis)
        columns += [_numbers(f"{heading} score", scores), _numbers(f"{heading} rank", ranks, ",d")]
    return Table(columns, np.lexsort((-gap, agreement.verdict != verdicts.DISPUTED)))


def _as_read(columns: Iterable[tuple[str, np.ndarray]]) -> list[Column]:
    return [_numbers(name, values, ".15g") for name, values in columns]


def doubtful(analysis: Analysis) -> Table:
    reasons = verdicts.doubtful_rows(analysis)
    chances = np.where(analysis.sample.marked, np.nan, analysis.outlier_probability)
    columns = [
        *_who(analysis),
        Column("Why", [reasons.get(row, "") for row in range(len(chances))], "text"),
        _numbers("Chance of an outlier", chances, ".0%"),
        _numbers("Score", analysis.scores["score"]),
    ]
    if "dea" in analysis.runs:
        unit, peer, _ = verdicts.peer_links(analysis)
        leaning = np.bincount(
            peer[(peer != unit) & ~analysis.set_aside[unit]], minlength=len(chances)
        )
        columns.append(_numbers("Units with this peer", leaning, ",d"))
    return Table([*columns, *_as_read(analysis.sample.columns)], list(reasons))


def peers_and_targets(analysis: Analysis) -> Table:
    run, names, sample = analysis.runs["dea"], analysis.names, analysis.sample
    peers: list[list[str]] = [[] for _ in range(len(sample))]
    for unit, peer, weight in zip(*verdicts.peer_links(analysis), strict=True):
        share = f"({weight:.0%})" if weight >= _NEGLIGIBLE else "(<1%)"
        named = f"{names.cells[peer]}\N{NO-BREAK SPACE}{share}"
        peers[unit].append("itself" if peer == unit else named)
    failed = (run.scores["status"] != OK).to_numpy()
    texts = np.where(failed, run.scores["note"], ["; ".join(found) for found in peers])
    texts = np.where(analysis.set_aside, "Set aside, so it has no target.", texts).tolist()
    columns = [
        *_who(analysis),
        _numbers("DEA score", run.scores["score"]),
        Column("Peers (weight)", texts, "text"),
    ]
    targets = np.where(failed[:, None], np.nan, run.fit.targets().to_numpy(float))
    for (name, actual), wanted in zip(analysis.sample.columns, targets.T, strict=False):
        columns.append(Column(f"Target {name}", list(map(_target, wanted, actual))))
    if analysis.lead != "dea":
        ratios = _interval(analysis).to_numpy().T.copy()
        ratios[:, np.isnan(analysis.trusted_scores(analysis.lead))] = np.nan
        if sample.sign > 0:
            with np.errstate(divide="ignore"):
                ratios = 1 / ratios[[0, 2, 1]]
        columns += _changes(f"Change in {measured(sample)}, by the ranking", ratios, 0)
    return Table(columns, np.argsort(-analysis.periods, kind="stable"))


def _target(wanted: float, actual: float) -> str:
    if np.isnan(wanted) or actual == 0 or abs(wanted / actual - 1) < _NEGLIGIBLE:
        return amount(wanted)
    return f"{amount(wanted)} ({change(wanted / actual)})"


def periods(analysis: Analysis, means: np.ndarray) -> Table:
    names = analysis.names
    columns = [
        Column(str(names.period_heading), names.periods, "unit"),
        _numbers("Units", np.bincount(analysis.periods), ",d"),
        _numbers("Average score", means[0]),
        _spans("Interval", *means[1:]),
    ]
    if analysis.smooth is not None:
        moved = analysis.smooth.technical_change(analysis.level).to_numpy().T
        columns += _changes(f"Frontier since {names.of_period(0)}", moved)
    return Table(columns)


def overall_changes(analysis: Analysis) -> Table:
    found, names = verdicts.overall_change(analysis), analysis.names
    _, lower, upper = found.efficiency
    labels, scores = np.array(names.periods, object), analysis.scores["score"].to_numpy()
    verdict = np.select([lower > 1, upper < 1], ["gained", "fell behind"], UNCLEAR)
    columns = [
        Column(names.heading, names.cells[found.last].tolist(), "unit"),
        Column("Against the frontier", verdict.tolist(), "tag"),
        Column("From", labels[analysis.periods[found.first]].tolist(), "label"),
        Column("To", labels[analysis.periods[found.last]].tolist(), "label"),
        _numbers("First score", scores[found.first]),
        _numbers("Last score", scores[found.last]),
        *_changes("Efficiency change", found.efficiency),
        *_changes("Productivity change", found.productivity),
    ]
    return Table(columns, np.argsort(-found.efficiency[0], kind="stable"))


def parameters(summary: pd.DataFrame) -> Table:
    ends = zip(summary["lower"], summary["upper"], strict=True)
    return Table(
        [
            Column("Parameter", summary.index.tolist(), "unit"),
            _numbers("Estimate", summary["estimate"], "z#.3g"),
            Column("Interval", [span(*(number(v, "z#.3g") for v in one)) for one in ends], "span"),
            Column("Meaning", summary["meaning"].tolist(), "text"),
            _numbers("R-hat", summary["r_hat"]),
            _numbers("Effective draws", summary["ess_bulk"], ",.0f"),
        ]
    )


def _all_columns(analysis: Analysis) -> list[tuple[str, np.ndarray]]:
    found = analysis.sample.columns
    for covariates in (analysis.sample.context, analysis.sample.drivers):
        found += zip(covariates.names, covariates.values.T, strict=True)
    return found


def overview(analysis: Analysis) -> Table:
    sample, found = analysis.sample, _all_columns(analysis)
    counts = map(len, (sample.x_names, sample.y_names, sample.context.names, sample.drivers.names))
    roles = np.repeat(["input", "output", "context", "driver"], list(counts))
    least, median, greatest = np.quantile([values for _, values in found], [0, 0.5, 1], axis=1)
    return Table(
        [
            Column("Column", [name for name, _ in found], "unit"),
            Column("Role", roles.tolist(), "label"),
            _numbers("Least", least, ",.10g"),
            _numbers("Median", median, ",.10g"),
            _numbers("Greatest", greatest, ",.10g"),
            _numbers("Zeros", [np.sum(values == 0) for _, values in found], ",d"),
        ]
    )


def data(analysis: Analysis) -> Table:
    marks = Column("Marked", np.where(analysis.sample.marked, "marked", "").tolist(), "label")
    return Table([*_who(analysis), *_as_read(_all_columns(analysis)), marks])
