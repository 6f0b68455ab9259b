"""From the rows of a text file or a worksheet to the requested columns."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, takewhile
from typing import Any

from qbf_jax.errors import InputError
from qbf_jax.phrases import listed, named_rows, quoted
from qbf_jax.tables.layout.header import choose_header, search_depth
from qbf_jax.tables.values.cells import (
    GLIMPSED_ROWS,
    LIMITS,
    Cells,
    Request,
    Row,
    check_limit,
    filled,
    is_missing,
    is_words,
)
from qbf_jax.tables.values.labels import as_label
from qbf_jax.tables.values.notation import is_number, is_unit, looks_like_number, split_currency

_MAX_FOOTNOTES, _MAX_UNIT_ROWS = 20, 3
_FOOTNOTE = re.compile(r"\s*(#\s|\*+\s|(sources?|notes?)\s*:)", re.IGNORECASE)


def read_head(rows: Iterator[Row], request: Request) -> list[Row]:
    """Take from `rows` the non-empty ones among which the header must be."""
    return list(islice((row for row in rows if filled(row[1])), search_depth(request)))


def read_rows(rows: Iterator[Row], request: Request, delimiter: str | None = None) -> Cells:
    """Only the requested cells are kept, so a wide file costs little memory."""
    head = read_head(rows, request)
    header, positions = choose_header(head, request)
    below = [row for row in head if row[0] > header[0]]
    numbers = [positions[name] for name in request.numbers]
    below = _without_units(below, numbers, request)
    # A firm may equal a header of numbers, so only a heading with words counts as repeated.
    top = [cells for number, cells in head if header[0] <= number < (below or head)[0][0]]
    headings = [cells for cells in top if any(map(is_words, cells))]
    body = _without_repeats(chain(below, rows), headings, request)
    if len(filled(header[1])) > 1:
        body = _without_footnotes(body, numbers, request)
    # Cells of a worksheet cannot slip sideways, so there a short row only ends early.
    width = len(header[1])
    body = _padded(body, width) if delimiter is None else _checked(body, header, delimiter)

    first = below[0][1][:width] if below else []
    caption_at = next((i for i, cell in enumerate(first) if is_words(cell)), 0)
    table = Cells([], {name: [] for name in positions}, [], positions=positions)
    columns = [(table.columns[name], position) for name, position in positions.items()]
    seen: list[Row] = []
    step = 1
    for count, (number, cells) in enumerate(islice(body, LIMITS["rows"] + 1)):
        table.rows.append(number)
        table.captions.append(str(cells[caption_at] or next(filter(None, cells), "")))
        for column, position in columns:
            column.append(cells[position])
        if count % step == 0:
            seen.append((number, cells))
            # They stay evenly spread over a table of any length.
            if len(seen) == 2 * GLIMPSED_ROWS:
                seen, step = seen[::2], 2 * step
    check_limit("rows", len(table.rows))
    taken = set(positions.values())
    glimpse = {
        as_label(title): [cells[place] if place < len(cells) else "" for _, cells in seen]
        for place, title in enumerate(header[1])
        if place not in taken and as_label(title)
    }
    return replace(table, glimpse=glimpse, glimpsed_rows=[number for number, _ in seen])


def _without_units(rows: list[Row], numbers: list[int], request: Request) -> list[Row]:
    """Leave out the units, or a longer description, between the header and the first firm."""

    # "NOK 1000" is a unit, unless the firms' amounts are written in that way too.
    later = (cells for _, cells in rows[min(_MAX_UNIT_ROWS, len(rows) - 1) :])
    amounts = {str(cells[i]).strip() for cells in later for i in numbers if i < len(cells)}
    currencies = {split_currency(amount)[1] for amount in amounts} - {""}

    def holds_units(row: Row) -> bool:
        cells = [str(row[1][i]).strip() for i in numbers if i < len(row[1])]
        written = [cell for cell in cells if not is_missing(cell)]
        if any(split_currency(cell)[1] in currencies for cell in written):
            return False
        return bool(written) and all(map(is_unit, written)) and not any(map(is_number, row[1]))

    units = list(takewhile(holds_units, rows))
    if not 0 < len(units) <= _MAX_UNIT_ROWS or len(units) == len(rows):
        return rows
    shown = listed([quoted(cell) for cell in filled(units[0][1])], 3)
    request.repairs.append(
        f"Skipped {named_rows([number for number, _ in units])} under the header, as units and "
        f"not a firm ({shown})."
    )
    return rows[len(units) :]


def _without_repeats(rows: Iterable[Row], headings: list[Any], request: Request) -> Iterator[Row]:
    """Leave out empty rows, and the repeated headers of files that were joined end to end."""
    repeats = []
    for row in rows:
        cells = row[1]
        if cells in headings:
            repeats.append(row[0])
        elif cells and (str(cells[0]).strip() or filled(cells)):
            yield row
    if repeats:
        request.repairs.append(f"Skipped a repeat of the header in {named_rows(repeats)}.")


def _without_footnotes(rows: Iterator[Row], numbers: list[int], request: Request) -> Iterator[Row]:
    foot = deque(islice(rows, _MAX_FOOTNOTES))
    for row in rows:
        foot.append(row)
        yield foot.popleft()
    notes: list[Row] = []
    while foot and _is_footnote(foot[-1][1], numbers):
        notes.insert(0, foot.pop())
    if notes:
        request.repairs.append(
            f"Skipped the text without numbers in {named_rows([number for number, _ in notes])} "
            f"at the foot of the table ({quoted(filled(notes[0][1])[0])})."
        )
    yield from foot


def _is_footnote(cells: list[Any], numbers: list[int]) -> bool:
    first, *others = filled(cells)
    if not others:
        return is_words(first) and not re.search(r"\d[;,|\t]\s*\d+([.,]\d+)?$", first)
    has_data = all(i < len(cells) and looks_like_number(cells[i]) for i in numbers)
    return not has_data and _FOOTNOTE.match(str(first)) is not None


def _padded(rows: Iterable[Row], width: int) -> Iterator[Row]:
    return ((number, cells + [""] * (width - len(cells))) for number, cells in rows)


def _checked(rows: Iterable[Row], header: Row, delimiter: str) -> Iterator[Row]:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    width = len(header[1])
    named = max(i for i, name in enumerate(header[1]) if name.strip()) + 1
    overlong: Row | None = None
    may_end_empty = False
    for row in rows:
        cells = row[1]
        if len(cells) == width:
            may_end_empty = may_end_empty or not cells[named - 1]
        elif len(cells) < named or filled(cells[named:]):
            raise _ragged(row, header, delimiter)
        elif len(cells) > width and cells[named - 1]:
            overlong = overlong or row
        yield row
    # A spare delimiter at the end is harmless, unless it could be an empty last cell pushed along.
    if overlong and may_end_empty:
        raise _ragged(overlong, header, delimiter)


def _ragged(row: Row, header: Row, delimiter: str) -> InputError:
    count, width = len(row[1]), len(header[1])
    counted = header[1][0] == "1" and all(map(str.isdecimal, filled(header[1])))
    model = "the first row" if counted else f"the header in row {header[0]}"
    remedy = (
        f"Name every column, put quotes round any cell that contains {delimiter!r}"
        if count > width
        else f"Keep a {delimiter!r} for each empty cell"
    )
    return InputError(
        f"Row {row[0]} has {count} cell{'s' * (count != 1)}, but {model} has {width}: "
        f"{quoted(delimiter.join(row[1]))}. {remedy}, or give the right --delimiter."
    )
