"""From flags to a call of the library."""

import sys
from argparse import Namespace
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

import qbf_jax as qbf
from qbf_jax.cli.models import chosen_model
from qbf_jax.cli.runtime import start_jax
from qbf_jax.errors import InputError, check_level
from qbf_jax.sample.points import check_point_count
from qbf_jax.sample.scored import KIND_OF_ORIENTATION
from qbf_jax.tables.options import ReadOptions
from qbf_jax.tables.selection import select_columns

_ROLES = ("id", "by", "period", "context", "drivers")
_WITHOUT_JAX = ("fit_dea", "partial_efficiency", "malmquist")


def run_model(arguments: Namespace, **more: Any) -> Any:
    """The result of the chosen function, on the file unless `more` holds the data."""
    name, marks = chosen_model(arguments).function, outliers_argument(arguments)
    options = library_options(arguments) | more
    if "data" not in options:
        options["data"] = read_firms(arguments.file, arguments, marks)
    if name not in _WITHOUT_JAX:
        start_jax(arguments)
    function, side = getattr(qbf, name), arguments.orientation
    offered = {"orientation": side, "kind": KIND_OF_ORIENTATION[side], "outliers": marks}
    offered |= level_argument(arguments)
    taken = {key: one for key, one in offered.items() if key in signature(function).parameters}
    return function(arguments.inputs, arguments.outputs, **taken | options)


def read_firms(
    source: str, arguments: Namespace, marks: Any, *, named: bool = True
) -> pd.DataFrame:
    """The columns that the flags name, indexed by row number.

    Repairs go to stderr and to `arguments.repairs`. Unless `named`, ids and periods are not read.
    """
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    by, period = ([given[name]] if name in given else [] for name in ("by", "period"))
    ids, period = (given.get("id", []), period) if named else ([], [])
    if period and not ids:
        raise InputError("--period needs --id, which says what rows belong to one firm.")
    selection = select_columns(
        source,
        numbers=[*arguments.inputs, *arguments.outputs],
        flags=[marks] if isinstance(marks, str) and marks != "auto" else [],
        labels=ids,
        keys=by + (ids if period else []),
        covariates=[*period, *given.get("context", []), *given.get("drivers", [])],
        options=ReadOptions(**ReadOptions.among(given)),
    )
    for repair in selection.repairs:
        arguments.repairs.append(repair if source == arguments.file else f"{source}: {repair}")
        print(f"qbf: {'stdin' if source == '-' else source}: {repair}", file=sys.stderr)
    return selection.frame


def outliers_argument(arguments: Namespace) -> str | int | None:
    given = vars(arguments).get("outliers")
    return int(given) if given is not None and given.isdecimal() else given


def level_argument(arguments: Namespace) -> dict[str, float]:
    """Nothing, for a model without intervals."""
    return {"level": arguments.level} if vars(arguments).get("level") else {}


def library_options(arguments: Namespace) -> dict[str, Any]:
    """The flags that were given, and that the library takes under the same names."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    if "level" in given:
        check_level(arguments.level)
    model = chosen_model(arguments)
    passed_on = {name: given[name] for name in (*_ROLES, *model.options) if name in given}
    return {**model.implied, **passed_on}


def points_argument(arguments: Namespace) -> np.ndarray | None:
    names = arguments.outputs if arguments.orientation == "input" else arguments.inputs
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
