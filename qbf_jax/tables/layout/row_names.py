"""R's write.table, whose header has no name for the first column, that of the rows' names."""

from collections.abc import Sequence

from qbf_jax.tables.values.cells import Request, Row, is_words
from qbf_jax.tables.values.notation import is_number

TITLE = "row.names"


def lacks_first_title(
    head: Sequence[Row], lines: Sequence[str], delimiter: str, request: Request
) -> bool:
    """Every row has one cell more than the header, and it is surely the first that is spare."""
    if len(head) < 2 or request.options.no_header:
        return False
    titles, *rows = (cells for _, cells in head)
    names = [cells[0] for cells in rows]
    if any(len(cells) != len(titles) + 1 for cells in rows) or len(set(names)) < len(names):
        return False
    if not (all(titles) and any(map(is_words, titles)) and all(cells[-1] for cells in rows)):
        return False
    # R puts the names of the rows in quotes, even numbers, and other numbers never.
    text = "".join(lines)
    is_quoted = all(f'"{name}"{delimiter}' in text for name in names)
    if is_quoted and all(map(str.isdecimal, names)):
        return delimiter != "," or titles[0] in request.numbers or _slips(titles, rows, request)
    if delimiter == ",":  # One comma too many in each row is more often a decimal comma.
        return False
    if titles[0] in request.numbers:
        return all(map(is_words, names)) or _count_up(names)
    repeated = all(cells[0] == cells[1] for cells in rows)
    return repeated or ((is_quoted or _count_up(names)) and _slips(titles, rows, request))


def _count_up(names: Sequence[str]) -> bool:
    numbers = [int(name) for name in names if name.isdecimal()]
    return len(numbers) == len(names) and numbers == sorted(numbers) and numbers[0] < len(numbers)


def _slips(titles: Sequence[str], rows: Sequence[list[str]], request: Request) -> bool:
    """Whether words would stand under a title that needs numbers, unless all titles move right."""
    return any(
        title in request.numbers and is_words(cells[place]) and is_number(cells[place + 1])
        for cells in rows
        for place, title in enumerate(titles)
    )
