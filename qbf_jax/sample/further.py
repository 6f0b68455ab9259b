"""Prices and undesirable outputs: numbers that stand beside the inputs and outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.phrases import named_rows
from qbf_jax.sample.columns import Columns, as_names, check_aligned, read_matrix
from qbf_jax.sample.covariates import Covariates
from qbf_jax.sample.labels import LabelReader

COMMON_PRICE = "common price"
_TITLES = {"prices": "a price", "undesirable": "an undesirable output"}


class CommonPrices(tuple):
    """Those that all units face, however many units there are."""


def read_further(
    given: Mapping[str, Any],
    inputs: Columns,
    outputs: Columns,
    reader: LabelReader,
    skip_first: bool,
) -> dict[str, Columns]:
    """By role, for those that were given."""
    found = {}
    taken = dict.fromkeys(inputs.names, "an input") | dict.fromkeys(outputs.names, "an output")
    for role, value in given.items():
        if value is None or (isinstance(value, list | tuple) and not value):
            continue
        if role == "prices" and are_common(value, reader.data, reader.n_rows):
            one_row = read_matrix(np.reshape(value, (1, -1)), None, f"{COMMON_PRICE} ")
            names = tuple(map(str.strip, one_row.names))
            columns = Columns(np.tile(one_row.values, (reader.n_rows, 1)), names, None)
        else:
            columns = read_matrix(value, reader.data, role, skip_first)
        if len(columns.values) != reader.n_rows:
            raise InputError(
                f"{role} has {len(columns.values)} rows, and the data have {reader.n_rows}. "
                "Give a row per unit."
            )
        check_aligned(reader.index, columns.labels, f"The data and {role}")
        for name in filter(taken.__contains__, columns.names):
            raise InputError(
                f"{name!r} is both {taken[name]} and {_TITLES[role]}. Give it one role."
            )
        found[role], taken = columns, taken | dict.fromkeys(columns.names, _TITLES[role])
    return found


def are_common(prices: Any, data: Any, n_rows: int) -> bool:
    """A plain list of numbers, unless it has one for each row, holds the prices that all face."""
    if isinstance(prices, CommonPrices):
        return True
    if not isinstance(prices, list | tuple | np.ndarray) or as_names(prices, data):
        return False
    return len(prices) != n_rows and all(map(np.isscalar, prices))


def checked_further(role: str, columns: Covariates, index: pd.Index) -> Covariates:
    for name, values in zip(columns.names, columns.values.T, strict=True):
        if role == "prices" and (values <= 0).any():
            raise InputError(
                f"The price {name} is zero or negative in {named_rows(index[values <= 0])}. Give "
                "prices in levels, not logs. If 0 means unknown, leave the cell empty."
            )
        if (values < 0).any():
            raise InputError(
                f"{name} is negative in {named_rows(index[values < 0])}. Give an undesirable "
                "output as the amount made, with no minus sign and not in logs."
            )
    return columns
