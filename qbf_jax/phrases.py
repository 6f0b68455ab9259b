"""Numbers and lists in words, kept short however large the table is."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.text import literal

SHOWN = 10
LONGEST = 60
BLANK, MINUS = "\N{EN DASH}", "\N{MINUS SIGN}"
_MOST_NAMED = 5


def quoted(cell: object) -> str:
    """A cell in quotes, shortened, with its control characters spelt out."""
    text = str(cell)
    return literal(text if len(text) <= LONGEST else f"{text[:LONGEST]}...")


def listed(items: Sequence[object] | pd.Index, shown: int = SHOWN) -> str:
    """Such as "3, 7, 9", or "3, 7 and 40 more"."""
    rest = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return ", ".join(map(_plain, items[:shown])) + rest


def _plain(item: object) -> str:
    return f"({', '.join(map(str, item))})" if isinstance(item, tuple) else str(item)


def named_rows(rows: Sequence[object] | pd.Index) -> str:
    """Such as "row 3" or "rows 3, 7"."""
    return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows)}"


def cell_at(row: int, column: str, cell: object) -> str:
    """The opening of a message about one cell."""
    return f"Row {row}, column {column!r} holds {quoted(cell)}"


class Statement(NamedTuple):
    claim: str
    detail: str
    section: str = ""  # where the evidence is
    caution: bool = False


def number(value: Any, style: str = ".3f") -> str:
    return BLANK if pd.isna(value) else _with_minus(format(value, style).removesuffix("."))


def _with_minus(text: str) -> str:
    return MINUS + text[1:] if text.startswith("-") else text


def amount(value: float) -> str:
    """Four significant digits, or all the whole ones."""
    if not math.isfinite(value) or not 1e-4 <= abs(value) < 1e15:
        return number(value, "z.4g")
    decimals = max(0, 3 - math.floor(math.log10(abs(value))))
    return number(round(value, decimals), ",.15g")


def change(ratio: float, decimals: int = 0) -> str:
    """A ratio as a rise or a fall: 1.12 is +12%."""
    text = number(ratio - 1, f"+z,.{decimals}%")
    return text if text.strip("+0.%") else text[1:]


def span(lower: str, upper: str) -> str:
    return BLANK if BLANK in (lower, upper) else f"{lower} to {upper}"


def change_span(lower: float, upper: float, decimals: int = 0) -> str:
    return span(change(lower, decimals), change(upper, decimals))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(items: Sequence[str] | np.ndarray, most: int = _MOST_NAMED) -> str:
    """Such as "a, b and c", or "a, b and 40 more"."""
    names = list(items)
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most:,} more"]
    comma = "; " if any("," in name for name in items) else ", "
    return " and ".join(filter(None, [comma.join(names[:-1]), *names[-1:]]))


def bracketed(values: Any, write: Callable[[float], str]) -> str:
    """An estimate and any interval, such as "12 (9 to 15)"."""
    estimate, lower, upper = values
    return write(estimate) + ("" if math.isnan(lower) else f" ({span(write(lower), write(upper))})")


def percent(share: float) -> str:
    """With a decimal where a whole number would say too little."""
    return number(share, "z.1%" if 0 < abs(share) < 0.0995 else "z,.0%")
