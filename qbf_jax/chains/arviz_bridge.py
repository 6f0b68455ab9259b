"""Handing results to ArviZ, in either of its major versions."""

import sys
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


def import_arviz() -> ModuleType:
    """ArviZ takes seconds to import, so it is imported only when it is needed."""
    try:
        return import_module("arviz")
    except OSError:  # ArviZ 0.23 writes a date to the user's cache folder as it is imported.
        return _import_with_temporary_cache()


def _import_with_temporary_cache() -> ModuleType:
    from tempfile import TemporaryDirectory
    from unittest.mock import patch

    # A module that survived the failed import would be missing from the new one's attributes.
    for name in [name for name in sys.modules if name.startswith("arviz.")]:
        del sys.modules[name]
    # Environment variables would move the folder on some platforms only.
    with TemporaryDirectory() as folder, patch("platformdirs.user_cache_dir", return_value=folder):
        return import_module("arviz")


def as_arviz(groups: "Mapping[str, xr.Dataset]") -> Any:
    """`InferenceData` in ArviZ 0.x, and a `DataTree` in 1.x."""
    import xarray as xr

    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def by_draw(variables: Mapping[str, np.ndarray], **labels: np.ndarray) -> "xr.Dataset":
    """Each has the axes chain and draw. A third runs along the one dimension in `labels`."""
    import xarray as xr

    chains, draws = next(iter(variables.values())).shape[:2]
    axes = {"chain": np.arange(chains), "draw": np.arange(draws), **labels}
    named = {name: (tuple(axes)[: value.ndim], value) for name, value in variables.items()}
    return xr.Dataset(named, axes, {"inference_library": "qbf_jax"})
