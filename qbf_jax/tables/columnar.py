"""Parquet and Stata: formats that name their columns and know their types."""

import io
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.tables.cells import Cells, Request, check_limit
from qbf_jax.tables.header import find_columns
from qbf_jax.tables.libraries import import_extra, reading

_UTF8_STATA = tuple(b"<stata_dta><header><release>%d" % release for release in (118, 119))


def read_parquet(data: bytes, request: Request) -> Cells:
    parquet = import_extra("pyarrow.parquet", "parquet")
    with reading("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        check_limit("rows", file.metadata.num_rows)
        schema = file.schema_arrow
        ranges = _range_indexes(schema, file.metadata.num_rows)
        names = [*schema.names, *ranges]
        titles = {name: names[i] for name, i in find_columns(names, request).items()}
        caption = [field.name for field in schema if "string" in str(field.type)][:1]
        stored = file.read(columns=list({*titles.values(), *caption} - {*ranges}))
        frame = stored.to_pandas(ignore_metadata=True, integer_object_nulls=True)
        frame = pd.DataFrame(dict(frame.items()) | ranges)
    return _table(frame, titles, caption)


def _range_indexes(schema: Any, length: int) -> dict[str, range]:
    """pandas stores an index of evenly spaced ids as a note in the schema, not as a column."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    ranges = {
        index["name"]: range(index["start"], index["stop"], index["step"])
        for index in indexes
        if isinstance(index, dict) and index["name"] not in (None, *schema.names)
    }
    # The note outlives a filter by another program, and then no longer fits the rows.
    return {name: ids for name, ids in ranges.items() if len(ids) == length}


def read_stata(data: bytes, request: Request) -> Cells:
    with reading("Stata data"):
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
        check_limit("rows", len(frame))
        names = list(frame.columns)
        titles = {name: names[i] for name, i in find_columns(names, request).items()}
        caption = [name for name in names if pd.api.types.is_string_dtype(frame[name])][:1]
        # A label reads as Stata shows it, by its value label; numbers and flags keep their codes.
        others = {titles[name] for name in (*request.numbers, *request.flags)}
        for title in {titles[name] for name in request.labels} - others - {*caption}:
            with suppress(ValueError):  # Value labels that repeat cannot stand for their codes.
                frame[title] = pd.read_stata(io.BytesIO(data), columns=[title])[title]
    if data.startswith(_UTF8_STATA) and _holds_mended_text(frame, data):
        request.repairs.append("Some text in the file is not UTF-8 and was read as Latin-1.")
    return _table(frame, titles, caption)


def _holds_mended_text(frame: pd.DataFrame, data: bytes) -> bool:
    """pandas falls back on Latin-1, and such text is not in the file as UTF-8."""
    for name in frame.select_dtypes(exclude=["number", "datetime"]):
        place = 0  # Texts come in the file's order, so the search seldom starts again.
        for text in map(str, frame[name].dropna().unique()):
            if not text.isascii():
                place = data.find(text.encode(), max(place, 0))
                if place < 0 and text.encode() not in data:
                    return True
    return False


def _table(frame: pd.DataFrame, titles: dict[str, str], caption: list[str]) -> Cells:
    return Cells(
        rows=list(range(1, len(frame) + 1)),
        columns={name: _cells(frame[title]) for name, title in titles.items()},
        captions=list(map(str, _cells(frame[caption[0]]))) if caption else [""] * len(frame),
    )


def _cells(column: pd.Series) -> list[Any]:
    if column.dtype == np.float32:
        # Stata's usual type. Widened bit for bit, its 0.1 would lie above a requested level of 0.1.
        column = pd.Series(column.to_numpy().astype(str).astype(float))
    return column.astype(object).where(column.notna(), "").tolist()
