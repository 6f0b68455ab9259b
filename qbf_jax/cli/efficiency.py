"""`qbf efficiency` and `qbf malmquist`."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

import qbf_jax as qbf
from qbf_jax.cli import reading, writing
from qbf_jax.cli.commands import chosen_model
from qbf_jax.errors import InputError

_DETAILS = tuple(
    f"{name}_{end}" for name in ("attainable", "lasting", "passing") for end in ("lower", "upper")
)
_MOST_GROUPS = 20


def run(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    if arguments.reference and arguments.period and not chosen_model(arguments).has("reference"):
        raise InputError("New units are scored against one frontier. Drop --period or --reference.")
    scores, fit = _score(arguments)
    writing.emit(scores, arguments, "scores", _DETAILS, footer=_totals(scores, arguments), fit=fit)
    if arguments.plot:
        qbf.plot_efficiency(scores, arguments.plot)
    return bool(scores["score"].notna().any())


def _score(arguments: Namespace) -> tuple[pd.DataFrame, Any]:
    level, tables = {"level": arguments.level}, {}
    if arguments.reference:
        units = reading.read_firms(arguments, None)
        reference = reading.read_reference(arguments)
        if not chosen_model(arguments).has("reference"):
            ids = arguments.id if set(arguments.id or ()) <= set(reference) else None
            fit = reading.run_model(arguments, data=reference, id=ids)
            return fit.predict(data=units, id=arguments.id, **level), fit
        tables = {"data": units, "reference": reference}
    fit = reading.run_model(arguments, **tables)
    return fit.scores(**reading.taken_by(fit.scores, level)), fit


def _totals(scores: pd.DataFrame, arguments: Namespace) -> list[str]:
    """The count, mean and median of the scores: group by group, and then of all."""
    parts, by = [], arguments.by
    if by is not None:
        labels = (
            scores.index.get_level_values(by) if by in scores.index.names else scores.iloc[:, 0]
        )
        groups = scores["score"].groupby(labels.to_numpy())
        if len(groups) <= _MOST_GROUPS:
            parts = [(f"{by} = {label}", values) for label, values in groups]
    return [
        f"{name}: count {values.count():,} of {len(values):,} units"
        + (f", mean {values.mean():.4f}, median {values.median():.4f}" if values.count() else "")
        for name, values in [*parts, ("Scores", scores["score"])]
    ]


def run_changes(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    table = reading.run_model(arguments)
    known = table[["productivity_change", "efficiency_change", "technical_change"]].dropna()
    # Ratios multiply, so only their geometric means keep the index the product of its parts.
    footer = [
        f"{name}: count {len(values):,} of {len(table):,} rows, geometric mean "
        f"{np.exp(np.log(values).mean()):.4f}, median {values.median():.4f}"
        for name, values in (known.items() if len(known) else ())
    ]
    footer += ["Each change is from the previous period to the row's own."] * bool(footer)
    writing.emit(table, arguments, "malmquist", footer=footer)
    return bool(table["productivity_change"].notna().any())
