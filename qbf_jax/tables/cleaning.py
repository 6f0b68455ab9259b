"""From one table's cells to typed columns, without its totals and incomplete rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.phrases import listed, named_rows, quoted
from qbf_jax.tables.layout.totals import find_summaries, without_captions_in_numbers
from qbf_jax.tables.values.cells import Categories, Cells, Request, is_missing
from qbf_jax.tables.values.labels import as_label, find_gaps, kept_numbers, parse_flags
from qbf_jax.tables.values.notation import is_number, is_percentage, split_currency
from qbf_jax.tables.values.numbers import parse_numbers, plain_numbers
from qbf_jax.tables.values.timelines import YEAR, all_readings

_MOST_OTHERS = 500


@dataclass(frozen=True)
class Selection:
    """The requested columns, indexed by row number in the file, and what was done to get them."""

    frame: pd.DataFrame
    repairs: list[str]
    titles: dict[str, str]  # of the columns that were asked for by position
    others: pd.DataFrame  # the file's other columns of numbers, with some of their rows filled
    period_times: dict[str, float] | None = None  # by label, if the file stores them


class Roles(NamedTuple):
    keys: Sequence[str]
    covariates: Sequence[str]
    ids: Sequence[str]
    period: str | None


class NoRowLeftError(InputError):
    """In a panel of several parts, the other parts may still have rows."""


def clean(table: Cells, request: Request, roles: Roles) -> Selection:
    if not table.rows:
        raise NoRowLeftError("The table has a header but no rows of data. Add a row for each firm.")
    measured = [n for n in request.labels if _is_measured(n, table, roles, request.repairs)]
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
        ids = [texts[name] for name in roles.ids if name in texts]
        blocks = [texts[n] for n in roles.keys if n in texts and n not in roles.ids]
        periods = texts.get(roles.period or "", ())
        firms = ~find_summaries(table, quantities, request.repairs, ids, blocks, periods)
    gaps = {name: np.isnan(values) for name, values in numbers.items()}
    for name in [name for name in texts if name in (*roles.keys, *roles.covariates)]:
        gaps[name] = np.array(_label_gaps(name, texts[name], table, roles, request.repairs))
    kept = _without_gaps(table.rows, firms, gaps, request.repairs)

    rows = list(compress(table.rows, kept))
    columns: dict[str, object] = {name: values[kept] for name, values in numbers.items()}
    for name in request.flags:
        cells = list(compress(table.columns[name], kept))
        columns[name] = parse_flags(name, cells, rows, request.repairs)
    for name, labels in texts.items():
        columns[name], declared = list(compress(labels, kept)), table.categories.get(name)
        if declared and (name in roles.covariates or (name == roles.period and declared.ordered)):
            known = list(filter(None, declared.codes))
            columns[name] = pd.Categorical(columns[name], known, declared.ordered)
    frame = pd.DataFrame(columns, index=pd.Index(np.array(rows), name="row"))
    times = _stored_times(table.categories.get(roles.period or ""))
    return Selection(frame, request.repairs, request.titles, _others(table, frame.index), times)


def _is_measured(name: str, table: Cells, roles: Roles, repairs: list[str]) -> bool:
    """Whether a covariate holds numbers. If only some have a value label, all are put back."""
    if name not in roles.covariates or name == roles.period:
        return False
    if (declared := table.categories.get(name)) is None:
        return mostly_numbers(table.columns[name])
    if not declared.complete:
        table.columns[name] = [declared.codes.get(cell, "") for cell in table.columns[name]]
        repairs.append(kept_numbers(name, declared.codes))
    return not declared.complete


def mostly_numbers(cells: Iterable[object]) -> bool:
    distinct = [text for text in set(map(as_label, cells)) if not is_missing(text)]
    numbers = sum(is_number(split_currency(text)[0]) or is_percentage(text) for text in distinct)
    return 2 * numbers > len(distinct)


def _label_gaps(
    name: str, texts: list[str], table: Cells, roles: Roles, repairs: list[str]
) -> list[bool]:
    if name in table.categories:
        return [not text for text in texts]
    if name == roles.period and any(character.isdigit() for character in "".join(set(texts))):
        return list(map(is_missing, texts))
    return find_gaps(name, texts, repairs)


def _stored_times(declared: Categories | None) -> dict[str, float] | None:
    """Stata's codes space the periods, unless their labels are dates, or were numbered by name."""
    if declared is None or not declared.ordered or not declared.codes:
        return None
    labels = list(declared.codes)
    say_more = any(one.unit == YEAR or labels == sorted(labels) for one in all_readings(labels))
    return None if say_more else declared.codes


def _others(table: Cells, rows: pd.Index) -> pd.DataFrame:
    # Most cells are empty, and a long, wide table must not cost the memory of a full one.
    columns = {
        title: pd.Series(values, table.glimpsed_rows).reindex(rows).astype(pd.SparseDtype(float))
        for title, cells in islice(table.glimpse.items(), _MOST_OTHERS)
        if (values := plain_numbers(cells)) is not None
    }
    return pd.DataFrame(columns, rows)


def _without_gaps(
    rows: list[int], firms: np.ndarray, gaps: dict[str, np.ndarray], repairs: list[str]
) -> np.ndarray:
    """A mask of the firms that lack nothing."""
    incomplete = np.any([*gaps.values(), np.zeros_like(firms)], axis=0) & firms
    dropped = list(compress(rows, incomplete))
    lacking = listed([quoted(name) for name, gap in gaps.items() if (gap & firms).any()])
    if len(dropped) == firms.sum():
        raise NoRowLeftError(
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
