"""The labels of rows, groups and periods as JSON, with their types."""

import datetime as dt
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from qbf_jax.findings import warn


def _encode_zone(zone: Any) -> str | float | None:
    """Its name in the time-zone database, or its fixed offset in seconds."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    if (offset := zone.utcoffset(None)) is not None:
        return offset.total_seconds()
    if "zoneinfo/" in (file := getattr(zone, "_filename", "")):  # dateutil
        return file.rpartition("zoneinfo/")[2]
    warn(
        "saved_label",
        f"The time zone {zone} has no name to save, so its times will come back in UTC.",
    )
    return 0.0


def _encode_time(time: Any) -> list:
    time = pd.Timestamp(time)
    return [int(time.asm8.view("i8")), time.unit, _encode_zone(time.tz)]


def _decode_time(count: int, unit: Any, zone: str | float | None) -> pd.Timestamp:
    time = pd.Timestamp(np.datetime64(count, unit))
    tz = dt.timezone(dt.timedelta(seconds=zone)) if isinstance(zone, float) else zone
    return time if tz is None else time.tz_localize("UTC").tz_convert(tz)


def _encode_duration(duration: Any) -> list:
    duration = pd.Timedelta(duration)
    return [int(duration.asm8.view("i8")), duration.unit]


# By tag: the types, the parts of a label, and the label from its parts. The first match is used.
_TYPES: dict[str, tuple[Any, Callable[[Any], list], Callable[..., Any]]] = {
    "no_time": (type(pd.NaT), lambda _: [], lambda: pd.NaT),
    "missing": (type(pd.NA), lambda _: [], lambda: pd.NA),
    "time": (dt.datetime | np.datetime64, _encode_time, _decode_time),
    "date": (dt.date, lambda day: [day.isoformat()], dt.date.fromisoformat),
    "time_of_day": (dt.time, lambda time: [time.isoformat()], dt.time.fromisoformat),
    "duration": (
        dt.timedelta | np.timedelta64,
        _encode_duration,
        lambda count, unit: pd.Timedelta(np.timedelta64(count, unit)),
    ),
    "period": (
        pd.Period,
        lambda period: [period.ordinal, period.freqstr],
        lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    ),
    "interval": (pd.Interval, lambda span: [span.left, span.right, span.closed], pd.Interval),
    "tuple": (tuple, list, lambda *parts: parts),
    "decimal": (Decimal, lambda number: [str(number)], Decimal),
    "uuid": (UUID, lambda code: [code.hex], UUID),
    "bytes": (bytes, lambda code: [code.hex()], bytes.fromhex),
}


def encode_label(label: Any) -> Any:
    """A label that JSON can hold stays as it is. Any other becomes [tag, *parts]."""
    if label is None or isinstance(label, str | int | float):
        return label
    for tag, (types, split, _) in _TYPES.items():
        if isinstance(label, types):
            with suppress(ValueError, OverflowError):  # a time beyond the range of pandas
                return [tag, *map(encode_label, split(label))]
    if isinstance(label, np.generic) and label.dtype.kind in "biuf":
        return float(label) if isinstance(label, np.floating) else label.item()
    warn("saved_label", f"Labels of type {type(label).__name__} are saved as text.")
    return str(label)


def decode_label(stored: Any) -> Any:
    if not isinstance(stored, list):
        return stored
    tag, *parts = stored
    return _TYPES[tag][2](*map(decode_label, parts))


def encode_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        return {"columns": [encode_index(index.get_level_values(i)) for i in range(index.nlevels)]}
    stored = {"name": encode_label(index.name)}
    if isinstance(index, pd.RangeIndex):
        return stored | {"range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.CategoricalIndex):
        return stored | {
            "categories": encode_index(index.categories),
            "codes": index.codes.tolist(),
            "ordered": bool(index.ordered),
        }
    if isinstance(index, pd.DatetimeIndex):
        stored |= {"frequency": index.freqstr}
    return stored | {"dtype": str(index.dtype), "labels": list(map(encode_label, index.tolist()))}


def decode_index(stored: Mapping[str, Any]) -> pd.Index:
    if "columns" in stored:
        return pd.MultiIndex.from_arrays(list(map(decode_index, stored["columns"])))
    name = decode_label(stored["name"])
    if "range" in stored:
        return pd.RangeIndex(*stored["range"], name=name)
    if "categories" in stored:
        categories = decode_index(stored["categories"])
        return pd.Index(
            pd.Categorical.from_codes(stored["codes"], categories, stored["ordered"]), name=name
        )
    labels = list(map(decode_label, stored["labels"]))
    if "frequency" in stored:
        with suppress(ValueError):  # A calendar with holidays cannot be rebuilt from its name.
            return pd.DatetimeIndex(labels, freq=stored["frequency"], name=name)
        return pd.DatetimeIndex(labels, name=name)
    # The text type is whichever the pandas that reads the file would choose.
    dtype = None if stored["dtype"] == "str" else stored["dtype"]
    try:
        return pd.Index(labels, dtype=dtype, name=name, tupleize_cols=False)
    except (ImportError, NotImplementedError, TypeError):  # an Arrow type that is not known here
        return pd.Index(labels, name=name, tupleize_cols=False)
