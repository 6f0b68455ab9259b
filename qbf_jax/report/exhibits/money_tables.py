"""The tables of money, of the rule, and of the refits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qbf_jax.models import MODELS
from qbf_jax.report.exhibits.columns import Column, Table, amounts, changes, estimates, numbers, who
from qbf_jax.report.study import verdicts
from qbf_jax.report.study.conduct import Study
from qbf_jax.report.study.money import Saving
from qbf_jax.report.study.refits import Outcome
from qbf_jax.report.study.rule import Decision, Requirement
from qbf_jax.report.words import benchmark
from qbf_jax.scores.draws import BETTER, WORSE
from qbf_jax.scores.study import LASTING, NOISE

AS_FITTED = "As fitted"


def gain(saving: Saving) -> str:
    return f"{saving.name} to {'add' if saving.grows else 'save'}"


def limit(column: Requirement) -> str:
    return f"{'Required' if column.grows else 'Allowed'} {column.name}"


def _latest(study: Study, first: np.ndarray) -> np.ndarray:
    """The latest period's rows, from the least of `first`."""
    order = np.argsort(first, kind="stable")
    return order[study.analysis.latest[order]]


def sector(study: Study) -> Table:
    goals = [(f"{MODELS[model].heading} frontier", own) for model, own in study.savings.items()]
    goals.append((f"{benchmark(study.quantile).capitalize()}, noise included", study.gaps))
    lines = [(goal, saving) for goal, savings in goals for saving in savings]
    savings = [saving for _, saving in lines]
    return Table(
        [
            Column("If every unit reached", [goal for goal, _ in lines], "unit"),
            Column("Column", [gain(saving) for saving in savings], "label"),
            *amounts("Amount", np.transpose([saving.total for saving in savings])),
            *estimates("Share", np.transpose([saving.total_share for saving in savings]), ".1%"),
            *amounts("Of a total of", [saving.actual_total for saving in savings]),
            numbers("Units counted", [saving.counted.sum() for saving in savings], ",.0f"),
        ]
    )


def unit_savings(study: Study) -> Table:
    analysis, own = study.analysis, study.main.savings
    columns = [*who(analysis.names, period=False), numbers("Score", study.main.scores[0])]
    for saving in own:
        columns += [*amounts(saving.name, saving.actual), *amounts(gain(saving), saving.units)]
    if not analysis.has_intervals and (judge := analysis.judge):  # It says how sure amounts are.
        for saving in study.savings[judge.model.name]:
            columns += amounts(f"{gain(saving)}, by {judge.model.title}", saving.units)
    return Table(columns, _latest(study, -own[0].units[0]))


def allowances(study: Study, decision: Decision) -> Table:
    years, several = len(decision.factors), len(decision.models) > 1
    columns = who(study.analysis.names, period=False)
    for one in decision.columns:
        heading = limit(one) + f" in year {years}" * (years > 1)
        columns += [*amounts(one.name, one.actual), *amounts(heading, one.path[-1])]
    columns.append(numbers("Chance that it asks too much", decision.chances[-1], ".0%"))
    for model, results in zip(decision.models, decision.results, strict=True):
        columns.append(numbers(f"{MODELS[model].heading} result", results))
    if several or study.options.floor:
        columns.append(numbers("Factor", decision.factor))
        columns.append(Column("Set by", list(decision.set_by), "label"))
    if years > 1:
        yearly = decision.factors[0] ** (-1 if decision.columns[0].grows else 1)
        columns += changes("Change a year", yearly)
    return Table(columns, _latest(study, decision.factor))


def year_column(decision: Decision) -> Column:
    return Column("Year", ["Today", *map(str, range(1, len(decision.factors) + 1))], "unit")


def path(decision: Decision) -> Table:
    """The sector, year by year."""
    columns = [year_column(decision)]
    for one in decision.columns:
        totals = np.vstack([one.actual, one.path])[:, decision.counted].sum(axis=1)
        ratios = totals / (totals[0] or np.nan)
        columns += [*amounts(limit(one), totals), *changes("Change", ratios)]
    if not np.isnan(decision.overasked[0]):
        expected = np.nansum(decision.chances, axis=1)
        columns.append(numbers("Units of which it asks too much", [np.nan, *expected], ".1f"))
    return Table(columns)


def unit_paths(study: Study, decision: Decision) -> Table:
    columns = who(study.analysis.names, period=False)
    for year, chances in enumerate(decision.chances, 1):
        for one in decision.columns:
            columns += amounts(f"{limit(one)} in year {year}", one.path[year - 1])
        columns.append(numbers(f"Chance that year {year} asks too much", chances, ".0%"))
    return Table(columns, np.flatnonzero(decision.counted))


