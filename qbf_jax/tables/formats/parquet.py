"""Parquet files, which name their columns and know their types."""

import io
from dataclasses import replace
from typing import Any

import pandas as pd

from qbf_jax.tables.formats.libraries import cells_of_frame, import_extra, reading
from qbf_jax.tables.layout.titles import find_columns
from qbf_jax.tables.values.cells import Categories, Cells, Request, check_limit
from qbf_jax.tables.values.labels import as_label

_GLIMPSED_CELLS = 2_000_000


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
        categories = {
            name: found
            for name in request.labels
            if (found := _categories(frame[titles[name]], schema)) is not None
        }
        spare = _spare_numbers(file, [name for name in schema.names if name not in frame])
    return replace(cells_of_frame(frame, titles, caption, spare), categories=categories)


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


def _categories(column: pd.Series, schema: Any) -> Categories | None:
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels, ordered = column.cat.categories, bool(column.cat.ordered)
        if listed := _enum_labels(schema.field(column.name)):
            labels, ordered = listed, True
    elif any(
        note["name"] == column.name and note["pandas_type"] == "categorical"
        for note in (schema.pandas_metadata or {}).get("columns", [])
    ):
        # Of categories that are not text, the file keeps only the values and this note.
        labels, ordered = column.dropna().unique().tolist(), False
    else:
        return None
    labels = labels if ordered else sorted(labels)
    return Categories({as_label(label): code for code, label in enumerate(labels)}, ordered)


def _enum_labels(field: Any) -> list[str]:
    """Polars notes an Enum's order beside the column: each label's length in bytes, ";", and it."""
    rest, labels = (field.metadata or {}).get(b"_PL_ENUM_VALUES2", b""), []
    while rest:
        length, _, rest = rest.partition(b";")
        labels.append(rest[: int(length)].decode())
        rest = rest[int(length) :]
    return labels


def _spare_numbers(file: Any, names: list[str]) -> pd.DataFrame:
    """The first rows of the columns of numbers that were not asked for."""
    kinds = ("double", "float", "int", "uint")
    fields = [field for field in file.schema_arrow if str(field.type).startswith(kinds)]
    if not (numeric := sorted({field.name for field in fields} & set(names))):
        return pd.DataFrame()
    batch = next(file.iter_batches(_GLIMPSED_CELLS // len(numeric), columns=numeric), None)
    return pd.DataFrame() if batch is None else batch.to_pandas(ignore_metadata=True)
