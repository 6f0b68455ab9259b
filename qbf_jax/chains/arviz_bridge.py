"""Handing results to ArviZ, in either of its major versions."""

import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


def import_arviz() -> ModuleType:
    """ArviZ takes seconds to import, so it is imported only when it is needed."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import arviz
    return arviz


def as_arviz(groups: "Mapping[str, xr.Dataset]") -> Any:
    """`InferenceData` in ArviZ 0.x, and a `DataTree` in 1.x."""
    import xarray as xr

    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))
