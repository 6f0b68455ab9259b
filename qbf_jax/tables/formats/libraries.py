"""The libraries that read binary formats: their failures in plain words, their frames as cells."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.phrases import quoted
from qbf_jax.tables.values.cells import GLIMPSED_ROWS, Cells


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"Reading this file needs the {extra!r} extra. In the qbf_jax checkout, run "
            f'pip install ".[{extra}]", or save the table as CSV.'
        ) from None


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """A damaged file can make a library raise nearly anything, hence the wide net."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"Cannot read the file as {kind}: {quoted(error)}. It may be damaged or protected "
            "by a password. Save it again, or as CSV."
        ) from error


def cells_of_frame(
    frame: pd.DataFrame, titles: dict[str, str], caption: list[str], spare: pd.DataFrame
) -> Cells:
    """`spare` holds the columns that were not asked for."""
    step = 1 + len(spare) // GLIMPSED_ROWS
    return Cells(
        rows=list(range(1, len(frame) + 1)),
        columns={name: _cells(frame[title]) for name, title in titles.items()},
        captions=list(map(str, _cells(frame[caption[0]]))) if caption else [""] * len(frame),
        glimpse={str(title): _cells(values) for title, values in spare.iloc[::step].items()},
        glimpsed_rows=list(range(1, len(spare) + 1, step)),
    )


def _cells(column: pd.Series) -> list[Any]:
    if column.dtype == np.float32:
        # Stata's usual type. Widened bit for bit, its 0.1 would lie above a requested level of 0.1.
        column = pd.Series(column.to_numpy().astype(str).astype(float))
    return column.astype(object).where(column.notna(), "").tolist()
