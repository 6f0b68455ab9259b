"""Cells as numbers. Where the decimal mark is in doubt, the user is asked for it."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.phrases import cell_at, quoted
from qbf_jax.tables.values import notation
from qbf_jax.tables.values.cells import Cells, Request, is_missing

# With these, an amount such as 12.500 is as likely to have decimals as without a sign.
_USED_WITH_POINTS = ("$", "€", "£", "¥", "₹", "US$", "USD", "GBP", "")
_PLAIN = re.compile(r"[-+.,\deE]*")


@dataclass
class _Column:
    name: str
    rows: list[int]
    values: np.ndarray  # Holds the cells that the file stores as numbers; the rest are NaN.
    positions: list[int]  # Of the cells that are written as text...
    texts: list[str]  # ...and what they say.
    currency: str = ""

    def row_of(self, text: str) -> int:
        return self.rows[self.positions[self.texts.index(text)]]

    def locate(self, text: str) -> str:
        return cell_at(self.row_of(text), self.name, text)


def parse_numbers(table: Cells, names: list[str], request: Request) -> dict[str, np.ndarray]:
    """The named columns as floats, with NaN where a value is missing."""
    columns = [_sort_cells(name, table) for name in names]
    for column in columns:
        if not "".join(column.texts).isascii():
            plain = list(map(notation.plain_digits, column.texts))
            _rewrite(column, plain, "plain digits", request.repairs)
        _strip_currency(column, request.repairs)
        if column.name not in request.numbers and not np.nan_to_num(column.values).any():
            bare = notation.without_percent_signs(column.texts)
            _rewrite(column, bare, "percentage points", request.repairs)
    given = request.options.decimal
    proved = [_proved_mark(column, given) for column in columns]
    # A column that reads both ways follows the others, or failing that the comma-separated norm.
    evidence = set(filter(None, proved))
    for column, mark in zip(columns, proved, strict=True):
        mark = mark or _borrowed_mark(column, evidence, table.comma_separated)
        column.values[column.positions] = notation.to_floats(column.texts, mark)
        if given is None:
            _report_notation(column, mark, request.repairs)
        for position in np.flatnonzero(np.isinf(column.values))[:1]:
            cell = table.columns[column.name][position]
            raise _not_a_number(cell_at(table.rows[position], column.name, cell))
    return {column.name: column.values for column in columns}


def _sort_cells(name: str, table: Cells) -> _Column:
    column = _Column(name, table.rows, np.full(len(table.rows), np.nan), [], [])
    for position, cell in enumerate(table.columns[name]):
        if isinstance(cell, str):
            if not is_missing(cell):
                column.positions.append(position)
                column.texts.append(cell.strip())
        elif isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
            column.values[position] = cell
        else:
            raise _not_a_number(cell_at(table.rows[position], name, cell))
    return column


def _rewrite(column: _Column, texts: list[str], form: str, repairs: list[str]) -> None:
    """Replace the column's texts, and report the first that changes."""
    for old, new in zip(column.texts, texts, strict=True):
        if old != new:
            repairs.append(f"Read column {quoted(column.name)} in {form}: {quoted(old)} is {new}.")
            break
    column.texts = texts


def _strip_currency(column: _Column, repairs: list[str]) -> None:
    """One currency is a format. With two, the amounts cannot be compared and the signs stay."""
    if _PLAIN.fullmatch("".join(column.texts)):
        return
    amounts, signs = zip(*map(notation.split_currency, column.texts), strict=True)
    if len(found := {sign.rstrip(".") for sign in signs if sign}) == 1:
        column.texts, column.currency = list(amounts), found.pop()
        repairs.append(f"Read column {quoted(column.name)} without its {column.currency} signs.")


def _proved_mark(column: _Column, given: str | None) -> str | None:
    """The decimal mark that alone makes numbers of all the texts; None if both do."""
    marks = given or notation.OTHER_MARK
    misfits = {mark: notation.first_misfit(column.texts, mark) for mark in marks}
    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if fitting:
        return fitting[0] if len(fitting) == 1 else None
    for text in column.texts:
        if all(notation.first_misfit([text], mark) for mark in notation.OTHER_MARK):
            raise _not_a_number(column.locate(text))
    first, *others = sorted(filter(None, misfits.values()), key=column.row_of)
    if given:
        raise InputError(f"{column.locate(first)}, which does not fit --decimal {given!r}.")
    raise InputError(
        f"{column.locate(others[0])}, but row {column.row_of(first)} holds {quoted(first)}: "
        "the column mixes decimal points and decimal commas. Write all its numbers one way."
    )


def _borrowed_mark(column: _Column, evidence: set[str], comma_separated: bool) -> str:
    if column.currency not in _USED_WITH_POINTS:
        evidence, comma_separated = evidence - {"."}, False
    if len(evidence) == 1:
        return next(iter(evidence))
    points_are_decimal = comma_separated and not evidence and not _leaps_at_a_thousand(column.texts)
    doubtful = notation.first_with(column.texts, "," if points_are_decimal else ".,")
    if doubtful is None:
        return "."
    point, comma = (notation.to_floats([doubtful], mark)[0] for mark in ".,")
    raise InputError(
        f"{column.locate(doubtful)}, which is ambiguous: the mark may be a decimal mark or "
        f"separate thousands. Give --decimal . to read {point:g}, or --decimal , to read {comma:g}."
    )


def _leaps_at_a_thousand(texts: list[str]) -> bool:
    """As in 873, 955, 1.272, where the point is more likely to separate thousands."""
    pointed = [text for text in texts if "." in text]
    if not pointed:
        return False
    hundreds = [int(text) for text in texts if len(text) == 3 and text.isdigit()]
    return max(hundreds, default=0) > 10 * np.abs(notation.to_floats(pointed, ".")).min()


def _report_notation(column: _Column, mark: str, repairs: list[str]) -> None:
    grouped = notation.first_with(column.texts, notation.OTHER_MARK[mark])
    example = grouped or (notation.first_with(column.texts, ",") if mark == "," else None)
    if example:
        style = "thousands separators" if grouped else "decimal commas"
        repairs.append(
            f"Read column {quoted(column.name)} with {style}: {quoted(example)} is "
            f"{notation.to_floats([example], mark)[0]:.15g}."
        )


def _not_a_number(place: str) -> InputError:
    return InputError(
        f"{place}, which is not a finite number. Correct it, or empty the cell to drop the row."
    )


def plain_numbers(cells: list[Any]) -> np.ndarray | None:
    """The cells as numbers, if they are that under some decimal mark. Nothing is reported."""
    texts = {i: str(cell).strip() for i, cell in enumerate(cells) if not is_missing(str(cell))}
    for mark in ".,":
        if texts and notation.first_misfit(list(texts.values()), mark) is None:
            values = np.full(len(cells), np.nan)
            values[list(texts)] = notation.to_floats(list(texts.values()), mark)
            return values
    return None
