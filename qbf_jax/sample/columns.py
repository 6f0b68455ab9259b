"""Arrays, Series and columns of a frame, turned into named float matrices."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, suggest


class Columns(NamedTuple):
    values: np.ndarray  # (rows, columns); missing values are NaN
    names: tuple[str, ...]
    labels: pd.Index | None


def column(data: Any, name: Any) -> Any:
    """One column of a pandas or Polars frame, or of a mapping."""
    if data is None:
        raise InputError(f"{name!r} looks like a column name, so pass its table as data=.")
    if not hasattr(data, "columns") and not hasattr(data, "keys"):
        raise InputError(
            f"data must be a pandas or Polars DataFrame, or a dict; got {type(data).__name__}."
        )
    known = list(data.columns if hasattr(data, "columns") else data.keys())
    if name not in known:
        hint = suggest(name, known) or f" The columns are {', '.join(map(repr, known[:30]))}."
        raise InputError(f"There is no column {name!r}.{hint}")
    if known.count(name) > 1:
        raise InputError(f"Several columns are named {name!r}. Rename all but one.")
    return data[name]


def pandas_index(value: Any) -> pd.Index | None:
    return value.index if isinstance(value, pd.Series | pd.DataFrame) else None


def check_aligned(first: pd.Index | None, second: pd.Index | None, roles: str) -> None:
    """Refuse two pandas objects that hold the same rows in different orders."""
    if first is None or second is None or first.equals(second):
        return
    if len(first) == len(second) and first.isin(second).all():
        raise InputError(f"{roles} have the same index in different orders. Align them first.")


def read_columns(value: Any, data: Any, role: str) -> Columns:
    """`value` as a matrix: column names of `data`, a frame, a Series or an array."""
    if value is None:
        raise InputError(f"{role} is missing. Pass an array, or column names with data=.")
    if isinstance(value, str):
        value = [value]
    if _are_names(value):
        return _from_named(list(value), data)
    if hasattr(value, "columns"):
        return _from_named(list(value.columns), value)
    name = getattr(value, "name", None)
    stem = name if isinstance(name, str) and name else role
    values = _to_floats(value, stem)
    if values.ndim not in (1, 2) or 0 in values.shape[1:]:
        raise InputError(f"{role} must have shape (n,) or (n, p); got {values.shape}.")
    matrix = values[:, None] if values.ndim == 1 else values
    width = matrix.shape[1]
    names = (stem,) if width == 1 else tuple(f"{stem}{j + 1}" for j in range(width))
    return Columns(matrix, names, pandas_index(value))


def _are_names(value: Any) -> bool:
    listed = isinstance(value, list | tuple | pd.Index) and len(value) > 0
    return listed and all(isinstance(item, str) for item in value)


def _from_named(names: list[Any], data: Any) -> Columns:
    if len(set(names)) < len(names):
        raise InputError(f"A column is listed twice in {names}. List each once.")
    vectors = [_to_floats(column(data, name), str(name)) for name in names]
    if len({vector.shape for vector in vectors}) != 1 or vectors[0].ndim != 1:
        raise InputError(f"The columns {names} must be vectors of one length.")
    return Columns(np.column_stack(vectors), tuple(map(str, names)), pandas_index(data))


def _to_floats(value: Any, name: str) -> np.ndarray:
    try:
        raw = np.asarray(value)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Pass a full table.") from None
    if raw.dtype.kind in "cmM":
        raise InputError(f"{name} holds {raw.dtype} values. Convert them to real numbers.")
    if raw.dtype.kind in "biuf":
        floats = raw.astype(np.float64)
    else:
        cells = pd.Series(raw.ravel(), dtype=object)
        numbers = pd.to_numeric(cells, errors="coerce")
        text = np.flatnonzero(numbers.isna() & cells.notna())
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
