"""What drives each unit's result: its columns, its conditions and its luck."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.running import MODELS

_SHORT_RUN = "Short-run response to moves in its own columns"


class Step(NamedTuple):
    """A factor between the frontier in average conditions and a unit's own cost or output."""

    cause: str
    factors: np.ndarray  # (3, rows), with the ends of any interval


def steps(analysis: Analysis) -> list[Step]:
    """With the smooth frontier, they multiply to the whole distance. SFA's stop at conditions."""
    if not MODELS[analysis.lead].has_noise or analysis.sample.undesirable.names:
        return []
    found = list(_conditions(analysis))
    if analysis.smooth is not None and analysis.smooth_leads:
        sign, table = analysis.sample.sign, analysis.scores
        ends = ["score", "lower", "upper"] if sign > 0 else ["score", "upper", "lower"]
        shortfall = table[ends].to_numpy(float).T ** sign
        fitted, posterior = analysis.smooth.sample, analysis.smooth.posterior
        whole, no_ends = np.exp(-sign * posterior.distances(fitted)), np.nan * shortfall[1:]
        if posterior.has_short_run:
            response = np.exp(sign * posterior.responses(fitted))
            found.append(Step(_SHORT_RUN, np.vstack([response, no_ends])))
        rest = np.vstack([whole / shortfall[0], no_ends])
        luck = "Noise and lasting circumstances" if analysis.has_lasting_terms else "Noise"
        found += [Step("Inefficiency", shortfall), Step(luck, rest)]
    return found


def _conditions(analysis: Analysis) -> Iterator[Step]:
    context, summary = analysis.sample.context, analysis.summaries[analysis.lead]
    average = context.values[~analysis.set_aside].mean(axis=0)
    for name, excess in zip(context.names, (context.values - average).T, strict=True):
        if (line := f"context[{name}]") in summary.index:
            effect = summary.loc[line, ["estimate", "lower", "upper"]].to_numpy(float)
            logs = np.outer(effect, excess)
            yield Step(
                f"{name}, against the average", np.exp([logs[0], *np.sort(logs[1:], axis=0)])
            )


def column_weights(analysis: Analysis) -> tuple[str, dict[str, np.ndarray]]:
    """How much each input and output counts for each unit: a heading, and (3, rows) by name."""
    run, sample = analysis.runs[analysis.lead], analysis.sample
    if MODELS[analysis.lead].has_noise:
        table, found = run.fit.elasticities(analysis.level), {}
        for name in sample.given_names:
            ends = [f"elasticity[{name}]{end}" for end in ("", "_lower", "_upper")]
            found[name] = table.reindex(columns=ends).to_numpy(float).T
        return "Elasticity", found
    options = run.task.options
    if analysis.lead != "dea" or options.returns == "fdh" or (sample.quantities < 0).any():
        return "", {}
    n_inputs, names = len(sample.x_names), sample.x_names + sample.y_names
    worth = run.fit.weights().to_numpy(float)[:, : len(names)] * np.hstack([sample.x, sample.y])
    with np.errstate(invalid="ignore"):
        shares = [side / side.sum(axis=1, keepdims=True) for side in np.hsplit(worth, [n_inputs])]
    blank = np.full((2, len(sample)), np.nan)
    by_name = zip(names, np.hstack(shares).T, strict=True)
    return "Weight", {name: np.vstack([share, blank]) for name, share in by_name}
