"""From a file to clean columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.tables.labels import as_label, parse_flags
from qbf_jax.tables.numbers import parse_numbers
from qbf_jax.tables.options import ReadOptions
from qbf_jax.tables.phrases import listed, named_rows
from qbf_jax.tables.source import read_table
from qbf_jax.tables.table import Request, Table
from qbf_jax.tables.totals import find_summaries, without_captions_in_numbers

_DETECT_ALL = ReadOptions()


@dataclass(frozen=True)
class Selection:
    """The requested columns, indexed by row number in the file, and what was done to get them."""

    frame: pd.DataFrame
    repairs: list[str]


def read_columns(
    source: str | Path,
    *,
    numbers: Sequence[str],
    flags: Sequence[str] = (),
    labels: Sequence[str] = (),
    options: ReadOptions = _DETECT_ALL,
) -> Selection:
    """Read columns of a file, or of standard input if `source` is "-".

    `numbers` come back as finite floats, `flags` as booleans and `labels` as text, under the names
    that were asked for. Summary rows and rows that lack a number are left out and reported.
    """
    if both := [name for name in flags if name in numbers]:
        raise InputError(f"Column {both[0]!r} cannot hold both quantities and yes-or-no marks.")
    labels = [name for name in dict.fromkeys(labels) if name not in (*numbers, *flags)]
    request = Request(list(dict.fromkeys(numbers)), list(dict.fromkeys(flags)), labels, options)
    try:
        return Selection(_clean(read_table(source, request), request), request.repairs)
    except MemoryError:
        raise InputError(
            "The table does not fit in memory. Save the rows and columns that you need to a "
            "smaller file."
        ) from None


def _clean(table: Table, request: Request) -> pd.DataFrame:
    if not table.rows:
        raise InputError("The table has a header but no rows of data. Add a row for each firm.")
    quantities = parse_numbers(
        table if request.options.keep_totals else without_captions_in_numbers(table), request
    )
    kept = _usable_rows(table, quantities, request)
    rows = list(compress(table.rows, kept))
    columns: dict[str, object] = {name: values[kept] for name, values in quantities.items()}
    for name in request.flags:
        cells = list(compress(table.columns[name], kept))
        columns[name] = parse_flags(name, cells, rows, request.repairs)
    for name in request.labels:
        columns[name] = list(map(as_label, compress(table.columns[name], kept)))
    return pd.DataFrame(columns, index=pd.Index(np.array(rows), name="row"))


def _usable_rows(table: Table, quantities: dict[str, np.ndarray], request: Request) -> np.ndarray:
    """A mask of the rows that are firms and have all their numbers."""
    firms = np.ones(len(table.rows), dtype=bool)
    if not quantities:
        return firms
    values = np.column_stack(list(quantities.values()))
    if not request.options.keep_totals:
        firms = ~find_summaries(table, values, request.repairs)
    gaps = np.isnan(values) & firms[:, None]
    dropped = list(compress(table.rows, gaps.any(axis=1)))
    lacking = listed([repr(name) for name in compress(quantities, gaps.any(axis=0))])
    if len(dropped) == firms.sum():
        raise InputError(
            f"No row is left: each lacks a value in {lacking}. If the cells are formulas, open "
            "the workbook in a spreadsheet program and save it, so that it holds their results."
            if dropped
            else "No row is left: the table has only totals. Give --keep-totals if they are firms."
        )
    if dropped:
        request.repairs.append(
            f"Dropped {len(dropped):,} of {firms.sum():,} rows for a missing value in {lacking}: "
            f"{named_rows(dropped)}."
        )
    return firms & ~gaps.any(axis=1)
