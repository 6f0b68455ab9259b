"""Columns that name things: groups, ids, periods and categories."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from qbf_jax.errors import InputError
from qbf_jax.findings import warn
from qbf_jax.phrases import listed, quoted
from qbf_jax.sample import columns
from qbf_jax.sample.arrays import plain_values

_INVISIBLE = re.compile("[\\s\u00ad\u200b-\u200f\u2060\ufeff]+")
_BETWEEN_DIGITS = re.compile(r"(?<=\d)[\s.,'/_-]+(?=\d)")
_PUNCTUATION = re.compile("[.,'\u2019_\u0300-\u036f]|(?<=\\w)[-\u2010-\u2015](?=\\w)")


@dataclass
class LabelReader:
    """Reads arguments that hold a label for each row, and holds them all to one index."""

    data: Any
    n_rows: int
    index: pd.Index | None

    def several(self, value: Any, role: str) -> list[pd.Index]:
        """A named Index for each column of `value`: names, a table, an array or a Series."""
        if value is None or (isinstance(value, list | tuple | pd.Index) and not len(value)):
            return []
        return [self._checked(*named, role) for named in self._columns(value, role)]

    def one(self, value: Any, role: str) -> list[pd.Index]:
        found = self.several(value, role)
        if len(found) > 1:
            raise InputError(f"Give one {role} column; got {len(found)}. Join them into one.")
        return found

    def _columns(self, value: Any, role: str) -> list[tuple[str, Any]]:
        value = columns.in_memory(value)
        if isinstance(value, pd.MultiIndex):
            value = value.to_frame(index=False, allow_duplicates=True)
        if self._holds_labels(value):
            return [_named(value, role)]
        if (named := columns.named_columns(value, self.data)) is not None:
            return named
        if isinstance(value, list | tuple) and all(
            getattr(one, "shape", ()) == (self.n_rows,) for one in value
        ):
            return [_named(one, f"{role}{j + 1}") for j, one in enumerate(value)]
        cells = plain_values(value)
        cells = cells if hasattr(cells, "shape") else np.asarray(cells, dtype=object)
        if len(cells.shape) == 2:
            names = columns.array_names(value, role, cells.shape[1])
            return list(zip(names, np.asarray(cells).T, strict=True))
        return [_named(value, role)]

    def _holds_labels(self, value: Any) -> bool:
        """A list of words is a label a row, unless the words are names of columns."""
        if not isinstance(value, list | tuple | pd.Index) or not isinstance(value[0], str):
            return False
        if self.data is None:
            return True
        distinct = set(value)
        are_names = len(distinct) == len(value) and distinct <= set(columns.column_names(self.data))
        return len(value) == self.n_rows and not are_names

    def _checked(self, name: str, values: Any, role: str) -> pd.Index:
        cells = plain_values(values)
        if np.shape(cells) != (self.n_rows,):
            what = "value" if role in ("context", "drivers") else "label"
            raise InputError(
                f"Give one {role} {what} for each of the {self.n_rows} rows, or a column name."
            )
        columns.check_aligned(self.index, columns.pandas_index(values), f"The data and {name}")
        if self.index is None:
            self.index = columns.pandas_index(values)
        labels = as_index(cells).rename(name)
        ordinary = role in ("group", "id") and isinstance(labels, pd.CategoricalIndex)
        return pd.Index(np.asarray(labels), name=name) if ordinary else labels


def _named(values: Any, role: str) -> tuple[str, Any]:
    return columns.array_names(values, role, 1)[0], values


def as_index(values: Any) -> pd.Index:
    values = plain_values(values)
    if not isinstance(values, pd.Series | pd.Index | ExtensionArray | list | tuple):
        values = plain_values(np.asarray(values))
    if isinstance(values, list | tuple) and all(isinstance(one, np.floating) for one in values):
        values = plain_values(np.array(values))
    try:
        labels = pd.Index(values, tupleize_cols=False)
        return labels.infer_objects() if labels.dtype == object else labels
    except UnicodeEncodeError as error:
        raise InputError(
            f"The label {error.object!a} is not valid text. Read its file in the right encoding."
        ) from None


def spelling_key(label: object) -> str:
    """What is left of a label without its case, Unicode form, width and spacing."""
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", str(label)).casefold())
    # "1 12" is not "11 2".
    return _INVISIBLE.sub("", re.sub(r"(?<=\d)\s+(?=\d)", "_", text))


def _loose_key(label: object) -> str:
    """Also without accents and punctuation, which may or may not tell two names apart."""
    text = _BETWEEN_DIGITS.sub("|", spelling_key(label))
    return _PUNCTUATION.sub("", unicodedata.normalize("NFD", text))


def _may_hold_text(labels: pd.Index) -> bool:
    return labels.dtype.kind in "OU" and not isinstance(labels, pd.PeriodIndex)


def blank(labels: pd.Index) -> np.ndarray:
    """A mask of the labels that are missing or show nothing."""
    if not _may_hold_text(labels):
        return np.asarray(labels.isna())
    empty = [one for one in labels.unique() if isinstance(one, str) and not _INVISIBLE.sub("", one)]
    return np.asarray(labels.isna() | labels.isin(empty))


def spelt_alike(labels: pd.Index, key: Callable[[object], str] = spelling_key) -> list[list[Any]]:
    """The sets of distinct labels that share a key, each with its commonest label first."""
    if not _may_hold_text(labels):
        return []
    codes, distinct = labels[~blank(labels)].factorize()
    alike = defaultdict(list)
    for label in distinct[np.argsort(-np.bincount(codes), kind="stable")].tolist():
        alike[key(label)].append(label)
    return [spellings for spellings in alike.values() if len(spellings) > 1]


def describe_spellings(sets: Iterable[Sequence[Any]], between: str = " = ") -> str:
    return listed([between.join(map(_shown, spellings[:4])) for spellings in sets], 5)


def _shown(label: Any) -> str:
    if not isinstance(label, str):
        return str(label)
    return quoted(label) if unicodedata.is_normalized("NFC", label) else ascii(label)


def respell(labels: pd.Index, sets: list[list[Any]]) -> pd.Index:
    commonest = {label: spellings[0] for spellings in sets for label in spellings}
    if isinstance(labels, pd.CategoricalIndex):
        kept = [one for one in labels.categories if commonest.get(one, one) == one]
        cells = [commonest.get(one, one) for one in labels]
        return pd.CategoricalIndex(cells, kept, labels.ordered, name=labels.name)
    return labels.map(lambda label: commonest.get(label, label))


def merge_spellings(labels: pd.Index) -> pd.Index:
    """Give labels that differ only in how they were typed one spelling, and say so."""
    if sets := spelt_alike(labels):
        warn(
            "spellings",
            f"Took labels of {labels.name} that differ only in case, spacing or Unicode form as "
            f"the same: {describe_spellings(sets)}. If they do differ, rename them.",
        )
        labels = respell(labels, sets)
    if near := spelt_alike(labels, _loose_key):
        pairs = describe_spellings(near, between=" and ")
        warn(
            "spellings",
            f"Kept apart labels of {labels.name} that differ only in punctuation or accents: "
            f"{pairs}. If they are the same, spell them alike.",
        )
    return labels


def find_label(label: Any, known: Sequence[Any]) -> int | None:
    """The position of a label among `known`, however it is spelt."""
    if label in known:
        return list(known).index(label)
    keys = list(map(spelling_key, known))
    return keys.index(spelling_key(label)) if spelling_key(label) in keys else None