def _totals(study: Study, outcomes: Sequence[Outcome], by_score: bool) -> list[Column]:
    """What each fit makes of the latest period."""
    latest = study.analysis.latest
    found = np.array([one.standing if by_score else one.verdict for one in outcomes])[:, latest]
    sides = (BETTER, WORSE) if by_score else study.question.sides
    columns = estimates("Average score", np.transpose([one.mean for one in outcomes]), ".2f")
    for side in sides:
        heading = f"Clearly {side}" if side in (BETTER, WORSE) else side.capitalize()
        columns.append(numbers(heading, np.sum(found == side, axis=1), ",.0f"))
    return columns


def assumptions(study: Study, fits: Sequence[tuple[str, Outcome]]) -> Table:
    """Fits that differ in what sets the level of the scores."""
    titles, outcomes = zip(*fits, strict=True)
    columns = [Column("Assumption", titles, "unit"), *_totals(study, outcomes, by_score=True)]
    for place, saving in enumerate(study.main.savings):
        totals = np.transpose([one.savings[place].total for one in outcomes])
        columns += amounts(gain(saving), totals)
    overasked = [one.overasked[0] for one in outcomes]
    return Table([*columns, numbers("Units of which the rule asks too much", overasked, ".1f")])


def under_each(study: Study, fits: Sequence[tuple[str, Outcome]], intervals: bool) -> Table:
    """Each unit's score, and its verdict by that score, in each of those fits."""
    columns = who(study.analysis.names, period=False)
    for title, outcome in fits:
        columns += estimates(title, outcome.scores)[: 1 + intervals]
        columns.append(Column("Verdict", list(outcome.standing), "tag"))
    return Table(columns, _latest(study, study.main.scores[0]))


def noise_fits(study: Study) -> list[tuple[str, Outcome]]:
    return [(one.variation.title, one.outcome) for one in study.refits_of(NOISE) if one.outcome]


def lasting_fits(study: Study) -> list[tuple[str, Outcome]]:
    """The study's own fit, and then the other; or nothing."""
    for variation, outcome, _ in study.refits_of(LASTING):
        if outcome is not None:
            return [(variation.instead_of, study.main), (variation.title, outcome)]
    return []


def specifications(study: Study) -> Table:
    stability, clear = study.stability, study.is_clear
    titles = [one.title + f" ({one.firms})" * bool(one.firms) for one, _ in stability.done]
    outcomes = [study.main, *(outcome for _, outcome in stability.done)]
    scores = [pd.Series(one.scores[0, study.analysis.latest]) for one in outcomes]
    ranks = [own.round(verdicts.EQUAL_DECIMALS).rank() for own in scores]
    with np.errstate(invalid="ignore", divide="ignore"):  # Scores may all be equal.
        alike = [ranks[0].corr(own, min_periods=3) for own in ranks[1:]]
    by_refit = {
        "Verdicts kept": stability.stays,
        "Verdicts lost": stability.tested & ~stability.stays & ~stability.reverses,
        "Verdicts reversed": stability.reverses,
    }
    return Table(
        [
            Column("Fit", [AS_FITTED, *titles], "unit"),
            *_totals(study, outcomes, by_score=False),
            *(
                numbers(heading, [np.nan, *np.sum(flags & clear, axis=1)], ",.0f")
                for heading, flags in by_refit.items()
            ),
            numbers("Correlation of the scores' order", [np.nan, *alike], ".2f"),
        ]
    )


def what_changes(study: Study, row: int) -> str:
    stability = study.stability
    changed = stability.tested[:, row] & ~stability.stays[:, row]
    found = zip(stability.done, changed, strict=True)
    return " ".join(f"{one.title}: {own.verdict[row]}." for (one, own), differs in found if differs)


def stability(study: Study) -> Table:
    found, analysis = study.stability, study.analysis
    stays, tested = found.stays.sum(axis=0), found.tested.sum(axis=0)
    scores = np.array([study.main.scores[0], *(one.scores[0] for _, one in found.done)])
    columns = [
        *who(analysis.names, period=False),
        Column("Verdict", list(found.verdict), "tag"),
        numbers("Stays in", np.where(tested, stays, np.nan), ".0f"),
        numbers("Of refits", tested, ".0f"),
        numbers("Score", scores[0]),
        numbers("Lowest score", np.fmin.reduce(scores)),
        numbers("Highest score", np.fmax.reduce(scores)),
        Column("What changes it", [what_changes(study, row) for row in range(len(stays))], "text"),
    ]
    unrated = np.isin(found.verdict, [verdicts.DOUBTFUL, verdicts.UNRATED])
    groups = np.select([found.verdict == side for side in found.sides[::-1]], [0, 1], 2 + unrated)
    return Table(columns, _latest(study, 2 * groups - stays / np.maximum(tested, 1)))


def refit_by_refit(study: Study) -> Table:
    columns = who(study.analysis.names)
    fits = [(one.title, own) for one, own in study.stability.done]
    for title, outcome in [(AS_FITTED, study.main), *fits]:
        columns += estimates(title, outcome.scores)
        columns.append(Column("Verdict", list(outcome.verdict), "tag"))
    return Table(columns)
