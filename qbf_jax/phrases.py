"""Pieces of the messages about a table, kept short however large it is."""

from collections.abc import Sequence

import pandas as pd

from qbf_jax.text import literal

SHOWN = 10
LONGEST = 60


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
