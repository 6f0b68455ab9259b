"""Fits as netCDF files: ArviZ's groups, and beside them the arrays that restore the fit.

The names of the fields stored here are the file format. To change one, raise FORMAT_VERSION and
migrate the older files in `load`.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qbf_jax.errors import InputError
from qbf_jax.export.files import atomic_path
from qbf_jax.posterior.computed import Draws, Tabulation
from qbf_jax.posterior.coordinates import Coordinates
from qbf_jax.result.convergence import Convergence
from qbf_jax.result.fit import FrontierResult
from qbf_jax.result.inference_data import arviz_groups
from qbf_jax.result.solution import Solution
from qbf_jax.result.tabulated import TabulatedPosterior
from qbf_jax.sample.sample import Sample
from qbf_jax.settings import Run
from qbf_jax.tails.tails import Tails

FORMAT_VERSION = 1
_ENGINE: Any = "h5netcdf"
_SAMPLE_FACTS = ("x_names", "y_names", "kind", "group_name", "unidentified", "search")


def save(fit: FrontierResult, draws: Draws, path: str | Path) -> None:
    solution, sample = fit.solution, fit.sample
    stored = {
        "fit": {"points": fit.points, "status": solution.status, "notes": fit.notes},
        "units": {
            "group": sample.group,
            "group_labels": _plain(pd.Index(sample.group_labels)),
            "labels": _plain(sample.index),
        },
        "tails": vars(fit.tails),
        "coordinates": solution.tabulated.coordinates._asdict(),
        "tables": solution.tabulated.tables._asdict(),
        "convergence": solution.convergence._asdict(),
    }
    records = {
        "settings": dict(fit.settings),
        "run": asdict(fit.run),
        "versions": dict(fit.versions),
        "sample": {name: getattr(sample, name) for name in _SAMPLE_FACTS},
    }
    attributes = {"qbf_format_version": FORMAT_VERSION, "seed": fit.run.seed}
    root = xr.Dataset(attrs=attributes | {name: json.dumps(r) for name, r in records.items()})
    groups = {f"qbf_{name}": _to_dataset(arrays) for name, arrays in stored.items()}
    tree = xr.DataTree.from_dict({"/": root, **arviz_groups(fit, draws), **groups})
    with atomic_path(path) as temporary:
        tree.to_netcdf(temporary, engine=_ENGINE)


def load(path: str | Path) -> FrontierResult:
    """Open a file that `FrontierFit.save` wrote, in this or any earlier release."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    try:
        with xr.open_datatree(path, engine=_ENGINE, phony_dims="access") as tree:
            _check_version(tree.attrs["qbf_format_version"], path)
            return _restore(tree.load())
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged, or is not a fit saved by qbf_jax. Write one with fit.save."
        ) from error


def _check_version(found: int, path: str | Path) -> None:
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade qbf_jax."
        )


def _restore(tree: xr.DataTree) -> FrontierResult:
    def arrays(group: str) -> dict[str, np.ndarray]:
        found = {str(name): variable.values for name, variable in tree[group].data_vars.items()}
        return {name: v.astype(object) if v.dtype.kind in "UT" else v for name, v in found.items()}

    settings, run, versions, facts = (
        json.loads(tree.attrs[name]) for name in ("settings", "run", "versions", "sample")
    )
    observed, units, fit = arrays("observed_data"), arrays("qbf_units"), arrays("qbf_fit")
    sample = Sample(
        x=observed["x"],
        y=observed["y"],
        index=pd.Index(units["labels"]),
        marked=observed["outlier"],
        group=units["group"],
        group_labels=tuple(pd.Index(units["group_labels"])) if facts["group_name"] else (None,),
        **facts | {name: tuple(facts[name]) for name in ("x_names", "y_names")},
    )
    draws = None
    if run["sampler"] != "quadrature":
        by_draw = arrays("posterior") | {"diverging": arrays("sample_stats")["point_diverging"]}
        draws = Draws(**{name: np.moveaxis(v, 2, 0).copy() for name, v in by_draw.items()})
    tabulated = TabulatedPosterior(
        Coordinates(**arrays("qbf_coordinates")), Tabulation(**arrays("qbf_tables"))
    )
    solution = Solution(tabulated, draws, Convergence(**arrays("qbf_convergence")), fit["status"])
    tails = Tails(**arrays("qbf_tails"))
    return FrontierResult(
        sample, fit["points"], tails, solution, fit["notes"], settings, Run(**run), versions
    )


def _plain(labels: pd.Index) -> np.ndarray:
    """Numbers, flags and dates stay as they are. Any other label is stored as its text."""
    values = labels.to_numpy()
    return values if values.dtype.kind in "biufM" else np.array(list(map(str, values)), object)


def _to_dataset(arrays: Mapping[str, np.ndarray]) -> xr.Dataset:
    return xr.Dataset(
        {name: ([f"{name}_{axis}" for axis in range(v.ndim)], v) for name, v in arrays.items()}
    )
