"""What drives each unit's result: its columns, its conditions and its luck."""

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.report.study.analysis import Analysis

_SHORT_RUN = "Short-run response to moves in its own columns"


def steps(analysis: Analysis) -> dict[str, np.ndarray]:
    """The factors between the frontier in average conditions and a unit's own cost or output.

    Each goes by its cause, as (3, rows) with the ends of any interval. With a model's residuals,
    they multiply to the whole distance. Or they stop at conditions.
    """
    run, sign = analysis.leader, analysis.sample.sign
    if analysis.lead not in analysis.summaries or analysis.sample.undesirable.names:
        return {}
    context, summary, found = analysis.sample.context, analysis.summaries[analysis.lead], {}
    average = context.values[~analysis.set_aside].mean(axis=0)
    for name, excess in zip(context.names, (context.values - average).T, strict=True):
        if (line := f"context[{name}]") in summary.index:
            effect = summary.loc[line, ["estimate", "lower", "upper"]].to_numpy(float)
            moves = np.outer(effect, excess)
            found[f"{name}, against the average"] = np.exp([moves[0], *np.sort(moves[1:], axis=0)])
    if run.model.has("residuals"):
        ends = ["score", "lower", "upper"] if sign > 0 else ["score", "upper", "lower"]
        shortfall, logs = run.scores[ends].to_numpy(float).T ** sign, run.fit.residuals()
        no_ends = np.nan * shortfall[1:]
        if "response" in logs:
            found[_SHORT_RUN] = np.vstack([np.exp(sign * logs["response"]), no_ends])
        rest = np.vstack([np.exp(-sign * logs["distance"]) / shortfall[0], no_ends])
        luck = "Noise and lasting circumstances" if run.fit.has_lasting_terms else "Noise"
        found |= {"Inefficiency": shortfall, luck: rest}
    return found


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
