"""A reader's questions about a smooth fit: its chains, its noise, size and persistence."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qbf_jax.phrases import Statement, bracketed, counted, number, percent
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.result.group import GroupFit

_ENDS = ["estimate", "lower", "upper"]


def _percent(found: pd.Series) -> str:
    if found["lower"] == found["upper"]:
        return percent(found["estimate"])
    return bracketed(found[_ENDS], percent)


def _share_lost(logs: pd.Series) -> str:
    """An inefficiency of u, in logs, leaves a score of exp(-u)."""
    return bracketed(-np.expm1(-logs[_ENDS].to_numpy(float)), percent)


def answers(
    fit: GroupFit, options: SmoothOptions, summary: pd.DataFrame, level_is_open: bool
) -> Iterator[Statement]:
    posterior = fit.posterior
    unsettled = int(posterior.poorly_mixed().sum())
    answer = (
        f"Not for {counted(unsettled, 'row')}, whose scores are not used." if unsettled else "Yes."
    )
    yield Statement(
        "Did the computation settle?",
        f"{answer} {options.chains} independent simulations were compared. For the worst "
        f"score, their R-hat is {np.fmax.reduce(posterior.r_hat):.3f} (1 is full agreement), and "
        f"they are worth {np.fmin.reduce(posterior.ess_bulk):,.0f} independent draws. Another "
        "seed would move the results slightly, and could change a verdict that is on the edge.",
        caution=bool(unsettled),
    )
    if options.has_noise:
        yield _noise(options, summary.loc["noise"], level_is_open, posterior.has_lasting_terms)
    returns = summary.loc["returns_to_scale"]
    if options.returns != "crs" and returns[["estimate", "lower", "upper"]].notna().all():
        more, less = returns["lower"] > 1, returns["upper"] < 1
        answer = "It pays." if more else "It is a handicap." if less else "Not clearly."
        bad = " and undesirable output" * bool(fit.sample.undesirable.names)
        yield Statement(
            "Does size matter?",
            f"{answer} On average, 1% more of every input{bad} allows {returns['estimate']:.2f}% "
            f"more output ({returns['lower']:.2f}% to {returns['upper']:.2f}%). Each unit is "
            "judged at its own size.",
        )
    if len(fit.sample.period_labels) > 1:
        yield _persistence(summary)


def _noise(options: SmoothOptions, noise: pd.Series, weak: bool, has_lasting: bool) -> Statement:
    if weak:
        cause = (
            "A gap that lasts may be inefficiency or circumstance"
            if has_lasting
            else "The units thin out towards the frontier and show no clear edge"
        )
        answer = f"Hardly. {cause}, so the prior decides much of how far out the frontier lies."
    elif options.noise_sd is not None:
        answer = "Yes, given what the study assumes of the noise. The scores are as good as that."
    else:
        answer = "Yes, as far as the model can check: the units show an edge at the frontier."
    return Statement(
        f"Can inefficiency be told from noise{' and circumstance' * has_lasting}?",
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
