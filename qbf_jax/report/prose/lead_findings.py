"""What the data support, in plain words, with what they determine first."""

from collections.abc import Iterator

import numpy as np

from qbf_jax.findings import FENCED, OPEN_LEVEL
from qbf_jax.models import MODELS
from qbf_jax.phrases import Statement, bracketed, change, change_span, counted, joined, number
from qbf_jax.report.prose import money_findings
from qbf_jax.report.prose.definitions import meaning_of
from qbf_jax.report.prose.diagnostics import MOST_LEADING_EFFECTS, effects
from qbf_jax.report.study import verdicts
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.conduct import Study
from qbf_jax.report.study.verdicts import Agreement
from qbf_jax.report.words import benchmark, given, measured
from qbf_jax.scores.draws import BETTER, UNCLEAR, WORSE
from qbf_jax.scores.table import with_interval

_CLOSE, _LOOSE = 0.8, 0.5  # rank correlations
_FAR_APART = 0.1  # average scores
_STATED_APART = (*OPEN_LEVEL, "outliers")  # kinds of finding


def headline(study: Study) -> str:
    analysis, question = study.analysis, study.question
    now = study.main.verdict[analysis.latest]
    units = counted(len(now), "unit") + analysis.when
    if question.basis == verdicts.FACE_VALUE:
        units = counted(np.sum(analysis.trusted[analysis.lead] & analysis.latest), "unit")
        return (
            f"The average score of {units}{analysis.when} is {study.main.mean[0]:.2f} by "
            f"{analysis.leader.model.title}, which does not say how sure their order is."
        )
    better, worse = (now == BETTER).sum(), (now == WORSE).sum()
    verbs, up, down, than = ("is", "are"), "more", "less", "efficient than"
    if study.counts_luck:
        verbs, up, down, than = ("does", "do"), "better", "worse", "than"
    than += f" {benchmark(question.quantile)}"
    if not (count := int(better or worse)):
        return f"Of {units}, none {verbs[0]} clearly {up} or {down} {than}."
    first = f"Of {units}, {count:,} {verbs[count > 1]} clearly {up if better else down} {than}"
    return f"{first}, and {worse:,} clearly {down}." if better and worse else f"{first}."


def lead_findings(study: Study, n_remarks: int) -> list[Statement]:
    """`n_remarks` counts the repairs of the data and the warnings about them."""
    analysis = study.analysis
    found = [*_order(study), *money_findings.stability(study), *_level(study)]
    found += [*money_findings.noise(study), *money_findings.lasting(study)]
    found += [*money_findings.money(study), *money_findings.rule(study)]
    found += _agreement(analysis, study.agreement)
    links = list(effects(analysis))
    if len(links) > MOST_LEADING_EFFECTS:
        claim = f"{len(links)} effects of context and drivers were estimated."
        links = [Statement(claim, "The diagnostics go through them.", "checks")]
    return [*found, *_time(analysis), *links, *_data(analysis, n_remarks), *_cautions(study)]


def _order(study: Study) -> Iterator[Statement]:
    analysis, is_relative = study.analysis, study.question.basis == verdicts.RELATIVE
    table = analysis.relative(analysis.lead, study.quantile) if is_relative else analysis.scores
    now, values = np.where(analysis.latest, study.main.verdict, ""), with_interval(table)
    section = "relative" if is_relative else "ranking"
    best_first = np.argsort(-values[0], kind="stable")
    for side, end, order in ((BETTER, "best", best_first), (WORSE, "worst", best_first[::-1])):
        if len(rows := order[now[order] == side]):
            named = analysis.names.of_units(rows)
            first = f" ({end} first)" * (len(rows) > 1)
            yield Statement(f"Clearly {side}{first}:", f"{named.rstrip('.')}.", section)
    if (unclear := now == UNCLEAR).any():
        claim = f"{counted(unclear.sum(), 'unit')} cannot be told from "
        places = (table["rank_upper"] - table["rank_lower"] + 1)[unclear].median()
        detail = f"The interval of such a unit's rank typically spans {places:,.0f} places."
        yield Statement(f"{claim}{benchmark(study.question.quantile)}.", detail, section)
    if study.counts_luck:
        sample = analysis.leader.task.sample
        yield Statement(
            "These are differences, and no proof of waste.",
            f"They compare each unit's {measured(sample)} with what its {given(sample)} call for. "
            "Luck and errors in the data are part of them.",
            section,
        )


