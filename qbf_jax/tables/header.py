"""Finding the header row, and the requested columns in it."""

import unicodedata
from collections.abc import Sequence
from itertools import combinations, takewhile
from statistics import median_low

from qbf_jax.errors import InputError, suggest
from qbf_jax.tables.cells import (
    LIMITS,
    Request,
    Row,
    check_limit,
    filled,
    is_missing,
    looks_like_number,
)
from qbf_jax.tables.labels import INVISIBLE, as_label
from qbf_jax.tables.notation import is_number
from qbf_jax.tables.phrases import listed, named_rows, quoted

_SEARCHED_ROWS = 100
_INVISIBLE = dict.fromkeys(map(ord, INVISIBLE))
_YEARS = range(1900, 2101)


def search_depth(request: Request) -> int:
    """How many rows from the top are enough to find the header."""
    return _SEARCHED_ROWS + min(request.options.header_row or 0, LIMITS["rows"])


def likeliest_header(head: Sequence[Row], request: Request) -> Row | None:
    """Among the first non-empty rows, the one with most of the requested names."""
    if request.options.header_row is not None:
        return next((row for row in head if row[0] == request.options.header_row), None)
    if not head:
        return None
    check_limit("columns", max(len(cells) for _, cells in head))
    usual = median_low(len(filled(cells)) for _, cells in head)

    def merit(row: Row) -> tuple[int, bool]:
        # A title fills fewer cells than the rows below it; a header may leave one corner empty.
        return count_matches(row[1], request.names), len(filled(row[1])) >= max(usual - 1, 2)

    return max(head, key=merit)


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
    positions = find_columns(header[1], request)
    for number, cells in above if given is None else ():
        values = [cells[positions[n]] for n in request.numbers if positions[n] < len(cells)]
        if len(values) > 1 and all(map(looks_like_number, values)):
            raise InputError(
                f"Row {header[0]} looks like the header, but row {number} above it holds numbers. "
                f"Give --header-row {header[0]} to skip all that is above it."
            )
    if above and given is None:
        request.repairs.append(
            f"Took row {header[0]} as the header and skipped {named_rows([n for n, _ in above])} "
            f"above it ({quoted(filled(above[0][1])[0])})."
        )
    return header, positions


def _position(name: str, width: int) -> int | None:
    """The column that a name such as "2" stands for, counted from 0."""
    name = name.strip()
    return int(name) - 1 if name.isdecimal() and 1 <= int(name) <= width else None


def _is_data(row: Row, head: Sequence[Row], request: Request) -> bool:
    """Whether the likeliest header is the first firm of a table that has none."""
    cells = [as_label(cell) for cell in row[1]]
    if any(_position(name, len(cells)) is None for name in request.names):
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
    if wrong := [name for name in request.names if _position(name, len(cells)) is None]:
        raise InputError(
            f"Without a header, columns are named by position, from 1 to {width}; got {wrong[0]!r}."
        )
    # A short row of numbers is a firm with gaps, and not a title.
    titles = list(takewhile(lambda row: not all(map(is_number, filled(row[1]))), above))
    number = above[len(titles)][0] if len(titles) < len(above) else number
    if titles:
        request.repairs.append(
            f"Skipped {named_rows([n for n, _ in titles])} above the table "
            f"({quoted(filled(titles[0][1])[0])})."
        )
    if not request.options.no_header:
        request.repairs.append(
            f"Found no header, so row {number} is the first firm and columns go by position. "
            f"If it holds names, give --header-row {number}."
        )
    width = max(width, *map(int, request.names))
    names = [str(i + 1) if i < width else "" for i in range(len(cells))]
    return (number - 1, names), _distinct({name: int(name) - 1 for name in request.names}, request)


def count_matches(cells: Sequence[object], names: Sequence[str]) -> int:
    """A name that may be a position is not counted, since any row of data might hold it."""
    keys = {_key(cell) for cell in cells}
    return sum(_key(name) in keys and _position(name, len(cells)) is None for name in names)


def find_columns(header: Sequence[object], request: Request) -> dict[str, int]:
    """The position of each requested name. Its exact spelling wins over another letter case,
    and that over reading a number as a position."""
    check_limit("columns", len(header))
    titles = [as_label(cell) for cell in header]
    positions = {}
    for name in request.names:
        found = [i for i, title in enumerate(titles) if title == name.strip()]
        found = found or [
            i for i, title in enumerate(titles) if title and _key(title) == _key(name)
        ]
        if not found and (position := _position(name, len(titles))) is not None:
            found = [position]
            request.repairs.append(f"Column {name} is {quoted(titles[position])}.")
        if not found:
            raise InputError(_unknown_column(name, filled(titles)))
        if len(found) > 1:
            raise InputError(
                f"The name {name!r} fits more than one column (numbers "
                f"{listed([i + 1 for i in found])}). Give the number of the one that you mean "
                "in place of the name."
            )
        positions[name] = found[0]
    return _distinct(positions, request)


def _distinct(positions: dict[str, int], request: Request) -> dict[str, int]:
    for first, second in combinations(request.numbers, 2):
        if positions[first] == positions[second]:
            raise InputError(f"{first!r} and {second!r} are the same column. Give it one role.")
    return positions


def _key(cell: object) -> str:
    """A name without its case and stray spaces, or the "#" that NumPy puts before a header."""
    text = unicodedata.normalize("NFKC", as_label(cell)).translate(_INVISIBLE)
    return " ".join(text.casefold().split()).removeprefix("# ")


def _unknown_column(name: str, titles: list[str]) -> str:
    near = suggest(name, titles)
    message = f"There is no column {name!r}.{near} "
    message += f"The columns are {listed([quoted(title) for title in titles], shown=30)}."
    if all(map(looks_like_number, titles)):
        return f"{message} If those are data, name the columns by position, as in -x 1 -y 2."
    if len(titles) == 1:
        return f"{message} If that is several names, give --delimiter; if a title, --header-row."
    return message if near else f"{message} If the names are in another row, give --header-row."
