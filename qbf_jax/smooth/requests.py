"""What users ask of a finished fit: points, new units, periods and pairs of units."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, suggest
from qbf_jax.sample.columns import column, column_names, in_memory
from qbf_jax.sample.covariates import Covariates, encode_like, no_covariates
from qbf_jax.sample.labels import find_label
from qbf_jax.sample.points import read_points
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import make_scored_sample
from qbf_jax.tables.phrases import listed

_CURVE_POINTS, _MESH_SIDE = 25, 8


def frontier_points(sample: Sample, at: Any) -> np.ndarray:
    """By default a line for one column, a mesh for two, and a diagonal for more."""
    sample.require_one_measured()
    if at is not None:
        return read_points(at, sample)
    values = sample.sign * sample.unmarked().given
    if values.shape[1] == 2:
        sides = np.quantile(values, np.linspace(0.05, 0.95, _MESH_SIDE), axis=0)
        return np.unique(np.stack(np.meshgrid(*sides.T), axis=-1).reshape(-1, 2), axis=0)
    by_rank = np.quantile(values, np.linspace(0, 1, _CURVE_POINTS), axis=0)
    if values.shape[1] == 1 and values.min() > 0:
        by_rank = np.sqrt(by_rank * np.geomspace(by_rank[0], by_rank[-1], _CURVE_POINTS))
    return np.unique(np.clip(by_rank, values.min(axis=0), values.max(axis=0)), axis=0)


def beyond(known: np.ndarray, asked: np.ndarray) -> np.ndarray:
    return np.any((asked < known.min(axis=0)) | (asked > known.max(axis=0)), axis=1)


def period_code(sample: Sample, period: Any) -> int:
    """By default the latest."""
    if period is None:
        return max(len(sample.period_labels) - 1, 0)
    if sample.period is None:
        raise InputError("This fit has no periods. Drop period, or fit with id and period.")
    if (code := find_label(period, sample.period_labels)) is None:
        known = ", ".join(map(str, sample.period_labels))
        raise InputError(f"There is no period {period!r}. The periods are {known}.")
    return code


def _columns_of(table: Any) -> dict[str, Any]:
    """A table's column labels, by their text."""
    is_table = hasattr(table, "columns") or isinstance(table, dict)
    return {str(name): name for name in column_names(table)} if is_table else {}


def read_covariates(known: Covariates, table: Any, n_rows: int, role: str) -> Covariates:
    if not known.names:
        return no_covariates(n_rows)
    table = in_memory(table)
    labels = _columns_of(table)
    if lacking := [name for name in known.sources if name not in labels]:
        raise InputError(f"This fit has {role}, so pass a table that also has {listed(lacking)}.")
    columns = {name: column(table, labels[name]) for name in known.sources}
    if any(np.shape(cells) != (n_rows,) for cells in columns.values()):
        raise InputError(f"Give {listed(known.sources)} for each of the {n_rows} rows.")
    return encode_like(known, columns)


def context_at(sample: Sample, at: Any, n_points: int) -> np.ndarray | None:
    """The context that `at` gives, if it names any."""
    if not set(sample.context.sources) & set(_columns_of(in_memory(at))):
        return None
    return read_covariates(sample.context, at, n_points, "context").values


def read_new_units(sample: Sample, x: Any, y: Any, data: Any, id: Any, period: Any) -> Sample:
    if y is None and data is None:
        x, data = None, x
    x = list(sample.x_names) if x is None else x
    y = list(sample.y_names) if y is None else y
    units = make_scored_sample(x, y, sample.orientation, data, id=id)
    for mine, theirs in ((units.x_names, sample.x_names), (units.y_names, sample.y_names)):
        if len(mine) != len(theirs) or (mine != theirs and set(mine) == set(theirs)):
            raise InputError(
                f"The new units have the columns {list(mine)}, and the fit {list(theirs)}. "
                "Give the same columns, in the same order."
            )
    if period is None and sample.period_name in _columns_of(in_memory(data)):
        raise InputError(
            f"New units are scored against one period's frontier, not by their column "
            f"{sample.period_name!r}. Name that period with period=."
        )
    return replace(
        units,
        period=np.full(len(units), period_code(sample, period)),
        context=read_covariates(sample.context, data, len(units), "context"),
        drivers=read_covariates(sample.drivers, data, len(units), "drivers"),
    )


def unit_position(index: pd.Index, label: Any) -> int:
    found = [position for position, own in enumerate(index) if own == label]
    if len(found) > 1:
        raise InputError(f"{len(found)} rows have the id {label!r}. Fit with ids that are unique.")
    if not found:
        hint = suggest(label, index) or f" Ids look like {index[:1].tolist()[0]!r}."
        raise InputError(f"There is no unit {label!r}.{hint}")
    return found[0]
