"""`qbf efficiency`."""

from argparse import Namespace
from typing import Any

import pandas as pd

import qbf_jax as qbf
from qbf_jax.cli import reading, writing
from qbf_jax.cli.models import chosen_model
from qbf_jax.cli.runtime import start_jax
from qbf_jax.errors import InputError

_DETAILS = ("attainable_lower", "attainable_upper")
_MOST_GROUPS = 20


def run(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    if arguments.reference and arguments.period and arguments.model == "smooth":
        raise InputError("New units are scored against one frontier. Drop --period or --reference.")
    marks, options = reading.outliers_argument(arguments), reading.library_options(arguments)
    units = reading.read_firms(arguments.file, arguments, None if arguments.reference else marks)
    if arguments.reference:
        options["reference"] = _read_reference(arguments, marks)
    scores, fit = _score(arguments, data=units, outliers=marks, **options)
    writing.emit(scores, arguments, "scores", _DETAILS, footer=_totals(scores, arguments), fit=fit)
    if arguments.save:
        fit.save(arguments.save)
    if arguments.plot:
        qbf.plot_efficiency(scores, arguments.plot)
    if arguments.plot_residuals:
        fit.plot_residuals(arguments.plot_residuals)
    return bool(scores["score"].notna().any())


def _read_reference(arguments: Namespace, marks: Any) -> pd.DataFrame:
    """With its ids, which name the peers, if it has them."""
    if arguments.id and arguments.peers and arguments.reference != "-":
        try:
            return reading.read_firms(arguments.reference, arguments, marks)
        except InputError:
            pass  # Any other fault shows again below.
    return reading.read_firms(arguments.reference, arguments, marks, named=False)


def _score(arguments: Namespace, **options: Any) -> tuple[pd.DataFrame, Any]:
    """The scores, and the fit if the model has one. Only three of the models wait for JAX."""
    name, level = chosen_model(arguments).function, arguments.level
    columns = arguments.inputs, arguments.outputs, arguments.orientation
    if name == "partial_efficiency":
        return qbf.partial_efficiency(*columns, **options), None
    if name == "fit_dea":
        hull = qbf.fit_dea(*columns, **options)
        return hull.scores(), hull
    start_jax(arguments)
    if name == "efficiency":
        return qbf.efficiency(*columns, level=level, **options), None
    if "reference" in options:
        units, id, reference = (
            options.pop("data"),
            options.pop("id", None),
            options.pop("reference"),
        )
        smooth = qbf.fit_smooth(*columns, data=reference, **options)
        return smooth.predict(data=units, id=id, level=level), smooth
    fit = getattr(qbf, name)(*columns, **options)
    return fit.scores(level), fit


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
