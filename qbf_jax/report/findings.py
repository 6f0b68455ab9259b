"""What the data support, and how far the fit can be trusted, in plain words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.report import verdicts
from qbf_jax.report.analysis import MODELS, Analysis
from qbf_jax.report.verdicts import BETTER, UNCLEAR, WORSE, Comparison
from qbf_jax.report.words import amount, change, change_span, counted, joined, number, span
from qbf_jax.sample.covariates import Covariates

_CLOSE, _LOOSE = 0.8, 0.5  # rank correlations


class Finding(NamedTuple):
    claim: str
    detail: str
    section: str = ""  # where the evidence is
    caution: bool = False


def level_rests_on_prior(analysis: Analysis) -> bool:
    return any("rests on the prior" in text for text in _caveats(analysis))


def _caveats(analysis: Analysis) -> list[str]:
    return list(analysis.smooth.caveats) if analysis.smooth else []


def headline(analysis: Analysis, standing: np.ndarray) -> str:
    if analysis.smooth is None:
        return (
            f"These scores come from {MODELS[analysis.lead].name}, which does not say how sure "
            "their order is."
        )
    now = standing[analysis.latest]
    better, worse = (now == BETTER).sum(), (now == WORSE).sum()
    units = counted(len(now), "unit") + _when(analysis)
    if not better + worse:
        return f"Of {units}, none is clearly more or less efficient than the median unit."
    more = f"{better:,} are" if better > 1 else "one is" if better else "none is"
    less = f"{worse:,} are" if worse > 1 else "one is" if worse else "none is"
    return f"Of {units}, {more} clearly more efficient than the median and {less} clearly less so."


def _when(analysis: Analysis) -> str:
    return f" in {analysis.names.of_period(-1)}" if analysis.is_panel else ""


def lead_findings(
    analysis: Analysis, standing: np.ndarray, comparison: Comparison, n_remarks: int
) -> list[Finding]:
    """`n_remarks` counts the repairs of the data and the warnings about them."""
    found = [*_order(analysis, standing), *_level(analysis), *_agreement(analysis, comparison)]
    if analysis.smooth is not None:
        summary = analysis.smooth.summary(analysis.level)
        found += [*_time(analysis), *_effects(analysis, summary)]
    return [*found, *_data(analysis, n_remarks), *_cautions(analysis)]


def _order(analysis: Analysis, standing: np.ndarray) -> Iterator[Finding]:
    now = np.where(analysis.latest, standing, "")
    best_first = np.argsort(-analysis.scores["score"].to_numpy(float), kind="stable")
    sides = [
        f"Clearly {side}, from the {end}: {analysis.names.of_units(rows)}."
        for side, end, order in ((BETTER, "top", best_first), (WORSE, "bottom", best_first[::-1]))
        if len(rows := order[now[order] == side])
    ]
    if unclear := (now == UNCLEAR).sum():
        claim = f"{counted(unclear, 'unit')} cannot be told from the median."
        sides.insert(0, "The data do not settle which half they belong to.")
        yield Finding(claim, " ".join(sides), "ranking")
    elif sides:
        yield Finding("Every rated unit is clearly in one half.", " ".join(sides), "ranking")


def _level(analysis: Analysis) -> Iterator[Finding]:
    mean, lower, upper = verdicts.mean_score(analysis, analysis.latest)
    if np.isnan(mean):
        return
    sample = analysis.sample
    interval = "" if np.isnan(lower) else f" ({span(number(lower, '.2f'), number(upper, '.2f'))})"
    measured = joined(sample.score_names)
    meaning = (
        f"A unit with that score makes {mean:.0%} of the {measured} that its inputs allow."
        if sample.sign > 0
        else f"A unit with that score could deliver the same with {mean:.0%} of its {measured}."
    )
    claim = f"The average score{_when(analysis)} is {mean:.2f}{interval}"
    if level_rests_on_prior(analysis):
        doubt = (
            "But these data can hardly tell inefficiency from noise, so the level of all scores "
            "rests on the model's prior assumptions. Trust their order more than their level."
        )
        yield Finding(
            f"{claim}, but that level is weakly founded.", f"{meaning} {doubt}", "checks", True
        )
    else:
        yield Finding(f"{claim}.", meaning, "ranking")


def _agreement(analysis: Analysis, comparison: Comparison) -> Iterator[Finding]:
    absent = joined([MODELS[model].name for model in analysis.left_out])
    absent = absent and f" Left out, since it cannot serve this table: {absent}."
    if len(analysis.left_out) > 1:
        absent = absent.replace("since it", "since they")
    others = comparison.correlations[analysis.lead].drop(analysis.lead).dropna()
    if others.empty:
        claim = "No other model could check this ranking."
        yield Finding(claim, absent.strip(), "models", True)
        return
    least = others.min()
    extent = "largely" if least >= _CLOSE else "only partly" if least >= _LOOSE else "do not all"
    pairs = joined([f"{number(r, '.2f')} with {MODELS[m].name}" for m, r in others.items()])
    detail = f"The ranking has a correlation of {pairs}, where 1 is the same order."
    if len(disputed := np.flatnonzero(comparison.verdict == verdicts.DISPUTED)):
        detail += (
            f" One model puts {counted(len(disputed), 'row' if analysis.is_panel else 'unit')} in "
            "the best third and another in the worst."
        )
    means = comparison.scores.dropna().mean()
    if means.notna().all():
        detail += f" The models' average scores run from {means.min():.2f} to {means.max():.2f}."
    yield Finding(
        f"The models {extent} agree on the order.", detail + absent, "models", least < _CLOSE
    )


def _time(analysis: Analysis) -> Iterator[Finding]:
    if not analysis.is_panel or analysis.smooth is None:
        return
    ratio, lower, upper = analysis.smooth.technical_change(analysis.level).iloc[-1]
    moved = "advanced" if lower > 1 else "fell back" if upper < 1 else "did not clearly move"
    _, lowers, uppers = verdicts.overall_change(analysis).efficiency
    first, last = analysis.names.of_period(0), analysis.names.of_period(-1)
    yield Finding(
        f"Best practice {moved} from {first} to {last}.",
        f"The frontier's productivity changed by {change(ratio, 1)} "
        f"({change_span(lower, upper, 1)}). Of {counted(len(lowers), 'unit')} seen more than "
        f"once, {(lowers > 1).sum():,} clearly gained on it and {(uppers < 1).sum():,} clearly "
        "fell behind.",
        "time",
    )


def _contrasts(covariates: Covariates) -> Iterator[tuple[str, str, float]]:
    """Each column's name, and a typical difference in it: in words, and as a number."""
    for name, values in zip(covariates.names, covariates.values.T, strict=True):
        low, high = np.quantile(values, [0.25, 0.75])
        ends = "its lower and upper quartiles"
        if low == high or len(np.unique(values)) == 2:
            low, high, ends = values.min(), values.max(), "its least and greatest values"
        if (low, high) == (0, 1) and "=" in name:
            yield name, "Against the category that is not listed", 1
        elif len(np.unique(values)) == 2:
            yield name, f"At {high:.6g} rather than {low:.6g}", high - low
        else:
            yield name, f"At {amount(high)} rather than {amount(low)} ({ends})", high - low


