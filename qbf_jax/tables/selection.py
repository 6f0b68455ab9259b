"""From a file to clean columns."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.phrases import cell_at, listed
from qbf_jax.tables.cleaning import NoRowLeftError, Roles, Selection, clean, mostly_numbers
from qbf_jax.tables.formats.source import fetch, read_cells
from qbf_jax.tables.layout.titles import MissingColumnError
from qbf_jax.tables.options import ReadOptions
from qbf_jax.tables.parts import read_parts
from qbf_jax.tables.values.cells import Request
from qbf_jax.tables.values.notation import is_number, plain_digits
from qbf_jax.tables.values.timelines import all_readings

_DETECT_ALL = ReadOptions()
_WHOLE = re.compile(r"(0|-?[1-9]\d{0,14})(\.0)?")
_ELSEWHERE = (
    "If the periods are the file's columns or sheets, or several files, say which with "
    "--periods-from columns, sheets or files."
)


def select_columns(
    source: str | Path | Sequence[str | Path],
    *,
    numbers: Sequence[str],
    flags: Sequence[str] = (),
    labels: Sequence[str] = (),
    keys: Sequence[str] = (),
    covariates: Sequence[str] = (),
    period: str | None = None,
    options: ReadOptions = _DETECT_ALL,
) -> Selection:
    """Read columns of a file, or of standard input if `source` is "-".

    `numbers` come back as finite floats, `flags` as booleans, `labels` and `keys` as text, and
    `covariates` as whichever they mostly hold, under the names that were asked for. Summary rows,
    and rows that lack a number, a key, a covariate or their `period`, are left out and reported.
    """
    if both := [name for name in flags if name in numbers]:
        raise InputError(f"Column {both[0]!r} cannot hold both quantities and yes-or-no marks.")
    keys = [*keys, *filter(None, [period])]
    others = [
        n for n in dict.fromkeys([*labels, *keys, *covariates]) if n not in (*numbers, *flags)
    ]
    request = Request(list(dict.fromkeys(numbers)), list(dict.fromkeys(flags)), others, options)
    sources = [source] if isinstance(source, str | Path) else source
    roles = Roles(keys, covariates, labels, period if period in others else None)
    try:
        if options.periods_from is None:
            found = clean(read_cells(fetch(sources[0]), request), request, roles)
        else:
            found = _stacked(sources, request, roles)
    except MissingColumnError as error:
        if error.name != period:
            raise
        raise InputError(f"{error} {_ELSEWHERE}") from None
    except MemoryError:
        raise InputError(
            "The table does not fit in memory. Save the rows and columns that you need to a "
            "smaller file."
        ) from None
    if roles.period is not None:
        found.frame[roles.period] = _as_periods(found.frame[roles.period])
    return found


def check_periods(column: pd.Series) -> None:
    """Among numbers, one period that is not is a slip, unless the user has put them in order."""
    labels = column.drop_duplicates().astype(str)
    if column.dtype.kind == "O" and mostly_numbers(labels) and not all_readings(labels.tolist()):
        for row, label in labels.items():
            if not is_number(label) and not isinstance(column.dtype, pd.CategoricalDtype):
                raise InputError(
                    f"{cell_at(row, str(column.name), label)}, where the other periods are "
                    "numbers. Correct it, or list the periods from the earliest in --period-order."
                )


def _stacked(sources: Sequence[str | Path], request: Request, roles: Roles) -> Selection:
    if roles.period is None:
        raise InputError("--periods-from reads a panel. Give --id, and a name for --period.")
    parts, places, labels = [], defaultdict(list), []
    for label, place, table, own in read_parts(sources, request, roles.period):
        labels.append(label)
        try:
            parts.append(clean(table, replace(own, labels=request.labels), roles))
        except NoRowLeftError:
            own.repairs.append("No row has all its values, so that period was left out.")
        except InputError as error:
            raise InputError(f"In {place}: {error}") from None
        for repair in own.repairs:
            places[repair].append(place)
    if not parts:
        raise InputError("No row is left: in every period, each lacks a value.")
    repairs = [f"Read the {request.options.periods_from} for {listed(labels)} as one panel."]
    repairs += [
        repair if len(where) == len(labels) else f"In {listed(where, 3)}: {repair}"
        for repair, where in places.items()
    ]
    frame = pd.concat([one.frame for one in parts])
    others = pd.concat([one.others for one in parts])
    return Selection(frame, repairs, request.titles, others)


def _as_periods(column: pd.Series) -> pd.Series:
    """Whole numbers become numbers. Any other label stays as it was written."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    labels = {label: plain_digits(label) for label in column.unique()}
    if all(_WHOLE.fullmatch(text) for text in labels.values()):
        return column.map({label: int(text.partition(".")[0]) for label, text in labels.items()})
    return column
