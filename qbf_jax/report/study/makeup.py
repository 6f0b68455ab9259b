"""What drives each unit's result: its columns, its conditions and its luck."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.report.study.analysis import Analysis

_SHORT_RUN = "Short-run response to moves in its own columns"


class Step(NamedTuple):
    """A factor between the frontier in average conditions and a unit's own cost or output."""

    cause: str
    factors: np.ndarray  # (3, rows), with the ends of any interval


def steps(analysis: Analysis) -> list[Step]:
    """With a model's residuals, they multiply to the whole distance. Or they stop at conditions."""
    run, sign = analysis.leader, analysis.sample.sign
    if analysis.lead not in analysis.summaries or analysis.sample.undesirable.names:
        return []
    found = list(_conditions(analysis))
    if run.model.has("residuals"):
        ends = ["score", "lower", "upper"] if sign > 0 else ["score", "upper", "lower"]
        shortfall, logs = run.scores[ends].to_numpy(float).T ** sign, run.fit.residuals()
        no_ends = np.nan * shortfall[1:]
        if "response" in logs:
            found.append(Step(_SHORT_RUN, np.vstack([np.exp(sign * logs["response"]), no_ends])))
        rest = np.vstack([np.exp(-sign * logs["distance"]) / shortfall[0], no_ends])
        luck = "Noise and lasting circumstances" if run.fit.has_lasting_terms else "Noise"
        found += [Step("Inefficiency", shortfall), Step(luck, rest)]
    return found


def _conditions(analysis: Analysis) -> Iterator[Step]:
    context, summary = analysis.sample.context, analysis.summaries[analysis.lead]
    average = context.values[~analysis.set_aside].mean(axis=0)
    for name, excess in zip(context.names, (context.values - average).T, strict=True):
        if (line := f"context[{name}]") in summary.index:
            effect = summary.loc[line, ["estimate", "lower", "upper"]].to_numpy(float)
            logs = np.outer(effect, excess)
            factors = np.exp([logs[0], *np.sort(logs[1:], axis=0)])
            yield Step(f"{name}, against the average", factors)


def column_weights(analysis: Analysis) -> tuple[str, dict[str, np.ndarray]]:
    """How much each input and output counts for each unit: a heading, and (3, rows) by name."""
    run, sample = analysis.leader, analysis.sample
    if run.model.has("elasticities"):
        table, found = run.fit.elasticities(analysis.level), {}
        for name in sample.given_names:
            ends = [f"elasticity[{name}]{end}" for end in ("", "_lower", "_upper")]
            found[name] = table.reindex(columns=ends).to_numpy(float).T
        return "Elasticity", found
    if not run.model.has("weights") or (sample.quantities < 0).any():
        return "", {}
    try:
        weights = run.fit.weights().to_numpy(float)
    except InputError:  # Not all returns to scale have any.
        return "", {}
    n_inputs, names = len(sample.x_names), sample.x_names + sample.y_names
    worth = weights[:, : len(names)] * np.hstack([sample.x, sample.y])
    with np.errstate(invalid="ignore"):
        shares = [side / side.sum(axis=1, keepdims=True) for side in np.hsplit(worth, [n_inputs])]
    blank = np.full((2, len(sample)), np.nan)
    by_name = zip(names, np.hstack(shares).T, strict=True)
    return "Weight", {name: np.vstack([share, blank]) for name, share in by_name}
