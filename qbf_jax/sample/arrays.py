"""Any library's column, of any numeric type, as one that NumPy and pandas can work with."""

from typing import Any

import numpy as np
import pandas as pd


def plain_values(values: Any) -> Any:
    """Categories stay categories, with their order, and times keep their zone."""
    if type(values).__module__.startswith("narwhals") and hasattr(values, "dtype"):
        values = values.to_native()
    library, dtype = type(values).__module__.partition(".")[0], getattr(values, "dtype", None)
    if library == "polars" and dtype is not None:
        return _from_polars(values)
    if library == "pyarrow" and hasattr(values, "type"):
        return _from_arrow(values)
    if isinstance(dtype, pd.ArrowDtype) and str(dtype).startswith(("dictionary", "halffloat")):
        return _from_arrow(pd.array(values).__arrow_array__())
    if not isinstance(dtype, np.dtype):
        return values
    is_rare_float = dtype.kind == "f" and dtype.itemsize not in (4, 8)
    if dtype.isnative and not is_rare_float:
        return values
    own = values if library == "pandas" else np.asanyarray(values)
    return own.astype(np.float64 if is_rare_float else dtype.newbyteorder("="))


def _from_polars(values: Any) -> Any:
    kind = values.dtype.base_type().__name__
    if kind == "Enum":
        return pd.Categorical(values.to_list(), values.dtype.categories.to_list(), ordered=True)
    if kind == "Categorical":
        return pd.Categorical(values.to_list())
    if values.dtype.is_numeric() and "128" not in kind and not values.has_nulls():
        return plain_values(values.to_numpy())
    return values.to_list()


def _from_arrow(values: Any) -> Any:
    found = values.to_pandas(integer_object_nulls=True)
    if str(values.type).startswith("dictionary") and not values.type.ordered:
        # Such a dictionary lists its values as the rows happened to bring them.
        return pd.Categorical(found.astype(object))
    if isinstance(found.dtype, pd.api.extensions.ExtensionDtype):
        return found.array
    return plain_values(found.to_numpy())
