"""CSV and JSON: every value at full precision, for other programs to read."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError

Value = None | bool | int | float | str

_NUMBERS = (int, float)
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def render_csv(frame: pd.DataFrame) -> str:
    return "".join(map(_csv_line, [map(str, frame.columns), *plain_rows(frame)]))


def render_json(frame: pd.DataFrame) -> str:
    names = [str(name) for name in frame.columns]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"JSON cannot hold two columns named {repeated[0]!r}. Rename the one in your table."
        )
    objects = (dict(zip(names, map(_finite, row), strict=True)) for row in plain_rows(frame))
    lines = (f"\n  {json.dumps(row, allow_nan=False)}" for row in objects)
    return f"[{','.join(lines)}\n]\n"


def plain_rows(frame: pd.DataFrame) -> Iterator[tuple[Value, ...]]:
    columns = (values.astype(object).where(values.notna(), None) for _, values in frame.items())
    return zip(*(map(_plain, column.tolist()) for column in columns), strict=True)


def _plain(cell: object) -> Value:
    if isinstance(cell, np.generic):
        cell = cell.item()
    return cell if cell is None or isinstance(cell, _NUMBERS) else str(cell)


def _finite(value: Value) -> Value:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_line(values: Iterable[Value]) -> str:
    # The writer quotes only the line breaks in its own terminator, so let it keep "\r\n".
    line = io.StringIO(newline="")
    csv.writer(line).writerow(map(_inert, values))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _inert(value: Value) -> Value:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value):
        return f"'{value}"
    return value
