"""Questions about the smooth fit, and their answers: its effects, its noise and its chains."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.words import (
    Statement,
    amount,
    bracketed,
    change,
    change_span,
    counted,
    measured,
    number,
    percent,
)
from qbf_jax.sample.covariates import Covariates

MOST_LEADING_EFFECTS = 4
_ENDS = ["estimate", "lower", "upper"]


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


def effects(analysis: Analysis) -> Iterator[Statement]:
    if analysis.smooth is None:
        return
    sample, summary = analysis.sample, analysis.summaries["smooth"]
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
            whose = "Scores" if analysis.smooth_leads else "The smooth frontier's scores"
            detail = f"{contrast}, the difference is {size}. {whose} are {remark} this."
            yield Statement(claim, detail, "checks")


def _percent(found: pd.Series) -> str:
    if found["lower"] == found["upper"]:
        return percent(found["estimate"])
    return bracketed(found[_ENDS], percent)


def _share_lost(logs: pd.Series) -> str:
    """An inefficiency of u, in logs, leaves a score of exp(-u)."""
    return bracketed(-np.expm1(-logs[_ENDS].to_numpy(float)), percent)


def checks(analysis: Analysis) -> Iterator[Statement]:
    """Questions about the smooth fit, with their answers."""
    if (fit := analysis.smooth) is None:
        return
    posterior, summary = fit.posterior, analysis.summaries["smooth"]
    unsettled = int(posterior.poorly_mixed().sum())
    answer = (
        f"Not for {counted(unsettled, 'row')}, whose scores are not used." if unsettled else "Yes."
    )
    yield Statement(
        "Did the computation settle?",
        f"{answer} {fit.options.chains} independent simulations were compared. For the worst "
        f"score, their R-hat is {np.fmax.reduce(posterior.r_hat):.3f} (1 is full agreement), and "
        f"they are worth {np.fmin.reduce(posterior.ess_bulk):,.0f} independent draws. Another "
        "seed would move the results slightly, and could change a verdict that is on the edge.",
        caution=bool(unsettled),
    )
    if fit.options.has_noise:
        yield _noise(analysis, summary.loc["noise"])
    returns = summary.loc["returns_to_scale"]
    if fit.options.returns != "crs" and returns[["estimate", "lower", "upper"]].notna().all():
        more, less = returns["lower"] > 1, returns["upper"] < 1
        answer = "It pays." if more else "It is a handicap." if less else "Not clearly."
        bad = " and undesirable output" * bool(analysis.sample.undesirable.names)
        yield Statement(
            "Does size matter?",
            f"{answer} On average, 1% more of every input{bad} allows {returns['estimate']:.2f}% "
            f"more output ({returns['lower']:.2f}% to {returns['upper']:.2f}%). Each unit is "
            "judged at its own size.",
        )
    if analysis.is_panel:
        yield _persistence(summary)
    if len(links := list(effects(analysis))) > MOST_LEADING_EFFECTS:
        yield from (effect._replace(section="") for effect in links)


def _noise(analysis: Analysis, noise: pd.Series) -> Statement:
    if weak := analysis.level_is_open("smooth"):
        cause = (
            "A gap that lasts may be inefficiency or circumstance"
            if analysis.has_lasting_terms
            else "The units thin out towards the frontier and show no clear edge"
        )
        answer = f"Hardly. {cause}, so the prior decides much of how far out the frontier lies."
    elif analysis.runs["smooth"].task.options.noise_sd is not None:
        answer = "Yes, given what the study assumes of the noise. The scores are as good as that."
    else:
        answer = "Yes, as far as the model can check: the units show an edge at the frontier."
    return Statement(
        f"Can inefficiency be told from noise{' and circumstance' * analysis.has_lasting_terms}?",
        f"{answer} Noise typically moves a unit by {_percent(noise)}, which the scores allow for.",
        caution=weak,
    )


def _persistence(summary: pd.DataFrame) -> Statement:
    kept = bracketed(summary.loc["persistence", _ENDS], lambda value: number(value, ".2f"))
    if "lasting_differences" in summary.index:
        lasting = _share_lost(summary.loc["lasting_inefficiency"])
        passing = _share_lost(summary.loc["passing_inefficiency"])
        differences = _percent(summary.loc["lasting_differences"])
        parts = (
            f"A typical unit loses {lasting} to inefficiency that lasts, and {passing} to "
            f"inefficiency that passes. Units also differ for good by {differences}, which the "
            "scores put down to circumstance. The correlation of what passes"
        )
    else:
        parts = (
            "The study counts every lasting gap as inefficiency. The correlation of inefficiency"
        )
    return Statement(
        "Does inefficiency persist?",
        f"{parts}, from one period to the next, is {kept}. The intervals allow for it, so a unit's "
        "periods do not count as separate units.",
    )
