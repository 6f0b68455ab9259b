"""A table in aligned columns, for a terminal."""

import textwrap
import unicodedata

import pandas as pd

from qbf_jax.export.display import Column, lay_out

NOTE_WIDTH = 100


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
    body = (
        [cell and f"[{cell}]" for cell in column.cells] if column.kind == "note" else column.cells
    )
    cells = [column.name, *body]
    widths = [_width(cell) for cell in cells]
    widest = max(widths)
    gaps = (" " * (widest - width) for width in widths)
    return [
        gap + cell if column.kind == "number" else cell + gap
        for gap, cell in zip(gaps, cells, strict=True)
    ]


def _width(text: str) -> int:
    """Terminal cells: two for an East Asian character, none for a combining accent."""
    if text.isascii():
        return len(text)
    spacing = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)
