"""From a file to clean columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.tables.cells import Cells, Request, is_missing
from qbf_jax.tables.labels import as_label, find_gaps, parse_flags
from qbf_jax.tables.notation import is_number
from qbf_jax.tables.numbers import CURRENCIES, parse_numbers
from qbf_jax.tables.options import ReadOptions
from qbf_jax.tables.phrases import listed, named_rows
from qbf_jax.tables.source import read_cells
from qbf_jax.tables.totals import find_summaries, without_captions_in_numbers

_DETECT_ALL = ReadOptions()


@dataclass(frozen=True)
class Selection:
    """The requested columns, indexed by row number in the file, and what was done to get them."""

    frame: pd.DataFrame
    repairs: list[str]


def select_columns(
    source: str | Path,
    *,
    numbers: Sequence[str],
    flags: Sequence[str] = (),
    labels: Sequence[str] = (),
    keys: Sequence[str] = (),
    covariates: Sequence[str] = (),
    options: ReadOptions = _DETECT_ALL,
) -> Selection:
    """Read columns of a file, or of standard input if `source` is "-".

    `numbers` come back as finite floats, `flags` as booleans, `labels` and `keys` as text, and
    `covariates` as whichever they mostly hold, under the names that were asked for. Summary rows,
    and rows that lack a number, a key or a covariate, are left out and reported.
    """
    if both := [name for name in flags if name in numbers]:
        raise InputError(f"Column {both[0]!r} cannot hold both quantities and yes-or-no marks.")
    others = [
        n for n in dict.fromkeys([*labels, *keys, *covariates]) if n not in (*numbers, *flags)
    ]
    request = Request(list(dict.fromkeys(numbers)), list(dict.fromkeys(flags)), others, options)
    try:
        table = read_cells(source, request)
        measured = [n for n in others if n in covariates and _mostly_numbers(table.columns[n])]
        required = [n for n in others if n in (*keys, *covariates) and n not in measured]
        return Selection(_clean(table, request, measured, required), request.repairs)
    except MemoryError:
        raise InputError(
            "The table does not fit in memory. Save the rows and columns that you need to a "
            "smaller file."
        ) from None


def _mostly_numbers(cells: list[object]) -> bool:
    distinct = [text for text in set(map(as_label, cells)) if not is_missing(text)]
    return 2 * sum(is_number(text.strip(CURRENCIES)) for text in distinct) > len(distinct)


def _clean(
    table: Cells, request: Request, measured: list[str], required: list[str]
) -> pd.DataFrame:
    if not table.rows:
        raise InputError("The table has a header but no rows of data. Add a row for each firm.")
    totals = not request.options.keep_totals
    numbers = parse_numbers(
        without_captions_in_numbers(table) if totals else table,
        [*request.numbers, *measured],
        request,
    )
    texts = {n: list(map(as_label, table.columns[n])) for n in request.labels if n not in measured}
    firms = np.ones(len(table.rows), dtype=bool)
    if totals and request.numbers:
        quantities = np.column_stack([numbers[name] for name in request.numbers])
        firms = ~find_summaries(table, quantities, request.repairs)
    gaps = {name: np.isnan(values) for name, values in numbers.items()}
    gaps |= {name: np.array(find_gaps(name, texts[name], request.repairs)) for name in required}
    kept = _without_gaps(table.rows, firms, gaps, request.repairs)

    rows = list(compress(table.rows, kept))
    columns: dict[str, object] = {name: values[kept] for name, values in numbers.items()}
    for name in request.flags:
        cells = list(compress(table.columns[name], kept))
        columns[name] = parse_flags(name, cells, rows, request.repairs)
    columns |= {name: list(compress(labels, kept)) for name, labels in texts.items()}
    return pd.DataFrame(columns, index=pd.Index(np.array(rows), name="row"))


def _without_gaps(
    rows: list[int], firms: np.ndarray, gaps: dict[str, np.ndarray], repairs: list[str]
) -> np.ndarray:
    """A mask of the firms that lack nothing."""
    incomplete = np.any([*gaps.values(), np.zeros_like(firms)], axis=0) & firms
    dropped = list(compress(rows, incomplete))
    lacking = listed([repr(name) for name, gap in gaps.items() if (gap & firms).any()])
    if len(dropped) == firms.sum():
        raise InputError(
            f"No row is left: each lacks a value in {lacking}. If the cells are formulas, open "
            "the workbook in a spreadsheet program and save it, so that it holds their results."
            if dropped
            else "No row is left: the table has only totals. Give --keep-totals if they are firms."
        )
    if dropped:
        repairs.append(
            f"Dropped {len(dropped):,} of {firms.sum():,} rows for a missing value in {lacking}: "
            f"{named_rows(dropped)}."
        )
    return firms & ~incomplete
