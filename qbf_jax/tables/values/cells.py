"""What every file format is asked for, and what it hands back."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qbf_jax.errors import InputError
from qbf_jax.tables.options import ReadOptions
from qbf_jax.tables.values.notation import looks_like_number

# A row's number as a spreadsheet would show it, and its cells.
Row = tuple[int, list[Any]]

# Far above real use: they stop a wrong file, not a big study.
LIMITS = {"bytes": 500_000_000, "rows": 5_000_000, "columns": 20_000}
GLIMPSED_ROWS = 60

_MISSING = {"", "?", ".", "..", ":", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"}
_FLAGGED_COLON = re.compile(r": ?[bcdefnprsuz]{1,3}")  # Eurostat's, with the reason


@dataclass(frozen=True)
class Request:
    """The columns to read. Readers add a sentence to `repairs` for each thing they mend."""

    numbers: Sequence[str]
    flags: Sequence[str]
    labels: Sequence[str]
    options: ReadOptions
    repairs: list[str] = field(default_factory=list)
    titles: dict[str, str] = field(default_factory=dict)  # Of the columns asked for by position.
    part: int = 0  # Which period's sheet or columns to read...
    parts: list[str] = field(default_factory=list)  # ...among those that the reader found.

    @property
    def names(self) -> list[str]:
        return [*self.numbers, *self.flags, *self.labels]

    def choose_part(self, labels: Sequence[str]) -> int:
        self.parts[:] = labels
        return self.part


class Categories(NamedTuple):
    """The labels that a file declares for a column. None of them means a missing value."""

    codes: dict[str, float]
    ordered: bool
    complete: bool = True  # False if some labels are only the stored numbers


@dataclass(frozen=True)
class Cells:
    """The requested columns, their cells still as the file has them; an empty one is ""."""

    rows: list[int]
    columns: dict[str, list[Any]]
    captions: list[str]  # What each row calls itself: a firm's name, or "Total".
    comma_separated: bool = False
    positions: dict[str, int] = field(default_factory=dict)  # Of the columns in their sheet.
    categories: dict[str, Categories] = field(default_factory=dict)
    glimpse: dict[str, list[Any]] = field(default_factory=dict)  # The columns not asked for...
    glimpsed_rows: Sequence[int] = ()  # ...in these few rows.


def check_limit(unit: str, count: int) -> None:
    if count > LIMITS[unit]:
        raise InputError(
            f"The table is over the limit of {LIMITS[unit]:,} {unit}. "
            "Save the rows and columns that you need to a smaller file."
        )


def is_missing(text: str) -> bool:
    text = text.strip().lower()
    return text in _MISSING or (text[0] == ":" and _FLAGGED_COLON.fullmatch(text) is not None)


def is_words(cell: object) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and not looks_like_number(cell)


def filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if str(cell).strip()]
