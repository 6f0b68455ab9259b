"""The effects of context and drivers, and the fits' answers to questions about them."""

from collections.abc import Iterator

import numpy as np

from qbf_jax.phrases import Statement, amount, change, change_span
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.words import measured
from qbf_jax.sample.covariates import Covariates

MOST_LEADING_EFFECTS = 4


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
    if (run := analysis.having("score_draws")) is None or run.task.splits_periods:
        return
    sample, summary = run.task.sample, analysis.summaries[run.model.name]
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
            whose = "Scores" if run is analysis.leader else f"The scores of {run.model.title}"
            detail = f"{contrast}, the difference is {size}. {whose} are {remark} this."
            yield Statement(claim, detail, "checks")


def checks(analysis: Analysis) -> Iterator[Statement]:
    for model, summary in analysis.summaries.items():
        yield from analysis.runs[model].fit.answers(summary)
    if len(links := list(effects(analysis))) > MOST_LEADING_EFFECTS:
        yield from (effect._replace(section="") for effect in links)
