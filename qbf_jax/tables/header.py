"""Finding the header row, and the requested columns in it."""

import unicodedata
from collections.abc import Sequence
from statistics import median_low

from qbf_jax.errors import InputError, suggest
from qbf_jax.tables.labels import as_label
from qbf_jax.tables.limits import LIMITS, check_limit
from qbf_jax.tables.phrases import listed, named_rows, quoted
from qbf_jax.tables.table import Request, Row, filled, looks_like_number

_SEARCHED_ROWS = 100
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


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
    """The header and the position of each requested column. Rows above it are reported."""
    given = request.options.header_row
    header = likeliest_header(head, request)
    if header is None:
        raise InputError(
            f"--header-row {given}: that row is empty. Give the row of names, counting from 1."
            if given
            else "The table is empty. It needs a row of names and a row for each firm."
        )
    positions = find_columns(header[1], request)
    above = [row for row in head if row[0] < header[0]]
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


def count_matches(cells: Sequence[object], names: Sequence[str]) -> int:
    keys = {_key(cell) for cell in cells}
    return sum(_key(name) in keys for name in names)


def find_columns(header: Sequence[object], request: Request) -> dict[str, int]:
    """The position of each requested name. Its exact spelling wins over another letter case."""
    check_limit("columns", len(header))
    titles = [as_label(cell) for cell in header]
    positions = {}
    for name in request.names:
        found = [i for i, title in enumerate(titles) if title == name.strip()]
        found = found or [
            i for i, title in enumerate(titles) if title and _key(title) == _key(name)
        ]
        if not found:
            raise InputError(_unknown_column(name, filled(titles)))
        if len(found) > 1:
            raise InputError(
                f"The name {name!r} fits more than one column (numbers "
                f"{listed([i + 1 for i in found])}). Give each a name of its own."
            )
        positions[name] = found[0]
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
        return f"{message} If those are data, add a row of names above them."
    if len(titles) == 1:
        return f"{message} If that is several names, give --delimiter; if a title, --header-row."
    return message if near else f"{message} If the names are in another row, give --header-row."