def _level(study: Study) -> Iterator[Statement]:
    analysis, mean = study.analysis, study.main.mean
    if np.isnan(mean[0]):
        return
    meaning = f"A unit with that score {meaning_of(mean[0], analysis)}."
    claim = f"The average score{analysis.when} is {bracketed(mean, '{:.2f}'.format)}"
    if not analysis.level_is_open():
        yield Statement(f"{claim}.", meaning, "ranking")
        return
    is_lasting = analysis.leader.fit.has_lasting_terms
    doubt = (
        "But these data can hardly tell inefficiency from "
        f"{'lasting circumstances' if is_lasting else 'noise'}, so the level of all scores rests "
        f"on the model's {'prior ' * analysis.has_draws}assumptions."
    )
    if analysis.has_draws:
        told = study.n_told_apart(study.main)
        units = counted(told, "unit") if told else "no unit"
        doubt += f" The scores alone tell {units} from the median."
    claim += ", but that level is weakly founded."
    yield Statement(claim, f"{meaning} {doubt}", "ranking", True)


def _agreement(analysis: Analysis, agreement: Agreement) -> Iterator[Statement]:
    absent = joined([MODELS[model].title for model in analysis.left_out])
    absent = absent and f" Left out as unable to serve this table: {absent}."
    others = agreement.correlations[analysis.lead].drop(analysis.lead).dropna().round(2)
    if others.empty:
        yield Statement("No other model could check this ranking.", absent.strip(), "models", True)
        return
    least, means = others.min(), agreement.scores.dropna().mean().round(2)
    extent = "largely" if least >= _CLOSE else "only partly" if least >= _LOOSE else "do not all"
    claim = f"The models {extent} agree on the order"
    pairs = joined([f"{number(r, '.2f')} with {MODELS[m].title}" for m, r in others.items()])
    detail = f"The ranking has a correlation of {pairs}, where 1 is the same order."
    if disputed := int(np.sum(agreement.verdict == verdicts.DISPUTED)):
        rows = counted(disputed, "row" if analysis.is_panel else "unit")
        detail += f" They sharply disagree on {rows}."
    if apart := bool(means.max() - means.min() > _FAR_APART):
        claim += f", {'but' if least >= _CLOSE else 'and'} differ on the level"
        over = " over all periods" * analysis.is_panel
        detail += f" Their average scores{over} run from {means.min():.2f} to {means.max():.2f}."
    yield Statement(f"{claim}.", detail + absent, "models", apart or least < _CLOSE)


def _time(analysis: Analysis) -> Iterator[Statement]:
    if not analysis.is_panel or (run := analysis.having("level_draws")) is None:
        return
    ratio, lower, upper = run.fit.technical_change(analysis.level).iloc[-1]
    moved = "advanced" if lower > 1 else "fell back" if upper < 1 else "did not clearly move"
    _, lowers, uppers = verdicts.overall_change(analysis, run).efficiency
    first, last = analysis.names.of_period(0), analysis.names.of_period(-1)
    frontier = "frontier" if run is analysis.leader else run.model.title.removeprefix("the ")
    size = f"{change(ratio, 1)} ({change_span(lower, upper, 1)})"
    detail = f"The {frontier}'s productivity changed by {size}."
    if len(lowers):
        detail += (
            f" Of {counted(len(lowers), 'unit')} seen more than once, {(lowers > 1).sum():,} "
            f"clearly gained on it and {(uppers < 1).sum():,} clearly fell behind."
        )
    yield Statement(f"Best practice {moved} from {first} to {last}.", detail, "time")


def _data(analysis: Analysis, n_remarks: int) -> Iterator[Statement]:
    found = np.flatnonzero(analysis.set_aside & ~analysis.sample.marked)
    if len(found):
        yield Statement(
            f"Check the data of {counted(len(found), 'row')}.",
            f"Far out of line with the rest, and so set aside: {analysis.names.of_rows(found)}.",
            "doubtful",
            True,
        )
    if n_remarks:
        detail = f"Reading them gave {counted(n_remarks, 'remark')}, listed with the data."
        yield Statement("The data were repaired, or drew a warning.", detail, "data", True)


def _cautions(study: Study) -> Iterator[Statement]:
    """The ranking's warnings, but for those that have a statement of their own."""
    analysis = study.analysis
    if (wanted := study.options.chosen[0]) != analysis.lead:
        claim = f"The ranking is not that of {MODELS[wanted].title}, which was left out."
        yield Statement(claim, analysis.left_out[wanted], "models", True)
    for run in analysis.runs.values():
        if run.fallback:
            claim = f"{run.model.heading}: its frontier is not the one that was asked for."
            yield Statement(claim, run.fallback, "models", True)
    run = analysis.leader
    for finding in run.findings:
        if finding.kind not in (*_STATED_APART, *[FENCED] * (run.task.reference is None)):
            yield Statement("The ranking comes with a warning.", finding.message, "checks", True)