def _effects(analysis: Analysis, summary: pd.DataFrame) -> Iterator[Finding]:
    sample = analysis.sample
    frontier = f"the {'attainable' if sample.sign > 0 else 'needed'} {joined(sample.score_names)}"
    for role, covariates, moved, remark in (
        ("context", sample.context, frontier, "The ranking is net of it."),
        ("driver", sample.drivers, "average inefficiency", "The ranking is not net of it."),
    ):
        for name, contrast, step in _contrasts(covariates):
            logs = summary.loc[f"{role}[{name}]", ["estimate", "lower", "upper"]].to_numpy(float)
            ratio, lower, upper = np.exp(step * logs)
            if lower > 1 or upper < 1:
                way = "higher" if lower > 1 else "lower"
                claim = f"{name} goes with a {way} level of {moved.removeprefix('the ')}."
            else:
                claim = f"{name} has no clear link with {moved}."
            size = f"{change(ratio)} ({change_span(lower, upper)})"
            yield Finding(claim, f"{contrast}, the difference is {size}. {remark}", "checks")


def _data(analysis: Analysis, n_remarks: int) -> Iterator[Finding]:
    found = np.flatnonzero(analysis.set_aside & ~analysis.sample.marked)
    if len(found):
        yield Finding(
            f"Check the data of {counted(len(found), 'row')}.",
            f"Far out of line with the rest, and so set aside: {analysis.names.of_rows(found)}.",
            "doubtful",
            True,
        )
    if n_remarks:
        claim = f"Reading the data gave {counted(n_remarks, 'remark')}."
        yield Finding(claim, "Every repair and warning is listed with the data.", "data", True)


def _cautions(analysis: Analysis) -> Iterator[Finding]:
    """The ranking's warnings, but for those that have a finding of their own."""
    for text in analysis.runs[analysis.lead].warnings:
        if "rests on the prior" not in text and "probably outliers" not in text:
            yield Finding("The ranking comes with a warning.", text, "checks", True)


def checks(analysis: Analysis) -> Iterator[Finding]:
    """Questions about the smooth fit, with their answers."""
    if (fit := analysis.smooth) is None:
        return
    posterior, summary = fit.posterior, fit.summary(analysis.level)
    unsettled = int(posterior.poorly_mixed().sum())
    answer = (
        f"Not for {counted(unsettled, 'row')}, which the ranking flags." if unsettled else "Yes."
    )
    yield Finding(
        "Did the computation settle?",
        f"{answer} {fit.options.chains} independent simulations were compared. For the worst "
        f"score, their R-hat is {np.fmax.reduce(posterior.r_hat):.3f} (1 is full agreement), and "
        f"they are worth {np.fmin.reduce(posterior.ess_bulk):,.0f} independent draws. Another "
        "seed would move the results slightly, and could change a verdict that is on the edge.",
        caution=bool(unsettled),
    )
    noise, weak = summary.loc["noise"], level_rests_on_prior(analysis)
    yield Finding(
        "Can inefficiency be told from noise?",
        (
            "Hardly. The units thin out towards the frontier and show no edge, so the prior "
            "decides much of how far out it lies."
            if weak
            else "Yes, as far as the model can check: the units show an edge at the frontier."
        )
        + f" Noise typically moves a unit by {noise['estimate']:.0%} "
        f"({noise['lower']:.0%} to {noise['upper']:.0%}), and is not counted against it.",
        caution=weak,
    )
    returns = summary.loc["returns_to_scale"]
    if returns[["estimate", "lower", "upper"]].notna().all():
        more, less = returns["lower"] > 1, returns["upper"] < 1
        answer = "It pays." if more else "It is a handicap." if less else "Not clearly."
        yield Finding(
            "Does size matter?",
            f"{answer} On average, 1% more of every input allows {returns['estimate']:.2f}% more "
            f"output ({returns['lower']:.2f}% to {returns['upper']:.2f}%). Each unit is judged "
            "at its own size.",
        )
    if analysis.is_panel:
        kept = summary.loc["persistence"]
        yield Finding(
            "Does inefficiency persist?",
            f"Its correlation from one period to the next is {number(kept['estimate'], '.2f')} "
            f"({span(number(kept['lower'], '.2f'), number(kept['upper'], '.2f'))}). The intervals "
            "allow for it, so a unit's periods do not count as separate units.",
        )
