"""CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from qbf_jax.errors import InputError
from qbf_jax.tables.formats.encoding import to_utf8
from qbf_jax.tables.layout.body import read_rows
from qbf_jax.tables.layout.header import likeliest_header, search_depth
from qbf_jax.tables.layout.row_names import TITLE, lacks_first_title
from qbf_jax.tables.layout.titles import count_matches
from qbf_jax.tables.values.cells import Cells, Request, Row, check_limit, filled
from qbf_jax.tables.values.notation import is_number, looks_like_number

# Commas and spaces also occur inside numbers and names, so they lose a tie.
_DELIMITERS = "\t;|,\uff0c "
_MARKUP = re.compile(r'\s*(<[?!]|<html|<table|\[\s*[{\[]|\{\s*")', re.IGNORECASE)
_SAMPLE_CHARACTERS = 1_000_000


def read_delimited(data: bytes, request: Request) -> Cells:
    data = to_utf8(data, request).removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z.
    check_limit("rows", data.count(b"\n") - 1)
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    sample = text.read(_SAMPLE_CHARACTERS)
    text.seek(0)
    if _MARKUP.match(sample):
        raise InputError("The file holds JSON, XML or HTML. Save the table as CSV or .xlsx.")
    lines = list(islice(io.StringIO(sample, newline=""), search_depth(request)))
    delimiter = request.options.delimiter or _find_delimiter(sample, lines, request)
    rows = _split(text, delimiter)
    if lacks_first_title(head := _head(lines, delimiter), lines, delimiter, request):
        rows = _with_first_title(rows, head[0][0])
        request.repairs.append(
            "The header has one name too few, as R's write.table leaves it. Took the first "
            f"column for the rows' names, as {TITLE!r}."
        )
    table = read_rows(rows, request, delimiter)
    return replace(table, comma_separated=delimiter == ",")


def _head(lines: list[str], delimiter: str) -> list[Row]:
    head: list[Row] = []
    with suppress(InputError):  # A wrong delimiter may well upset the quoting.
        head.extend(row for row in _split(lines, delimiter) if filled(row[1]))
    return head


def _with_first_title(rows: Iterable[Row], header: int) -> Iterator[Row]:
    return ((number, [TITLE, *cells] if number == header else cells) for number, cells in rows)


def _find_delimiter(sample: str, lines: list[str], request: Request) -> str:
    """The one that reveals the requested names and splits the rows as it splits the header."""

    def merit(delimiter: str) -> tuple[bool, int, int, bool]:
        head = _head(lines, delimiter)
        if lacks_first_title(head, lines, delimiter, request):
            head = list(_with_first_title(head, head[0][0]))
        number, names = likeliest_header(head, request) or (0, [])
        width = _width(names, delimiter)
        alike = sum(_width(cells, delimiter) == width > 1 for row, cells in head if row > number)
        # Spaces split any title into words, and those may well be the names of the columns.
        plausible = delimiter != " " or alike + 1 > len(head) / 2
        # Without a header, "1,5 250,5" splits as evenly at its commas as at its space.
        numeric = all(is_number(c) and " " not in c for _, cells in head for c in filled(cells))
        return plausible, count_matches(names, request), alike, numeric

    return max([each for each in _DELIMITERS if each in sample] or ",", key=merit)


def _width(cells: list[str], delimiter: str) -> int:
    """Spaces that pad a line make no cell."""
    return len(filled(cells) if delimiter == " " else cells)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = last_line = 0
    try:
        for number, cells in enumerate(reader, start=1):
            if reader.line_num > last_line + 1 and _swallows_rows(cells, delimiter):
                raise InputError(
                    f'Row {number} opens a quotation mark (") that takes in the rows after it. '
                    "Close or remove it."
                )
            last_line = reader.line_num
            yield number, cells
    except csv.Error:
        raise InputError(
            f"Row {number + 1} has a cell of over {csv.field_size_limit():,} characters. "
            'Look for a quotation mark (") that is never closed.'
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell that runs over several lines holds other firms rather than an address."""
    for cell in cells:
        if len(cell.splitlines()) > 1 and cell.count(delimiter) >= len(cells) - 1:
            pieces = [piece for line in cell.splitlines() for piece in line.split(delimiter)]
            if sum(map(looks_like_number, pieces)) >= 2:
                return True
    return False
