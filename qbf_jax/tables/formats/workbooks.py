"""Excel workbooks, new and old."""

import io
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from qbf_jax.errors import InputError, suggest
from qbf_jax.phrases import listed, quoted
from qbf_jax.tables.formats.libraries import import_extra, reading
from qbf_jax.tables.layout.body import read_head, read_rows
from qbf_jax.tables.layout.header import likeliest_header
from qbf_jax.tables.layout.titles import count_matches
from qbf_jax.tables.values.cells import Cells, Request, Row, check_limit

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_ESCAPE = re.compile(r"_x(005[Ff]|00[01][0-9A-Fa-f]|FFF[EF])_")
_SHARED_TEXTS = "xl/sharedStrings.xml"

# A merged cell's column, counted from 0, and its first and last rows.
Merge = tuple[int, int, int]


class Sheet(NamedTuple):
    name: str
    visible: bool
    rows: Callable[[], Iterator[Row]]
    merges: Callable[[], list[Merge]]


def read_xlsx(data: bytes, request: Request) -> Cells:
    with reading("an Excel workbook"):
        data = _prepared_archive(data)
        openpyxl = import_extra("openpyxl", "excel")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        with closing(book):
            return _read_book([_xlsx_sheet(sheet) for sheet in book.worksheets], request)


def read_xls(data: bytes, request: Request) -> Cells:
    xlrd = import_extra("xlrd", "excel")
    with reading("an Excel workbook"):
        # Left alone, xlrd logs to standard output, where the results go.
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        return _read_book([_xls_sheet(sheet, xlrd) for sheet in book.sheets()], request)


def _read_book(sheets: list[Sheet], request: Request) -> Cells:
    """A merged cell labels all its rows. A merged quantity belongs to no one row, and stays put."""
    sheet = _choose_sheet(sheets, request)
    table = read_rows(sheet.rows(), request)
    names = [*request.flags, *request.labels]
    merges = sheet.merges() if names else []
    for name in names:
        cells, count = table.columns[name], 0
        for column, first, last in merges:
            top, end = bisect_left(table.rows, first), bisect_right(table.rows, last)
            if column == table.positions[name] and end > top and table.rows[top] == first:
                cells[top:end] = [cells[top]] * (end - top)
                count += end - top - 1
        if count:
            request.repairs.append(
                f"Gave the value of a merged cell in column {quoted(name)} to {count:,} rows "
                "below it."
            )
    return table


def _prepared_archive(data: bytes) -> bytes:
    """A workbook within the limits, in a form whose escapes openpyxl keeps."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "The file is a zip archive, but not an .xlsx workbook. "
                "Unpack it, or save the table as .xlsx or CSV."
            )
        check_limit("bytes", sum(member.file_size for member in archive.infolist()))
        if _SHARED_TEXTS not in archive.namelist() or b"x005F_" not in archive.read(_SHARED_TEXTS):
            return data
        # openpyxl drops _x005F_ from shared texts, but not its lower-case form.
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as changed:
            for name in archive.namelist():
                changed.writestr(name, archive.read(name).replace(b"_x005F_", b"_x005f_"))
    return copy.getvalue()


def _unescaped(cell: Any) -> Any:
    """A workbook writes a carriage return as _x000D_, and a true "_x" as _x005F_x."""
    if isinstance(cell, str) and "_x" in cell:
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), cell)
    return "" if cell is None else cell


def _xlsx_sheet(sheet: Any) -> Sheet:
    from openpyxl.utils import range_boundaries

    def rows() -> Iterator[Row]:
        # Some programs record a wrong size, which would cut the table short.
        sheet.reset_dimensions()
        for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
            check_limit("rows", number)
            yield number, [_unescaped(cell) for cell in cells]

    def merges() -> list[Merge]:
        # The streaming reader skips merged ranges, and the other one holds every cell in memory.
        with sheet._get_source() as source:
            ranges = [range_boundaries(found.decode()) for found in _MERGED.findall(source.read())]
        return [(left - 1, top, bottom) for left, top, _, bottom in ranges]

    return Sheet(_unescaped(sheet.title), sheet.sheet_state == "visible", rows, merges)


def _xls_sheet(sheet: Any, xlrd: Any) -> Sheet:
    # xlrd gives dates, truth values and errors as numbers, which must not pass for data.
    casts = {
        xlrd.XL_CELL_DATE: partial(xlrd.xldate_as_datetime, datemode=sheet.book.datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
    }

    def rows() -> Iterator[Row]:
        for number, cells in enumerate(sheet.get_rows(), start=1):
            yield number, [casts[c.ctype](c.value) if c.ctype in casts else c.value for c in cells]

    merges = [(left, top + 1, end) for top, end, left, _ in sheet.merged_cells]
    return Sheet(sheet.name, not sheet.visibility, rows, lambda: merges)


def _choose_sheet(sheets: list[Sheet], request: Request) -> Sheet:
    if request.options.sheet is not None:
        return _named_sheet(sheets, str(request.options.sheet))
    if request.options.periods_from == "sheets":
        return _sheet_of_period(sheets, request)
    if len(sheets) == 1:
        return sheets[0]
    visible = [sheet for sheet in sheets if sheet.visible] or sheets
    merits = [_matches(sheet, request) for sheet in visible]
    best = [sheet for sheet, merit in zip(visible, merits, strict=True) if merit == max(merits)]
    if len(best) > 1 and max(merits) >= 0:
        names = listed([quoted(sheet.name) for sheet in best])
        amount = {len(request.names): "all", 0: "none"}.get(max(merits), "only some")
        raise InputError(
            f"The sheets {names} each have {amount} of the columns "
            f"{listed([repr(name) for name in request.names])}. Choose one with --sheet."
            + " If each is a period of a panel, give --periods-from sheets."
            * (max(merits) > 0)
        )
    request.repairs.append(f"Read the sheet {quoted(best[0].name)}; --sheet chooses another.")
    return best[0]


def _sheet_of_period(sheets: list[Sheet], request: Request) -> Sheet:
    """A sheet with none of the quantities holds notes. One with only some is an error later."""
    wanted = replace(request, flags=(), labels=())
    by_position = all(name.isdecimal() for name in request.numbers)
    found = [one for one in sheets if one.visible and _matches(one, wanted) + by_position > 0]
    if not found:
        raise InputError(f"No sheet has the columns {listed(list(map(quoted, request.numbers)))}.")
    if others := [quoted(sheet.name) for sheet in sheets if sheet not in found]:
        request.repairs.append(
            f"Left out the sheets that are hidden or lack the columns: {listed(others)}."
        )
    return found[request.choose_part([sheet.name.strip() for sheet in found])]


def _matches(sheet: Sheet, request: Request) -> int:
    """How many of the requested columns a sheet has; an empty sheet ranks below all others."""
    header = likeliest_header(read_head(sheet.rows(), request), request)
    return -1 if header is None else count_matches(header[1], request)


def _named_sheet(sheets: list[Sheet], wanted: str) -> Sheet:
    by_position = {str(position): sheet for position, sheet in enumerate(sheets, start=1)}
    known = by_position | {sheet.name.strip().casefold(): sheet for sheet in sheets}
    if (sheet := known.get(wanted.strip().casefold())) is None:
        names = [sheet.name for sheet in sheets]
        raise InputError(
            f"--sheet: there is no sheet {wanted!r}.{suggest(wanted, names)} "
            f"The sheets are {listed([quoted(name) for name in names])}."
        )
    return sheet
