"""Arrays, Series and columns of a frame, turned into named float matrices."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, suggest
from qbf_jax.findings import warn
from qbf_jax.phrases import listed
from qbf_jax.sample.arrays import plain_values
from qbf_jax.tables.layout.titles import looks_wide
from qbf_jax.tables.values.cells import is_missing
from qbf_jax.tables.values.notation import is_unit, plain_digits

_FOREIGN_FRAMES = ("polars", "pyarrow", "duckdb", "dask", "modin", "cudf", "ibis", "narwhals")


class Columns(NamedTuple):
    values: np.ndarray  # (rows, columns); missing values are NaN
    names: tuple[str, ...]
    labels: pd.Index | None


def in_memory(value: Any) -> Any:
    """Another library's frame, lazy or not, as an eager Narwhals frame. Anything else as it is."""
    if not type(value).__module__.lstrip("_").startswith(_FOREIGN_FRAMES):
        return value
    import narwhals

    if type(value).__name__ in ("RecordBatch", "RecordBatchReader"):
        import pyarrow

        value = pyarrow.table(value)
    frame = narwhals.from_native(value, pass_through=True)
    return frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame


def column_names(data: Any) -> list[Any]:
    if not hasattr(data, "columns") and not hasattr(data, "keys"):
        raise InputError(
            "data must be a pandas or Polars frame, an Arrow table or a dict; "
            f"got {type(data).__name__}."
        )
    return list(data.columns if hasattr(data, "columns") else data.keys())


def column(data: Any, name: Any) -> Any:
    """One column of a frame or a mapping, or a level of a pandas frame's index."""
    if data is None:
        raise InputError(f"{name!r} looks like a column name, so pass its table as data=.")
    known = column_names(data)
    if name not in known:
        if isinstance(data, pd.DataFrame) and name in data.index.names:
            return data.index.get_level_values(name).to_series(index=data.index)
        hint = suggest(name, known) or f" The columns are {', '.join(map(repr, known[:30]))}."
        if looks_wide(str(name), list(map(str, known))):
            hint += (
                " The table seems to have a column for each period. Give it a row for each firm "
                "and period, as pandas.wide_to_long does."
            )
        raise InputError(f"There is no column {name!r}.{hint}")
    if known.count(name) > 1:
        raise InputError(
            f"Several columns are named {name!r}. Rename all but one, or pass the column itself, "
            f"such as data.iloc[:, {known.index(name)}]."
        )
    return data[name]


def pandas_index(value: Any) -> pd.Index | None:
    return plain_values(value.index) if isinstance(value, pd.Series | pd.DataFrame) else None


def check_aligned(first: pd.Index | None, second: pd.Index | None, roles: str) -> None:
    """Rows are paired by position, so two pandas objects must not label them differently."""
    if first is None or second is None or len(first) != len(second) or first.equals(second):
        return
    first, second = first.to_flat_index(), second.to_flat_index()
    only_first, only_second = first[~first.isin(second)], second[~second.isin(first)]
    by_position = "To pair the rows by position, pass .to_numpy()."
    if only_first.empty and only_second.empty:
        raise InputError(
            f"{roles} have the same index in different orders. Align them first. {by_position}"
        )
    if len(only_first) < len(first):
        raise InputError(
            f"{roles} have different rows: labels {listed(only_first, 5) or 'none'} are only in "
            f"the first, and {listed(only_second, 5) or 'none'} only in the second. Take both "
            f"from one table, or align them. {by_position}"
        )
    # A Series made from a list has counted rows, which say nothing against named ones.
    counted = [index.equals(pd.RangeIndex(len(index))) for index in (first, second)]
    if not any(counted) or first.dtype.kind == second.dtype.kind:
        warn(
            "paired_by_position",
            f"{roles} share no index label ({listed(first, 2)} against {listed(second, 2)}), and "
            "were paired by position. If that is meant, pass .to_numpy().",
        )


def as_names(value: Any, data: Any) -> list[Any] | None:
    """`value` as a list of column names, or None if it holds the values themselves."""
    items = list(value) if isinstance(value, list | tuple | pd.Index) else [value]
    if items and all(isinstance(item, str) for item in items):
        return items
    if data is None or not items:
        return None
    # A frame read without a header has numbers for names.
    known = set(column_names(data))
    plain = all(isinstance(item, str | int | np.integer) for item in items)
    return items if plain and known.issuperset(items) else None


def named_columns(value: Any, data: Any) -> list[tuple[str, Any]] | None:
    """The columns that `value` names, or that it holds if it is a table. None for an array."""
    if isinstance(value, pd.DataFrame):
        names = list(map(str, value.columns))
        names = [
            f"{name} ({j + 1})" if names.count(name) > 1 else name for j, name in enumerate(names)
        ]
        return [(name, value.iloc[:, j]) for j, name in enumerate(names)]
    if hasattr(value, "columns") or isinstance(value, dict):
        return [(str(name), value[name]) for name in column_names(value)]
    wanted = as_names(value, data)
    if wanted is None:
        return None
    if len(set(wanted)) < len(wanted):
        raise InputError(f"A column is listed twice in {wanted}. List each once.")
    return [(str(name), column(data, name)) for name in wanted]


def array_names(value: Any, role: str, width: int) -> tuple[str, ...]:
    name = getattr(value, "name", None)
    stem = name if isinstance(name, str) and name else role
    return (stem,) if width == 1 else tuple(f"{stem}{j + 1}" for j in range(width))


def units_row(x: Any, y: Any, data: Any) -> list[str]:
    """The units that the first row of a table holds in place of a firm, if it does."""
    sides = [named_columns(side, data) for side in (x, y)]
    if sides[0] is None or sides[1] is None:
        return []
    columns = [values for _, values in sides[0] + sides[1]]
    if not all(hasattr(values, "head") and len(values) > 1 for values in columns):
        return []
    firsts = [values.head(1).to_list()[0] for values in columns]
    written = [cell for cell in firsts if not (pd.isna(cell) is True or is_missing(str(cell)))]
    return written if all(map(is_unit, written)) else []


def read_matrix(value: Any, data: Any, role: str, skip_first: bool = False) -> Columns:
    """`value` as a matrix: column names of `data`, a frame, a Series or an array.

    With `skip_first`, text in a table's first row becomes NaN.
    """
    if value is None:
        raise InputError(f"{role} is missing. Pass an array, or column names with data=.")
    value = in_memory(value)
    if (named := named_columns(value, in_memory(data))) is not None:
        return _stacked(named, role, skip_first)
    values = to_floats(value, array_names(value, role, 1)[0])
    if values.ndim not in (1, 2) or 0 in values.shape[1:]:
        raise InputError(f"{role} must have shape (n,) or (n, p); got {values.shape}.")
    matrix = values[:, None] if values.ndim == 1 else values
    return Columns(matrix, array_names(value, role, matrix.shape[1]), pandas_index(value))


def _stacked(named: list[tuple[str, Any]], role: str, skip_first: bool) -> Columns:
    names = [name for name, _ in named]
    vectors = [to_floats(values, name, skip_first) for name, values in named]
    if len({vector.shape for vector in vectors}) != 1 or vectors[0].ndim != 1:
        raise InputError(f"The columns {names} of {role} must be vectors of one length.")
    indexed = [(name, pandas_index(one)) for name, one in named if isinstance(one, pd.Series)]
    for name, index in indexed[1:]:
        check_aligned(indexed[0][1], index, f"{indexed[0][0]} and {name}")
    return Columns(np.column_stack(vectors), tuple(names), indexed[0][1] if indexed else None)


def to_floats(value: Any, name: str, skip_first: bool = False) -> np.ndarray:
    try:
        raw = np.asarray(plain_values(value))
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Pass a full table.") from None
    if raw.dtype.kind in "cmM":
        raise InputError(f"{name} holds {raw.dtype} values. Convert them to real numbers.")
    if raw.dtype.kind in "biuf":
        floats = raw.astype(np.float64)
    else:
        cells = pd.Series(raw.ravel(), dtype=object)
        cells = cells.map(lambda c: plain_digits(c).strip() or None if isinstance(c, str) else c)
        cells = cells.map(lambda cell: float(cell) if isinstance(cell, Fraction) else cell)
        numbers = pd.to_numeric(cells.astype(object), errors="coerce")
        text = np.flatnonzero(numbers.isna() & cells.notna())
        if skip_first and raw.size:
            text = text[text >= raw.size // len(raw)]
        if len(text):
            row = np.unravel_index(text[0], raw.shape or (1,))[0]
            raise InputError(
                f"{name} holds {cells[text[0]]!r} at position {row}, which is not a number. "
                "Correct it, or make it NaN and pass missing='drop'."
            )
        floats = numbers.to_numpy(np.float64, na_value=np.nan).reshape(raw.shape)
    if np.ma.isMaskedArray(value):
        floats[np.ma.getmaskarray(value)] = np.nan
    return floats
