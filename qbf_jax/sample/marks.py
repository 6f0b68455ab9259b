"""Flags on rows: the `outliers` argument in all its forms, and `eligible`."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, check_count
from qbf_jax.sample.arrays import plain_values
from qbf_jax.sample.columns import check_aligned, column, pandas_index

_FORMS = (
    "Pass a True/False value for every row, a list of row positions, a column name, "
    "a count, or 'auto'."
)


class Marks(NamedTuple):
    rows: np.ndarray  # one flag a row
    unidentified: int = 0  # outliers that may exist, in unknown rows
    search: bool = False


def read_marks(
    outliers: Any, data: Any, n_rows: int, index: pd.Index | None, ids: pd.Index | None
) -> Marks:
    none = np.zeros(n_rows, dtype=bool)
    if outliers is None:
        return Marks(none)
    if isinstance(outliers, str):
        if outliers == "auto":
            return Marks(none, search=True)
        if data is None:
            raise InputError(
                f"outliers={outliers!r} is not 'auto', and no data= was given. {_FORMS}"
            )
        marks = column(data, outliers)
        check_aligned(index, pandas_index(marks), "The data and outliers")
        return Marks(_as_mask(np.asarray(plain_values(marks)), n_rows))
    if isinstance(outliers, Integral):
        check_count("A count of outliers", outliers, 0)
        return Marks(none, unidentified=int(outliers))
    if isinstance(outliers, pd.Index) and (index is not None or ids is not None):
        return Marks(_from_labels(outliers, index, ids))
    check_aligned(index, pandas_index(outliers), "The data and outliers")
    is_set = isinstance(outliers, set | frozenset)
    values = np.asarray(sorted(outliers) if is_set else plain_values(outliers))
    if values.ndim != 1:
        raise InputError(f"outliers has shape {values.shape}. {_FORMS}")
    # Positions do not repeat, so a longer run of zeros and ones can only be a mask.
    if values.dtype.kind in "bO" or len(values) == n_rows or (len(values) > 2 and _binary(values)):
        return Marks(_as_mask(values, n_rows))
    return Marks(_from_positions(values, n_rows))


def read_eligible(flags: pd.Index) -> np.ndarray:
    if not _binary(np.asarray(flags)):
        raise InputError(f"{flags.name} must hold True/False or 1/0, for who may be a peer.")
    if not np.asarray(flags).any():
        raise InputError(f"{flags.name} lets no row be a peer. Mark those that may be with True.")
    return np.asarray(flags).astype(bool)


def _from_labels(labels: pd.Index, index: pd.Index | None, ids: pd.Index | None) -> np.ndarray:
    # Labels taken from a result carry the id's name, and may by chance be row labels too.
    from_result = ids is not None and labels.names == ids.names
    for known in (ids, index) if from_result else (index, ids):
        if known is not None and known.nlevels == labels.nlevels and labels.isin(known).all():
            return known.isin(labels)
    raise InputError("outliers holds labels that are not in the data's index, nor among its ids.")


def _binary(values: np.ndarray) -> bool:
    return bool(pd.Series(values).isin([0, 1, True, False]).all())


def _as_mask(values: np.ndarray, n_rows: int) -> np.ndarray:
    if len(values) != n_rows:
        raise InputError(f"The outlier mask has {len(values)} values for {n_rows} rows. {_FORMS}")
    if not _binary(values):
        raise InputError("Outlier marks must all be True/False or 1/0, with none missing.")
    return values.astype(bool)


def _from_positions(values: np.ndarray, n_rows: int) -> np.ndarray:
    if len(values) and values.dtype.kind not in "iu":
        raise InputError(f"outliers holds {values.dtype} values. {_FORMS}")
    if np.any((values < -n_rows) | (values >= n_rows)):
        raise InputError(
            f"Outlier positions must lie between 0 and {n_rows - 1}. "
            "To name rows by their labels, pass a pandas Index."
        )
    mask = np.zeros(n_rows, dtype=bool)
    mask[values.astype(int)] = True
    return mask
