"""A table as people read it: rounded numbers, printable text, and notes set apart."""

import math
import textwrap
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_integer_dtype

from qbf_jax.text import printable

MISSING = "NA"
# Significant digits of a column's largest value, and the fewest that its smallest may show.
DIGITS, FEWEST_DIGITS = 5, 3
MAX_DECIMALS = 7
MAX_FIXED = 1e12
NOTE_WIDTH = 100


class Column(NamedTuple):
    name: str
    cells: list[str]
    kind: Literal["number", "text", "note"]


def lay_out(frame: pd.DataFrame) -> tuple[list[Column], list[str]]:
    """The columns that hold anything, and the distinct notes. A note cell holds its number."""
    columns = []
    notes: dict[str, int] = {}
    held = [(name, values) for name, values in frame.items() if not _is_empty(values)]
    for name, values in held or frame.items():
        title = printable(str(name))
        if is_float_dtype(values):
            numbers = values.to_numpy(dtype=float, na_value=np.nan)
            columns.append(Column(title, _rounded(numbers), "number"))
        elif is_integer_dtype(values):
            columns.append(Column(title, _texts(values, MISSING), "number"))
        elif name != "note":
            columns.append(Column(title, _texts(values, MISSING), "text"))
        else:
            marks = [_marks(value, notes) for value in values]
            columns.append(Column(title, marks, "note"))
    return columns, list(notes)


def _marks(note: object, known: dict[str, int]) -> str:
    """A tuple is several notes."""
    texts = filter(None, _texts(note if isinstance(note, tuple) else [note], ""))
    return ",".join(map(str, sorted(known.setdefault(text, len(known) + 1) for text in texts)))


def _is_empty(values: pd.Series) -> bool:
    return all(isinstance(value, str | tuple) and not value for value in values.dropna())


def _texts(values: Iterable, missing: str) -> list[str]:
    return [missing if pd.isna(value) is True else printable(str(value)) for value in values]


def _rounded(values: np.ndarray) -> list[str]:
    decimals = _shared_decimals(np.abs(values[np.isfinite(values) & (values != 0)]))
    style = f"z.{DIGITS}g" if decimals is None else f"z.{decimals}f"
    return [MISSING if math.isnan(value) else format(value, style) for value in values]


def _shared_decimals(sizes: np.ndarray) -> int | None:
    """Decimals that suit a whole column, so that its points line up; None if no number does."""
    if not sizes.size:
        return 0
    largest, smallest = (math.floor(math.log10(size)) for size in (sizes.max(), sizes.min()))
    needed = max(DIGITS - 1 - largest, FEWEST_DIGITS - 1 - smallest, 0)
    if sizes.max() >= MAX_FIXED:
        return None
    for decimals in range(MAX_DECIMALS + 1):
        if decimals == needed or np.array_equal(sizes.round(decimals), sizes):
            return decimals
    return None


def render_terminal(frame: pd.DataFrame) -> str:
    columns, notes = lay_out(frame)
    lines = ["  ".join(row).rstrip() for row in zip(*map(_aligned, columns), strict=True)]
    if notes:
        lines.append("")
    for number, note in enumerate(notes, start=1):
        mark = f"[{number}] "
        lines += textwrap.wrap(
            mark + note, NOTE_WIDTH, subsequent_indent=" " * len(mark), break_on_hyphens=False
        )
    return "\n".join(lines) + "\n"


def _aligned(column: Column) -> list[str]:
    cells = [column.name, *column.cells]
    if column.kind == "note":
        cells[1:] = [cell and f"[{cell}]" for cell in column.cells]
    widths = [_width(cell) for cell in cells]
    widest = max(widths)
    gaps = (" " * (widest - width) for width in widths)
    return [
        gap + cell if column.kind == "number" else cell + gap
        for gap, cell in zip(gaps, cells, strict=True)
    ]


def _width(text: str) -> int:
    """Terminal cells: two for an East Asian character, none for an accent or a joiner."""
    if text.isascii():
        return len(text)
    spacing = (
        character for character in text if unicodedata.category(character) not in ("Mn", "Me", "Cf")
    )
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)
