"""Excel workbooks, new and old."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from qbf_jax.errors import InputError, suggest
from qbf_jax.tables.body import read_head, read_rows
from qbf_jax.tables.header import count_matches, likeliest_header
from qbf_jax.tables.libraries import import_extra, reading
from qbf_jax.tables.limits import check_limit
from qbf_jax.tables.phrases import listed, quoted
from qbf_jax.tables.table import Request, Row, Table


class Sheet(NamedTuple):
    name: str
    visible: bool
    rows: Callable[[], Iterator[Row]]


def read_xlsx(data: bytes, request: Request) -> Table:
    with reading("an Excel workbook"):
        _check_archive(data)
        openpyxl = import_extra("openpyxl", "excel")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        with closing(book):
            sheets = [
                Sheet(sheet.title, sheet.sheet_state == "visible", partial(_xlsx_rows, sheet))
                for sheet in book.worksheets
            ]
            return read_rows(_choose_sheet(sheets, request).rows(), request)


def read_xls(data: bytes, request: Request) -> Table:
    xlrd = import_extra("xlrd", "excel")
    with reading("an Excel workbook"):
        # Left alone, xlrd logs to standard output, where the results go.
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
        sheets = [
            Sheet(sheet.name, not sheet.visibility, partial(_xls_rows, sheet, xlrd))
            for sheet in book.sheets()
        ]
        return read_rows(_choose_sheet(sheets, request).rows(), request)


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "The file is a zip archive, but not an .xlsx workbook. "
                "Unpack it, or save the table as .xlsx or CSV."
            )
        check_limit("bytes", sum(member.file_size for member in archive.infolist()))


def _xlsx_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
    for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        check_limit("rows", number)
        yield number, ["" if cell is None else cell for cell in cells]


def _xls_rows(sheet: Any, xlrd: Any) -> Iterator[Row]:
    # xlrd gives dates, truth values and errors as numbers, which must not pass for data.
    convert = {
        xlrd.XL_CELL_DATE: partial(xlrd.xldate_as_datetime, datemode=sheet.book.datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
    }
    for number, cells in enumerate(sheet.get_rows(), start=1):
        yield number, [convert[c.ctype](c.value) if c.ctype in convert else c.value for c in cells]


def _choose_sheet(sheets: list[Sheet], request: Request) -> Sheet:
    if request.options.sheet is not None:
        return _named_sheet(sheets, str(request.options.sheet))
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
        )
    request.repairs.append(f"Read the sheet {quoted(best[0].name)}; --sheet chooses another.")
    return best[0]


def _matches(sheet: Sheet, request: Request) -> int:
    """How many of the requested columns a sheet has; an empty sheet ranks below all others."""
    header = likeliest_header(read_head(sheet.rows(), request), request)
    return -1 if header is None else count_matches(header[1], request.names)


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
