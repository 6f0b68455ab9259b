"""What the data support, and how far the fit can be trusted, in plain words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.report import verdicts
from qbf_jax.report.analysis import MODELS, Analysis
from qbf_jax.report.verdicts import Agreement
from qbf_jax.report.words import (
    amount,
    change,
    change_span,
    counted,
    joined,
    measured,
    number,
    span,
)
from qbf_jax.sample.covariates import Covariates
from qbf_jax.scores.draws import BETTER, UNCLEAR, WORSE

_CLOSE, _LOOSE = 0.8, 0.5  # rank correlations
_FAR_APART = 0.1  # average scores
_MOST_LEADING_EFFECTS = 4
_STATED_APART = ("level_on_prior", "outliers")  # kinds of finding


class Statement(NamedTuple):
    claim: str
    detail: str
    section: str = ""  # where the evidence is
    caution: bool = False


def _level_rests_on_prior(analysis: Analysis) -> bool:
    return any(one.kind == "level_on_prior" for one in analysis.runs[analysis.lead].findings)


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
    if not better or not worse:
        count = f"{better + worse:,} are" if better + worse > 1 else "one is"
        side = "more" if better else "less"
        return f"Of {units}, {count} clearly {side} efficient than the median unit."
    count = f"{better:,} are" if better > 1 else "1 is"
    return (
        f"Of {units}, {count} clearly more efficient than the median, and {worse:,} clearly less."
    )


def _when(analysis: Analysis) -> str:
    return f" in {analysis.names.of_period(-1)}" if analysis.is_panel else ""


def lead_findings(
    analysis: Analysis, standing: np.ndarray, agreement: Agreement, n_remarks: int
) -> list[Statement]:
    """`n_remarks` counts the repairs of the data and the warnings about them."""
    found = [*_order(analysis, standing), *_level(analysis), *_agreement(analysis, agreement)]
    effects = list(_effects(analysis))
    if len(effects) > _MOST_LEADING_EFFECTS:
        claim = f"{len(effects)} effects of context and drivers were estimated."
        effects = [Statement(claim, "The diagnostics go through them.", "checks")]
    found += [*_time(analysis), *effects]
    return [*found, *_data(analysis, n_remarks), *_cautions(analysis)]


def _order(analysis: Analysis, standing: np.ndarray) -> Iterator[Statement]:
    now = np.where(analysis.latest, standing, "")
    best_first = np.argsort(-analysis.scores["score"].to_numpy(float), kind="stable")
    for side, end, order in ((BETTER, "highest", best_first), (WORSE, "lowest", best_first[::-1])):
        if len(rows := order[now[order] == side]):
            named = analysis.names.of_units(rows)
            first = f" ({end} first)" * (len(rows) > 1)
            yield Statement(f"Clearly {side}{first}:", f"{named.rstrip('.')}.", "ranking")
    if (unclear := now == UNCLEAR).any():
        scores = analysis.scores[unclear]
        places = (scores["rank_upper"] - scores["rank_lower"] + 1).median()
        yield Statement(
            f"{counted(unclear.sum(), 'unit')} cannot be told from the median.",
            f"The interval of such a unit's rank typically spans {places:,.0f} places.",
            "ranking",
        )


def _level(analysis: Analysis) -> Iterator[Statement]:
    mean, lower, upper = verdicts.mean_score(analysis, analysis.latest)
    if np.isnan(mean):
        return
    sample = analysis.sample
    interval = "" if np.isnan(lower) else f" ({span(number(lower, '.2f'), number(upper, '.2f'))})"
    share = f"{mean:.0%} of the {measured(sample)}"
    meaning = (
        f"A unit with that score makes {share} that its inputs allow."
        if sample.sign > 0
        else f"A unit with that score could deliver the same with {share}."
    )
    claim = f"The average score{_when(analysis)} is {mean:.2f}{interval}"
    if _level_rests_on_prior(analysis):
        rival = "lasting circumstances" if analysis.is_panel else "noise"
        doubt = (
            f"But these data can hardly tell inefficiency from {rival}, so the level of all scores "
            "rests on the model's prior assumptions."
        )
        yield Statement(
            f"{claim}, but that level is weakly founded.", f"{meaning} {doubt}", "checks", True
        )
    else:
        yield Statement(f"{claim}.", meaning, "ranking")


def _agreement(analysis: Analysis, agreement: Agreement) -> Iterator[Statement]:
    absent = joined([MODELS[model].name for model in analysis.left_out])
    absent = absent and f" Left out as unable to serve this table: {absent}."
    others = agreement.correlations[analysis.lead].drop(analysis.lead).dropna().round(2)
    if others.empty:
        yield Statement("No other model could check this ranking.", absent.strip(), "models", True)
        return
    least, means = others.min(), agreement.scores.dropna().mean().round(2)
    extent = "largely" if least >= _CLOSE else "only partly" if least >= _LOOSE else "do not all"
    claim = f"The models {extent} agree on the order"
    pairs = joined([f"{number(r, '.2f')} with {MODELS[m].name}" for m, r in others.items()])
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
    if not analysis.is_panel or analysis.smooth is None:
        return
    ratio, lower, upper = analysis.smooth.technical_change(analysis.level).iloc[-1]
    moved = "advanced" if lower > 1 else "fell back" if upper < 1 else "did not clearly move"
    _, lowers, uppers = verdicts.overall_change(analysis).efficiency
    first, last = analysis.names.of_period(0), analysis.names.of_period(-1)
    detail = (
        f"The frontier's productivity changed by {change(ratio, 1)} "
        f"({change_span(lower, upper, 1)})."
    )
    if len(lowers):
        detail += (
            f" Of {counted(len(lowers), 'unit')} seen more than once, {(lowers > 1).sum():,} "
            f"clearly gained on it and {(uppers < 1).sum():,} clearly fell behind."
        )
    yield Statement(f"Best practice {moved} from {first} to {last}.", detail, "time")


def _contrasts(covariates: Covariates) -> Iterator[tuple[str, str, str, float]]:
    """Each column's name, where it is high, and a typical difference in it: in words and size."""
    for name, values in zip(covariates.names, covariates.values.T, strict=True):
        low, high = np.quantile(values, [0.25, 0.75])
        which = " (its quartiles)"
        if low == high or len(np.unique(values)) == 2:
            low, high, which = values.min(), values.max(), ""
        if (low, high) == (0, 1) and "=" in name:
            yield name, name, f"Against the first category of {name.partition('=')[0]}", 1
        else:
            contrast = f"At {amount(high)} rather than {amount(low)}{which}"
            yield name, f"{name} is higher", contrast, high - low


