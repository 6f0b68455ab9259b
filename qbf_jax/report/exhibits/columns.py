"""A table that is made once: as text for a page, and with its unrounded numbers for a workbook."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.phrases import BLANK, amount, change, number, span
from qbf_jax.report.words import Names
from qbf_jax.text import free_name

_LONGEST_WORD = 14  # that a heading keeps whole; also the room for a bar or a text
_WIDEST_NAME = 40  # The first column grows no further, and breaks a longer one.


class Column(NamedTuple):
    heading: str
    cells: Sequence[Any]
    # A filter reads the unit, the period, tags and labels.
    kind: Literal["unit", "period", "tag", "label", "text", "number", "span", "bar"] = "number"
    values: Sequence[Any] = ()  # behind the cells: one array, or the two ends of a span


@dataclass
class Table:
    columns: list[Column]
    order: Sequence[int] | np.ndarray | None = None  # the rows to show; by default all
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        first, *others = self.columns
        self._order = range(len(first.cells)) if self.order is None else self.order
        filled = [one for one in others if len(one.cells) and self._says_something(one)]
        self.columns = [first, *filled]

    def _says_something(self, column: Column) -> bool:
        return any(column.cells[row] not in ("", BLANK) for row in self._order)

    @cached_property
    def rows(self) -> list[list[tuple[str, Any]]]:
        return [[(one.kind, one.cells[row]) for one in self.columns] for row in self._order]

    @cached_property
    def least_width(self) -> int:
        """In characters, if every line breaks where it can. It sets how the table is printed."""
        return sum(1 + _least_width(column) for column in self.columns)

    def frame(self) -> pd.DataFrame:
        """An interval's ends, and a heading that repeats, are named after the number before."""
        found: dict[str, Any] = {}
        uses, estimate = Counter(one.heading for one in self.columns), ""
        for heading, cells, kind, values in (one for one in self.columns if one.kind != "bar"):
            if kind == "span":
                names = [f"{estimate}: lower", f"{estimate}: upper"]
            elif uses[heading] > 1 and estimate:
                names = [f"{estimate}: {heading.lower()}"]
            else:
                names, estimate = [heading], heading if kind == "number" else estimate
            for name, own in zip(names, values or [cells], strict=True):
                found[free_name(name, found, "{}_")] = np.asarray(own, object)[list(self._order)]
        return pd.DataFrame(found)


def _least_width(column: Column) -> int:
    if column.kind in ("bar", "text"):
        return _LONGEST_WORD
    heading, cells = _longest_word([column.heading]), _longest_word(column.cells)
    if column.kind == "unit":
        cells = min(cells, _WIDEST_NAME)
    return max(min(heading, _LONGEST_WORD), cells)


def _longest_word(texts: Iterable[Any]) -> int:
    return max((len(word) for text in texts for word in str(text).split()), default=0)


def _floats(values: Iterable[Any]) -> np.ndarray:
    return np.array([np.nan if pd.isna(value) else value for value in values], float)


def numbers(heading: str, values: Iterable[Any], style: str = ".3f") -> Column:
    found = _floats(values)
    return Column(heading, [number(value, style) for value in found], values=[found])


def estimates(heading: str, values: Any, style: str = ".3f") -> list[Column]:
    """From the three rows of an estimate and its interval, like the two functions below."""
    return _with_any_interval(heading, list(map(_floats, values)), partial(number, style=style))


def changes(heading: str, values: Any, decimals: int = 1) -> list[Column]:
    """From ratios. Behind the cells, a change is the ratio less 1."""
    return _with_any_interval(heading, values, partial(change, decimals=decimals), less=1)


def amounts(heading: str, values: Any) -> list[Column]:
    return _with_any_interval(heading, values, amount)


def _with_any_interval(
    heading: str, values: Any, write: Callable[[float], str], less: float = 0
) -> list[Column]:
    """Of one row alone, the column has no interval."""
    rows = np.atleast_2d(np.asarray(values, float))
    texts, rows = [list(map(write, row)) for row in rows], rows - less
    columns = [Column(heading, texts[0], values=[rows[0]])]
    if len(rows) > 1:
        columns.append(Column("Interval", list(map(span, *texts[1:])), "span", list(rows[1:])))
    return columns


def who(names: Names, period: bool = True) -> list[Column]:
    columns = [Column(names.heading, names.cells.tolist(), "unit")]
    if period and names.period is not None:
        periods = [names.periods[code] for code in names.period]
        columns.append(Column(str(names.period_heading), periods, "period"))
    return columns
