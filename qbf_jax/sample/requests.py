"""What users ask of a finished fit: points, new units, groups, periods and pairs of units."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, suggest
from qbf_jax.options import Signs
from qbf_jax.phrases import listed
from qbf_jax.sample.arrays import plain_values
from qbf_jax.sample.columns import column, column_names, in_memory
from qbf_jax.sample.covariates import Covariates, encode_like, no_covariates
from qbf_jax.sample.further import COMMON_PRICE, CommonPrices, checked_further
from qbf_jax.sample.labels import as_index, find_label
from qbf_jax.sample.points import read_points
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import check_same_columns, make_scored_sample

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


def beyond_the_data(known: Sample, asked: Sample) -> np.ndarray:
    """A mask of the rows outside their group's range, in a given column or in the context."""
    outside = np.zeros(len(asked), dtype=bool)
    for (_, group), (rows, own) in zip(known.unmarked().groups(), asked.groups(), strict=True):
        data, values = (np.hstack([one.given, one.context.values]) for one in (group, own))
        low, high = data.min(axis=0, initial=np.inf), data.max(axis=0, initial=-np.inf)
        outside[rows] = np.any((values < low) | (values > high), axis=1)
    return outside


def group_code(sample: Sample, label: Any) -> int:
    labels = sample.group_labels
    if sample.group_name is None:
        raise InputError("This fit has no groups. Fit it with by= a column.")
    if (code := find_label(label, labels)) is None:
        hint = suggest(label, labels) or f" The groups are {', '.join(map(repr, labels[:20]))}."
        raise InputError(f"There is no group {label!r}.{hint}")
    return code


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


def _needed_labels(table: Any, names: Sequence[str], role: str) -> list[Any]:
    """The table's labels for the columns that the fit has in a role."""
    labels = _columns_of(table)
    if lacking := [name for name in names if name not in labels]:
        raise InputError(f"This fit has {role}, so pass a table that also has {listed(lacking)}.")
    return [labels[name] for name in names]


def read_covariates(known: Covariates, table: Any, n_rows: int, role: str) -> Covariates:
    if not known.names:
        return no_covariates(n_rows)
    table = in_memory(table)
    labels = _needed_labels(table, known.sources, role)
    columns = {str(label): plain_values(column(table, label)) for label in labels}
    if any(np.shape(cells) != (n_rows,) for cells in columns.values()):
        raise InputError(f"Give {listed(known.sources)} for each of the {n_rows} rows.")
    return encode_like(known, columns)


def _like(sample: Sample, units: Sample, **found: Any) -> Sample:
    """New rows, under the fit's names for its groups and periods."""
    labels = ["group_labels", "group_name"]
    labels += ["period_labels", "period_name", "period_times", "period_unit"]
    if sample.period is None:
        found["period"] = None
    return replace(units, **{name: getattr(sample, name) for name in labels}, **found)


def frontier_places(sample: Sample, at: Any, period: Any, usual_contexts: np.ndarray) -> Sample:
    """A unit at each point in each group in turn, whose measured column is 1."""
    points, n_groups = frontier_points(sample, at), len(sample.group_labels)
    given, group = np.tile(points, (n_groups, 1)), np.repeat(np.arange(n_groups), len(points))
    context = usual_contexts[group]
    if set(sample.context.sources) & set(_columns_of(in_memory(at))):
        asked = read_covariates(sample.context, at, len(points), "context")
        context = np.tile(asked.values, (n_groups, 1))
    size = len(given)
    x, y = (given, np.ones((size, 1)))[:: sample.sign]
    places = Sample(
        x, y, sample.x_names, sample.y_names, sample.kind, pd.RangeIndex(size), group < 0, group
    )
    drivers = np.tile(sample.unmarked().drivers.values.mean(axis=0), (size, 1))
    return _like(
        sample,
        places,
        period=np.full(size, period_code(sample, period)),
        context=sample.context._replace(values=context),
        drivers=sample.drivers._replace(values=drivers),
    )