def _effects(analysis: Analysis) -> Iterator[Statement]:
    if analysis.smooth is None:
        return
    sample, summary = analysis.sample, analysis.summary
    frontier = "attainable" if sample.sign > 0 else "needed"
    for role, covariates, moved, remark in (
        ("context", sample.context, f"The {frontier} {measured(sample)}", "net of"),
        ("driver", sample.drivers, "Average inefficiency", "not net of"),
    ):
        for name, where, contrast, step in _contrasts(covariates):
            logs = summary.loc[f"{role}[{name}]", ["estimate", "lower", "upper"]].to_numpy(float)
            ratio, lower, upper = np.exp(step * logs)
            if lower > 1 or upper < 1:
                claim = f"{moved} is {'higher' if lower > 1 else 'lower'} where {where}."
            else:
                claim = f"{moved} has no clear link with {name}."
            size = f"{change(ratio)} ({change_span(lower, upper)})"
            detail = f"{contrast}, the difference is {size}. Scores are {remark} this."
            yield Statement(claim, detail, "checks")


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


def _cautions(analysis: Analysis) -> Iterator[Statement]:
    """The ranking's warnings, but for those that have a statement of their own."""
    for finding in analysis.runs[analysis.lead].findings:
        if finding.kind not in _STATED_APART:
            yield Statement("The ranking comes with a warning.", finding.message, "checks", True)


def _percent(found: pd.Series) -> str:
    return f"{found['estimate']:.0%} ({found['lower']:.0%} to {found['upper']:.0%})"


def checks(analysis: Analysis) -> Iterator[Statement]:
    """Questions about the smooth fit, with their answers."""
    if (fit := analysis.smooth) is None:
        return
    posterior, summary = fit.posterior, analysis.summary
    unsettled = int(posterior.poorly_mixed().sum())
    answer = (
        f"Not for {counted(unsettled, 'row')}, which the ranking flags." if unsettled else "Yes."
    )
    yield Statement(
        "Did the computation settle?",
        f"{answer} {fit.options.chains} independent simulations were compared. For the worst "
        f"score, their R-hat is {np.fmax.reduce(posterior.r_hat):.3f} (1 is full agreement), and "
        f"they are worth {np.fmin.reduce(posterior.ess_bulk):,.0f} independent draws. Another "
        "seed would move the results slightly, and could change a verdict that is on the edge.",
        caution=bool(unsettled),
    )
    noise, weak = summary.loc["noise"], _level_rests_on_prior(analysis)
    yield Statement(
        f"Can inefficiency be told from noise{' and circumstance' * analysis.is_panel}?",
        (
            "Hardly. The units thin out towards the frontier and show no edge, so the prior "
            "decides much of how far out it lies."
            if weak
            else "Yes, as far as the model can check: the units show an edge at the frontier."
        )
        + f" Noise typically moves a unit by {_percent(noise)}, which the scores allow for.",
        caution=weak,
    )
    returns = summary.loc["returns_to_scale"]
    if returns[["estimate", "lower", "upper"]].notna().all():
        more, less = returns["lower"] > 1, returns["upper"] < 1
        answer = "It pays." if more else "It is a handicap." if less else "Not clearly."
        yield Statement(
            "Does size matter?",
            f"{answer} On average, 1% more of every input allows {returns['estimate']:.2f}% more "
            f"output ({returns['lower']:.2f}% to {returns['upper']:.2f}%). Each unit is judged "
            "at its own size.",
        )
    if analysis.is_panel:
        kept, lasting, passing, differences = (
            summary.loc[name]
            for name in (
                "persistence",
                "lasting_inefficiency",
                "passing_inefficiency",
                "lasting_differences",
            )
        )
        yield Statement(
            "Does inefficiency persist?",
            f"Of a typical unit's inefficiency, {_percent(lasting)} lasts and {_percent(passing)} "
            f"passes. Units also differ for good by {_percent(differences)}, which the scores put "
            "down to circumstance. The correlation of what passes, "
            f"from one period to the next, is {number(kept['estimate'], '.2f')} "
            f"({span(number(kept['lower'], '.2f'), number(kept['upper'], '.2f'))}). The intervals "
            "allow for it, so a unit's periods do not count as separate units.",
        )
    if len(effects := list(_effects(analysis))) > _MOST_LEADING_EFFECTS:
        yield from (effect._replace(section="") for effect in effects)
