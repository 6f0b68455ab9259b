"""Stata's files, with their value labels and time formats."""

import io
from contextlib import suppress

import pandas as pd

from qbf_jax.tables.formats.libraries import cells_of_frame, reading
from qbf_jax.tables.layout.titles import find_columns
from qbf_jax.tables.values.cells import Categories, Cells, Request, check_limit
from qbf_jax.tables.values.labels import as_label, kept_numbers

_UTF8_STATA = tuple(b"<stata_dta><header><release>%d" % release for release in (118, 119))
# By Stata's format: how many make a year, and the letter with which Stata shows them.
_TIME_FORMATS = ((2, "h"), (4, "q"), (12, "m"), (52, "w"))


def read_stata(data: bytes, request: Request) -> Cells:
    with reading("Stata data"):
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
        check_limit("rows", len(frame))
        names = list(frame.columns)
        titles = {name: names[i] for name, i in find_columns(names, request).items()}
        caption = [name for name in names if pd.api.types.is_string_dtype(frame[name])][:1]
        spare = frame.drop(columns=list(titles.values())).select_dtypes("number")
        table = cells_of_frame(frame, titles, caption, spare)
        for name in [name for name in request.labels if frame[titles[name]].dtype.kind == "M"]:
            table.columns[name] = _as_stata_shows(data, frame[titles[name]]) or table.columns[name]
        for name, labels in _value_labels(data, frame, titles).items():
            _apply_labels(table, name, labels, request)
    texts = [pd.Series(list(one.codes), dtype=object) for one in table.categories.values()]
    texts += [values for _, values in frame.select_dtypes(exclude=["number", "datetime"]).items()]
    if data.startswith(_UTF8_STATA) and _holds_mended_text(texts, data):
        request.repairs.append("Some text in the file is not UTF-8 and was read as Latin-1.")
    return table


def _as_stata_shows(data: bytes, dates: pd.Series) -> list[str] | None:
    """Such as 2019q1. pandas does not tell the format, but the stored numbers do."""
    stored = pd.read_stata(
        io.BytesIO(data), columns=[dates.name], convert_dates=False, convert_categoricals=False
    )[dates.name]
    known, years = dates.notna(), dates.dt.year
    if (stored == years)[known].all():
        return ["" if pd.isna(year) else f"{year:.0f}" for year in years]
    for count, letter in _TIME_FORMATS:
        if (1960 + stored // count == years)[known].all():
            return [
                "" if pd.isna(code) else f"{1960 + code // count:.0f}{letter}{code % count + 1:.0f}"
                for code in stored
            ]
    return None


def _value_labels(
    data: bytes, frame: pd.DataFrame, titles: dict[str, str]
) -> dict[str, dict[float, str]]:
    """For each requested column that has some, the labels of the values that occur in it."""
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        if not reader.value_labels():
            return {}
    found = {}
    for name, title in titles.items():
        if frame[title].dtype.kind in "iuf":
            with suppress(ValueError):  # Value labels that repeat cannot stand for their codes.
                shown = pd.read_stata(io.BytesIO(data), columns=[title])[title]
                pairs = dict(zip(frame[title].tolist(), shown.tolist(), strict=True)).items()
                if labels := {code: label for code, label in pairs if isinstance(label, str)}:
                    found[name] = labels
    return found


def _apply_labels(table: Cells, name: str, labels: dict[float, str], request: Request) -> None:
    """A label reads as Stata shows it. Quantities and marks keep their codes."""
    if name in request.numbers:
        request.repairs.append(kept_numbers(name, {text: code for code, text in labels.items()}))
    if name not in request.labels:
        return
    codes = sorted(set(table.columns[name]) - {""})
    shown = {code: labels.get(code, "").strip() or as_label(code) for code in codes}
    if len({text.casefold() for text in shown.values()}) == len(codes):
        table.columns[name] = [shown.get(code, "") for code in table.columns[name]]
        by_label = {text: code for code, text in shown.items()}
        table.categories[name] = Categories(by_label, True, labels.keys() >= set(codes))


def _holds_mended_text(columns: list[pd.Series], data: bytes) -> bool:
    """pandas falls back on Latin-1, and such text is not in the file as UTF-8."""
    for column in columns:
        place = 0  # Texts come in the file's order, so the search seldom starts again.
        for text in map(str, column.dropna().unique()):
            if not text.isascii():
                place = data.find(text.encode(), max(place, 0))
                if place < 0 and text.encode() not in data:
                    return True
    return False