def at_prices(sample: Sample, places: Sample, at: Any) -> Sample:
    """Those places, at the prices in the table `at`, or else at their geometric means."""
    if not (known := sample.prices).names:
        return places
    values = np.exp(np.log(sample.unmarked().prices.values).mean(axis=0, keepdims=True))
    if set(known.names) & set(_columns_of(in_memory(at))):
        asked = read_covariates(known, at, count := np.sum(places.group == 0), "prices")
        values = checked_further("prices", asked, pd.RangeIndex(count)).values
    values = np.tile(values, (len(places) // len(values), 1))
    return replace(places, prices=known._replace(values=values))


def read_new_units(
    sample: Sample, x: Any, y: Any, data: Any, id: Any, by: Any, period: Any, signs: Signs
) -> Sample:
    if y is None and data is None:
        x, data = None, x
    data = in_memory(data)
    labels = _columns_of(data)
    x, y = (
        [labels.get(name, name) for name in names] if given is None else given
        for given, names in ((x, sample.x_names), (y, sample.y_names))
    )
    periods = (
        _own_labels(data, sample.period_name) if period in (None, sample.period_name) else None
    )
    by = _own_labels(data, sample.group_name) if by is None else by
    if by is None and sample.group_name is not None:
        raise InputError(
            f"This fit has groups, so pass a table that also has {sample.group_name}, or a label "
            "for each unit as by."
        )
    codes, distinct = 0, [period]
    if periods is not None:
        codes, distinct = periods.factorize(use_na_sentinel=False)
    known = np.array([period_code(sample, one) for one in distinct])[codes]
    panel = {}
    if id is not None and periods is not None and sample.period is not None:
        # The fit has read its periods. A few of them alone might be read otherwise.
        own = pd.Index(sample.period_labels, name=sample.period_name, tupleize_cols=False)
        times = dict(zip(own, sample.period_times, strict=True))
        panel = {"period": own[known], "period_order": times}
    roles = {"id": id, "by": by, **panel, **_further_like(sample, data)}
    units = make_scored_sample(x, y, sample.orientation, data, signs=signs, **roles)
    check_same_columns(units, sample, "new units", "fit")
    groups = [0] if by is None else [group_code(sample, one) for one in units.group_labels]
    return _like(
        sample,
        units,
        group=np.array(groups)[units.group],
        period=np.broadcast_to(known, len(units)),
        context=read_covariates(sample.context, data, len(units), "context"),
        drivers=read_covariates(sample.drivers, data, len(units), "drivers"),
    )


def _further_like(sample: Sample, data: Any) -> dict[str, Any]:
    """The arguments that read new units' prices and undesirable outputs, as the fit's were."""
    found: dict[str, Any] = {}
    for role in ("prices", "undesirable"):
        known = getattr(sample, role)
        if known.names and known.names[0].startswith(COMMON_PRICE):
            found[role] = CommonPrices(known.values[0])
        else:
            found[role] = _needed_labels(data, known.names, role)
    return found


def _own_labels(table: Any, name: str | None) -> pd.Index | None:
    """A column or a level of the index, if the table has it."""
    levels = table.index.names if isinstance(table, pd.DataFrame) else ()
    labels = _columns_of(table) | {str(level): level for level in levels if level is not None}
    return as_index(column(table, labels[name])).rename(name) if name in labels else None


def unit_position(index: pd.Index, label: Any) -> int:
    found = [position for position, own in enumerate(index) if own == label]
    if len(found) > 1:
        raise InputError(f"{len(found)} rows have the id {label!r}. Fit with ids that are unique.")
    if not found:
        hint = suggest(label, index) or f" Ids look like {index[:1].tolist()[0]!r}."
        raise InputError(f"There is no unit {label!r}.{hint}")
    return found[0]
