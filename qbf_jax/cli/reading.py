"""From flags to the arguments of the library."""

import sys
from argparse import Namespace
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, check_level
from qbf_jax.sample.points import check_point_count
from qbf_jax.tables import ReadOptions, select_columns

_METHOD_FLAGS = ("preset", "likelihood", "xi_bounds", "k0", "k_max", "spacing", "seed")
_COMPUTING_FLAGS = ("sampler", "precision", "memory_mb", "device")
_CHAIN_FLAGS = ("integral", "chains", "draws", "warmup")


def read_firms(source: str, arguments: Namespace, marks: Any, *labels: str | None) -> pd.DataFrame:
    """The columns that the flags name, indexed by row number. Repairs are reported on stderr."""
    options = ReadOptions(**{f.name: getattr(arguments, f.name) for f in fields(ReadOptions)})
    selection = select_columns(
        source,
        numbers=[*arguments.inputs, *arguments.outputs],
        flags=[marks] if isinstance(marks, str) and marks != "auto" else [],
        labels=[name for name in labels if name is not None],
        options=options,
    )
    for repair in selection.repairs:
        print(f"qbf: {'stdin' if source == '-' else source}: {repair}", file=sys.stderr)
    return selection.frame


def outliers_argument(arguments: Namespace) -> str | int | None:
    given = arguments.outliers
    return int(given) if given is not None and given.isdecimal() else given


def kind_argument(arguments: Namespace) -> str:
    return "cost" if arguments.cost else "production"


def library_options(arguments: Namespace) -> dict[str, Any]:
    """The flags of this command that the library takes under the same names."""
    check_level(arguments.level)
    given = vars(arguments)
    options = {n: given[n] for n in _METHOD_FLAGS + _COMPUTING_FLAGS + _CHAIN_FLAGS if n in given}
    if (prior := given.get("xi_prior")) is not None:
        try:
            options["xi_prior"] = float(prior)
        except ValueError:
            options["xi_prior"] = prior
    return options


def points_argument(arguments: Namespace) -> np.ndarray | None:
    names = arguments.outputs if arguments.cost else arguments.inputs
    if arguments.grid is not None:
        return _grid(arguments.grid, names)
    if arguments.at is None:
        return None
    try:
        points = [[float(value) for value in point.split(",")] for point in arguments.at]
    except ValueError as error:
        raise InputError(f"--at takes numbers: {error}.") from None
    if all(len(point) == 1 for point in points) and len(points) % len(names) == 0:
        return np.reshape(points, (-1, len(names)))
    if any(len(point) != len(names) for point in points):
        raise InputError(
            f"Each point of --at needs one value for each of {', '.join(names)}. Join a point's "
            "values with commas, and use a dot for decimals."
        )
    return np.array(points)


def _grid(given: list[float], names: list[str]) -> np.ndarray:
    low, high, count = given
    if len(names) > 1:
        raise InputError("--grid serves one column. For several, list the points with --at.")
    if not (-np.inf < low < high < np.inf and count >= 2 and count.is_integer()):
        raise InputError("--grid takes LOW HIGH N, with LOW < HIGH and a whole N of at least 2.")
    check_point_count(int(count))
    return np.linspace(low, high, int(count))
