"""What a study found of one unit, in words addressed to that unit."""

from collections.abc import Iterator

import numpy as np

from qbf_jax.phrases import Statement, amount, bracketed, change, counted, joined
from qbf_jax.report.prose.definitions import meaning_of
from qbf_jax.report.prose.money_findings import gains
from qbf_jax.report.study import verdicts
from qbf_jax.report.study.conduct import Study
from qbf_jax.report.words import benchmark, given, measured
from qbf_jax.scores.draws import BETTER, UNCLEAR, WORSE
from qbf_jax.scores.table import with_interval


def unit_headline(study: Study, row: int) -> str:
    verdict, other = study.main.verdict[row], benchmark(study.question.quantile)
    if verdict == verdicts.DOUBTFUL:
        return "Your data were set aside, so you have no result. Please check them."
    if verdict == verdicts.UNRATED:
        return "The model could not give you a reliable result."
    if verdict == UNCLEAR:
        return f"Your result cannot be told from that of {other}."
    if study.question.basis == verdicts.FACE_VALUE:
        side = "equal to" if verdict == verdicts.EQUAL else verdict
        return f"Your score is {side} that of {other}."
    if study.counts_luck:
        return f"You do clearly {verdict} than {other}."
    return f"You are clearly {'more' if verdict == BETTER else 'less'} efficient than {other}."


def unit_findings(study: Study, row: int) -> Iterator[Statement]:
    analysis = study.analysis
    if analysis.set_aside[row]:
        cause = "They were marked as wrong."
        if not analysis.sample.marked[row]:
            cause = (
                "They lie far out of line with the other units'. That may be an error, a different "
                "kind of unit or a true exception: the numbers alone cannot say which."
            )
        yield Statement("Why were they set aside?", cause, caution=True)
    elif not analysis.trusted[analysis.lead][row]:
        yield Statement("Why?", analysis.scores["note"].iloc[row], caution=True)
    else:
        if study.question.basis == verdicts.RELATIVE:
            yield _against_benchmark(study, row)
        yield _score(study, row)
        yield from _saving(study, row)
    yield from _rule(study, row)
    if tested := study.stability.tested[:, row].sum():
        stays = study.stability.stays[:, row].sum()
        claim = f"The verdict stays in {stays:,} of {counted(tested, 'refit')}."
        yield Statement(claim, "Each refit changes one thing in the model.", caution=stays < tested)


def _against_benchmark(study: Study, row: int) -> Statement:
    analysis, other = study.analysis, benchmark(study.quantile)
    ratios = with_interval(analysis.relative(analysis.lead, study.quantile))[:, row]
    ratios = ratios if analysis.sample.sign > 0 else 1 / ratios[[0, 2, 1]]
    place = given(analysis.leader.task.sample)
    detail = f"The comparison allows for your {place}. Luck and errors in the data are part of it"
    return Statement(
        f"Your {measured(analysis.sample)} differs by {bracketed(ratios, change)} from what "
        f"{other} would {'make' if analysis.sample.sign > 0 else 'use'} in your place.",
        f"{detail}{', so it is no proof of waste' * (study.main.verdict[row] == WORSE)}.",
    )


def _score(study: Study, row: int) -> Statement:
    analysis, values = study.analysis, study.main.scores[:, row]
    detail = "You are on the frontier, or beyond it."
    if round(values[0], verdicts.EQUAL_DECIMALS) < 1:
        detail = f"A unit with that score {meaning_of(values[0], analysis)}."
    if analysis.has_draws:
        own = analysis.scores.iloc[row]
        ranked = np.sum(~analysis.set_aside & (analysis.periods == analysis.periods[row]))
        detail += (
            f" By score, your rank is {own['rank']:,} of {ranked:,} ({own['rank_lower']:,} to "
            f"{own['rank_upper']:,})."
        )
    if is_open := analysis.level_is_open():
        detail += (
            " The data say little of how high all the scores are, so that rests on assumptions."
        )
    elif not analysis.leader.model.has_noise:
        detail += " This model counts all noise as inefficiency."
    claim = f"Your score is {bracketed(values, '{:.2f}'.format)}."
    return Statement(claim, detail, caution=is_open)


def _saving(study: Study, row: int) -> Iterator[Statement]:
    if savings := [one for one in study.main.savings if one.units[0, row] > 0]:
        amounts = gains(savings, lambda one: bracketed(one.units[:, row], amount), "your ")
        kind = "an expected amount, in" if study.analysis.has_draws else "in"
        claim = f"At the frontier you would {amounts}."
        yield Statement(claim, f"That is {kind} the units of your data.")


def _rule(study: Study, row: int) -> Iterator[Statement]:
    if (decision := study.decision) is None:
        return
    if not decision.counted[row]:
        why = "a usable result" if study.analysis.latest[row] else "a row in the latest period"
        yield Statement("The rule sets nothing for you.", f"It needs {why}.")
    elif not decision.asked[row]:
        yield Statement("The rule asks nothing of you.", "You already meet its benchmark.")
    else:
        years = len(decision.factors)
        parts = [
            f"{one.name} of {amount(one.path[-1, row])} "
            f"({change(decision.factor[row] ** (-1 if one.grows else 1), 1)})"
            for one in decision.columns
        ]
        verb = "requires" if decision.columns[0].grows else "allows you"
        chance = decision.chances[-1, row]
        detail = f"The chance that this is more than you can deliver is put at {chance:.0%}."
        if np.isnan(chance):
            detail = "No model here can say whether you are able to deliver that."
        elif study.analysis.level_is_open(study.analysis.judge):
            detail += " That rests on assumptions about inefficiency, and may be too low."
        claim = f"The rule {verb} {joined(parts)}{f' in year {years}' * (years > 1)}."
        yield Statement(claim, detail)
