"""Tables as the sheets of an Excel workbook, in which text stays text."""

import math
import re
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.export.files import atomic_path
from qbf_jax.export.records import Value, plain_rows

MAX_ROWS, MAX_CHARACTERS = 1_048_575, 32_767
_NARROWEST, _WIDEST = 11, 100
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def check_workbook_library() -> None:
    if find_spec("openpyxl") is None:
        raise InputError(
            "Writing .xlsx needs the 'excel' extra. In the qbf_jax checkout, run "
            'pip install ".[excel]", or write CSV.'
        )


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: str | Path, wrap: str = "") -> None:
    """A sheet for each frame, without its index. Long text wraps on the sheet named by `wrap`."""
    check_workbook_library()
    contents = {title: _checked_rows(frame) for title, frame in sheets.items()}
    with atomic_path(path) as temporary:  # Filling the sheets already writes to the disk.
        _filled_book(contents, wrap).save(temporary)


def _filled_book(contents: Mapping[str, list[tuple[Value, ...]]], wrap: str) -> Any:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    heading = {"font": Font(bold=True)}
    for title, (names, *rows) in contents.items():
        sheet = book.create_sheet(title)
        for number, values in enumerate(zip(names, *rows[:1000], strict=True), start=1):
            longest = max(len(value) if isinstance(value, str) else 0 for value in values)
            width = min(max(longest + 4, _NARROWEST), _WIDEST)
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(names))}{len(rows) + 1}"
        body = {"alignment": Alignment(wrap_text=True, vertical="top")} if title == wrap else {}
        sheet.append([_cell(sheet, name, heading) for name in names])
        for row in rows:
            sheet.append([_cell(sheet, value, body) for value in row])
    return book


def _checked_rows(frame: pd.DataFrame) -> list[tuple[Value, ...]]:
    if len(frame) > MAX_ROWS:
        raise InputError(f"A sheet holds {MAX_ROWS:,} rows; got {len(frame):,}. Write CSV.")
    rows = [tuple(map(str, frame.columns)), *plain_rows(frame)]
    if any(isinstance(cell, str) and len(cell) > MAX_CHARACTERS for row in rows for cell in row):
        raise InputError(f"A cell of a workbook holds {MAX_CHARACTERS:,} characters. Write CSV.")
    return rows


def _escaped(text: str) -> str:
    """A spreadsheet would show the text _x000D_ as a carriage return."""
    guarded = _LIKE_AN_ESCAPE.sub("_x005F_", text)
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], guarded)


def _cell(sheet: Any, value: Value, style: dict[str, Any]) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, float) and math.isinf(value):
        value = str(value)
    if value == "" or not (isinstance(value, str) or style):
        return None if value == "" else value
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _escaped(value))
        # Left alone, "=A1" would be a formula and "#N/A" an error. The prefix survives an edit.
        cell.data_type = "s"
        if value.lstrip().startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True
    else:
        cell = WriteOnlyCell(sheet, value)
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell
