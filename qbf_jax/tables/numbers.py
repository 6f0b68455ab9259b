"""Cells as numbers. Where the decimal mark is in doubt, the user is asked for it."""

import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.tables.cells import Cells, Request, is_missing
from qbf_jax.tables.notation import OTHER_MARK, first_misfit, first_with, plain_digits, to_floats
from qbf_jax.tables.phrases import cell_at, quoted

CURRENCIES = "$€£¥₹"


@dataclass
class _Column:
    name: str
    rows: list[int]
    values: np.ndarray  # Holds the cells that the file stores as numbers; the rest are NaN.
    positions: list[int]  # Of the cells that are written as text...
    texts: list[str]  # ...and what they say.

    def row_of(self, text: str) -> int:
        return self.rows[self.positions[self.texts.index(text)]]

    def locate(self, text: str) -> str:
        return cell_at(self.row_of(text), self.name, text)


def parse_numbers(table: Cells, names: list[str], request: Request) -> dict[str, np.ndarray]:
    """The named columns as floats, with NaN where a value is missing."""
    columns = [_sort_cells(name, table) for name in names]
    for column in columns:
        _narrow_digits(column, request.repairs)
        _strip_currency(column, request.repairs)
    given = request.options.decimal
    proved = [_proved_mark(column, given) for column in columns]
    # A column that reads both ways follows the others, or failing that the comma-separated norm.
    evidence = set(filter(None, proved))
    for column, mark in zip(columns, proved, strict=True):
        mark = mark or _borrowed_mark(column, evidence, table.comma_separated)
        column.values[column.positions] = to_floats(column.texts, mark)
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


def _narrow_digits(column: _Column, repairs: list[str]) -> None:
    if "".join(column.texts).isascii():
        return
    plain = list(map(plain_digits, column.texts))
    for before, after in zip(column.texts, plain, strict=True):
        if before != after:
            repairs.append(
                f"Read column {column.name!r} in plain digits: {quoted(before)} is {after}."
            )
            break
    column.texts = plain


def _strip_currency(column: _Column, repairs: list[str]) -> None:
    """One currency is a format. With two, the amounts cannot be compared and the signs stay."""
    joined = "".join(column.texts)
    signs = [sign for sign in CURRENCIES if sign in joined]
    if len(signs) == 1:
        sign = re.escape(signs[0])
        around = re.compile(rf"^(-?){sign}\s*(?=\S)|(?<=\d)\s*{sign}$")
        column.texts = [around.sub(r"\1", text, count=1) for text in column.texts]
        repairs.append(f"Read column {column.name!r} without its {signs[0]} signs.")


def _proved_mark(column: _Column, given: str | None) -> str | None:
    """The decimal mark that alone makes numbers of all the texts; None if both do."""
    misfits = {mark: first_misfit(column.texts, mark) for mark in given or OTHER_MARK}
    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if fitting:
        return fitting[0] if len(fitting) == 1 else None
    for text in column.texts:
        if all(first_misfit([text], mark) for mark in OTHER_MARK):
            raise _not_a_number(column.locate(text))
    first, *others = sorted(filter(None, misfits.values()), key=column.row_of)
    if given:
        raise InputError(f"{column.locate(first)}, which does not fit --decimal {given!r}.")
    raise InputError(
        f"{column.locate(others[0])}, but row {column.row_of(first)} holds {quoted(first)}: "
        "the column mixes decimal points and decimal commas. Write all its numbers one way."
    )


def _borrowed_mark(column: _Column, evidence: set[str], comma_separated: bool) -> str:
    if len(evidence) == 1:
        return next(iter(evidence))
    points_are_decimal = comma_separated and not evidence and not _leaps_at_a_thousand(column.texts)
    doubtful = first_with(column.texts, "," if points_are_decimal else ".,")
    if doubtful is None:
        return "."
    point, comma = (to_floats([doubtful], mark)[0] for mark in ".,")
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
    return max(hundreds, default=0) > 10 * np.abs(to_floats(pointed, ".")).min()


def _report_notation(column: _Column, mark: str, repairs: list[str]) -> None:
    grouped = first_with(column.texts, OTHER_MARK[mark])
    example = grouped or (first_with(column.texts, ",") if mark == "," else None)
    if example:
        style = "thousands separators" if grouped else "decimal commas"
        repairs.append(
            f"Read column {column.name!r} with {style}: {quoted(example)} is "
            f"{to_floats([example], mark)[0]:.15g}."
        )


def _not_a_number(place: str) -> InputError:
    return InputError(
        f"{place}, which is not a finite number. Correct it, or empty the cell to drop the row."
    )
