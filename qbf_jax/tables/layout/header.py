"""Finding the header row."""

from collections.abc import Sequence
from itertools import takewhile, zip_longest
from statistics import median_low

from qbf_jax.errors import InputError
from qbf_jax.phrases import listed, named_rows, quoted
from qbf_jax.tables.layout import titles
from qbf_jax.tables.values.cells import LIMITS, Request, Row, check_limit, filled, is_missing
from qbf_jax.tables.values.labels import as_label
from qbf_jax.tables.values.notation import is_number, looks_like_number

_SEARCHED_ROWS, _HEADER_ROWS = 100, 3
_YEARS = range(1900, 2101)


def search_depth(request: Request) -> int:
    """How many rows from the top are enough to find the header."""
    return _SEARCHED_ROWS + min(request.options.header_row or 0, LIMITS["rows"])


def likeliest_header(head: Sequence[Row], request: Request) -> Row | None:
    """Among the first non-empty rows, the one with most of the requested names."""
    given = request.options.header_row
    candidates = [i for i, row in enumerate(head) if given in (None, row[0])]
    if not candidates:
        return None
    check_limit("columns", max(len(cells) for _, cells in head))
    usual = median_low(len(filled(cells)) for _, cells in head)

    def merit(row: Row) -> tuple[int, bool]:
        # A title fills fewer cells than the rows below it; a header may leave one corner empty.
        return titles.count_matches(row[1], request), len(filled(row[1])) >= max(usual - 1, 2)

    plain = max((head[i] for i in candidates), key=merit)
    joined = [row for i in candidates for row in _with_rows_above(head, i, request)]
    return max([plain, *joined], key=lambda row: titles.count_matches(row[1], request))


def _with_rows_above(head: Sequence[Row], place: int, request: Request) -> list[Row]:
    """A header of several rows: a cell merged downwards has its text in the first of them."""
    number, cells = head[place]
    above = [row[1] for row in head[max(place - _HEADER_ROWS + 1, 0) : place]][::-1]
    is_wide = request.options.periods_from == "columns"
    if not above or (not is_wide and any(map(is_number, cells))):
        return []
    columns = zip_longest(cells, *above, fillvalue="")
    merged = [next(iter(filled(column)), "") for column in columns]
    if not is_wide:
        return [(number, merged)]
    # A year stands once over the columns that it spans, or a variable over its years.
    spread = [*map(as_label, above[0]), *[""] * len(cells)]
    for at in range(1, len(spread)):
        spread[at] = spread[at] or spread[at - 1]
    joined = [
        f"{upper} {as_label(cell)}".strip() if filled([cell]) else whole
        for whole, cell, upper in zip(merged, [*cells, *[""] * len(merged)], spread, strict=False)
    ]
    return [(number, merged), (number, joined)]


def choose_header(head: Sequence[Row], request: Request) -> tuple[Row, dict[str, int]]:
    """The header and the position of each requested column. Rows above it are reported.

    A table without a header gets one of positions, numbered as the row before its first.
    """
    given = request.options.header_row
    header = likeliest_header(head, request)
    if header is None:
        raise InputError(
            f"--header-row {given}: that row is empty. Give the row of names, counting from 1."
            if given
            else "The table is empty. It needs a row of names and a row for each firm."
        )
    above = [row for row in head if row[0] < header[0]]
    if given is None and (request.options.no_header or _is_data(header, head, request)):
        return _header_of_positions(header, above, request)
    positions = titles.find_columns(header[1], request)
    for number, cells in above if given is None and header in head else ():
        values = [cells[positions[n]] for n in request.numbers if positions[n] < len(cells)]
        if len(values) > 1 and all(map(looks_like_number, values)):
            raise InputError(
                f"Row {header[0]} looks like the header, but row {number} above it holds numbers. "
                f"Give --header-row {header[0]} to skip all that is above it."
            )
    if header not in head:
        request.repairs.append(
            f"Took row {header[0]} as the header, with the names above it, as in merged cells."
        )
    elif above and given is None:
        request.repairs.append(
            f"Took row {header[0]} as the header and skipped {named_rows([n for n, _ in above])} "
            f"above it ({quoted(filled(above[0][1])[0])})."
        )
    return header, positions


def _is_data(row: Row, head: Sequence[Row], request: Request) -> bool:
    """Whether the likeliest header is the first firm of a table that has none."""
    cells = [as_label(cell) for cell in row[1]]
    if any(titles.position_of(name, len(cells)) is None for name in request.names):
        return False
    values = [cells[int(name) - 1] for name in request.numbers]
    if not all(looks_like_number(value) or is_missing(value) for value in values):
        return False
    numbers = list(filter(is_number, cells))
    start = int(numbers[0]) if numbers and numbers[0].isdecimal() else -1
    if len(numbers) < 2 or numbers != [str(start + i) for i in range(len(numbers))]:
        return True
    # Programs name columns 0, 1, 2, and people by year. Among whole numbers, 1, 2 is likely a firm.
    below = (as_label(cell) for _, others in head for cell in others)
    whole = all(text.isdecimal() for text in below if is_number(text))
    if start == 0 or start in _YEARS or (start == 1 and not whole):
        request.repairs.append(
            f"Took row {row[0]} ({listed(cells, 4)}) as the header. If it is a firm, give "
            "--no-header."
        )
        return False
    return True


def _header_of_positions(
    first: Row, above: list[Row], request: Request
) -> tuple[Row, dict[str, int]]:
    number, cells = first
    width = max(i for i, cell in enumerate(cells) if str(cell).strip()) + 1
    if wrong := [name for name in request.names if titles.position_of(name, len(cells)) is None]:
        raise InputError(
            f"Without a header, columns are named by position, from 1 to {width}; got {wrong[0]!r}."
        )
    # A short row of numbers is a firm with gaps, and not a title.
    skipped = list(takewhile(lambda row: not all(map(is_number, filled(row[1]))), above))
    number = above[len(skipped)][0] if len(skipped) < len(above) else number
    if skipped:
        request.repairs.append(
            f"Skipped {named_rows([n for n, _ in skipped])} above the table "
            f"({quoted(filled(skipped[0][1])[0])})."
        )
    if not request.options.no_header:
        request.repairs.append(
            f"Found no header, so row {number} is the first firm and columns go by position. "
            f"If it holds names, give --header-row {number}."
        )
    width = max(width, *map(int, request.names))
    names = [str(i + 1) if i < width else "" for i in range(len(cells))]
    positions = {name: int(name) - 1 for name in request.names}
    return (number - 1, names), titles.distinct_positions(positions, request)
