"""From flags to a call of the library."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

import qbf_jax as qbf
from qbf_jax.cli.commands import chosen_model
from qbf_jax.cli.parser import COLUMN_ROLES
from qbf_jax.errors import InputError, check_level
from qbf_jax.export.cache import programs_folder
from qbf_jax.findings import warn
from qbf_jax.phrases import listed
from qbf_jax.sample.further import CommonPrices
from qbf_jax.sample.points import check_point_count
from qbf_jax.tables.formats.source import Piped, fetch
from qbf_jax.tables.options import ReadOptions
from qbf_jax.tables.selection import check_periods, select_columns
from qbf_jax.tables.values.notation import is_number

_ROLES = [role for role in COLUMN_ROLES if role not in ("inputs", "outputs")]


def run_model(arguments: Namespace, **more: Any) -> Any:
    """The result of the chosen function, on the file unless `more` holds the data."""
    model, marks = chosen_model(arguments), outliers_argument(arguments)
    library_options(arguments)  # A bad flag is refused before a long read.
    if "data" not in more:
        more["data"] = read_firms(arguments, marks)
    options = library_options(arguments) | more
    if model.needs_jax:
        start_jax(arguments)
    function, side = getattr(qbf, model.function), arguments.orientation
    offered = {"orientation": side, "outliers": marks, "level": vars(arguments).get("level")}
    if side == "both" and not model.has("both"):
        raise InputError("--orientation both needs --model dea or fdh, and a --measure.")
    return function(arguments.inputs, arguments.outputs, **taken_by(function, offered) | options)


def start_jax(arguments: Namespace) -> None:
    """Keep compiled programs on disk. Without a writable folder, every run compiles anew.

    This is a setting of the whole process, which the command may make and the library may not.
    """
    from qbf_jax.chains.programs import keep_programs_in

    is_declined = arguments.no_cache or os.environ.get("JAX_COMPILATION_CACHE_DIR")
    folder, obstacle = (None, "") if is_declined else programs_folder()
    keep_programs_in(folder)
    if obstacle:
        arguments.no_cache = True
        print(
            f"qbf: kept no compiled programs in {obstacle}. Name a folder that is yours alone in "
            "QBF_CACHE_DIR, or give --no-cache.",
            file=sys.stderr,
        )


def taken_by(function: Callable, offered: dict[str, Any]) -> dict[str, Any]:
    """Those arguments that have a value, and that the function has."""
    known = signature(function).parameters
    return {name: value for name, value in offered.items() if name in known and value is not None}


def read_firms(
    arguments: Namespace, marks: Any, *, reference: str | None = None, named: bool = True
) -> pd.DataFrame:
    """The columns that the flags name, indexed by row number, and a glimpse of the others.

    Repairs go to stderr and to `arguments.repairs`. Unless `named`, ids and periods are not read.
    A column that a flag gives by position goes by its title from here on.
    """
    asked, options = arguments.asked, ReadOptions(**ReadOptions.among(vars(arguments)))
    ids, period = (asked.get("id", []), asked.get("period")) if named else ([], None)
    if period and not ids:
        raise InputError("--period needs --id, which says what rows belong to one firm.")
    if reference is not None:
        options, period = replace(options, periods_from=None), None
    # DEA reads the prices of the units, and who is eligible among the rows that shape its frontier.
    shapes = reference is not None or not vars(arguments).get("reference")
    is_priced = reference is None or chosen_model(arguments).has_noise
    numbers = ["inputs", "outputs", "undesirable", *["prices"] * is_priced]
    flags = marks, shapes and asked.get("eligible")
    selection = select_columns(
        arguments.files if reference is None else reference,
        numbers=[name for role in numbers for name in asked.get(role, [])],
        flags=[one for one in flags if isinstance(one, str) and one != "auto"],
        labels=ids,
        keys=[*filter(None, [asked.get("by")]), *(ids if period else [])],
        covariates=[*asked.get("context", []), *asked.get("drivers", [])],
        period=period,
        options=options,
    )
    if period and arguments.period_order is None and selection.period_times is None:
        check_periods(selection.frame[period])
    source = reference or (arguments.file if len(arguments.files) == 1 else "")
    for repair in selection.repairs:
        arguments.repairs.append(repair if reference is None else f"{source}: {repair}")
        place = f"{'stdin' if source == '-' else source}: " if source else ""
        print(f"qbf: {place}{repair}", file=sys.stderr)
    if reference is None:
        arguments.stored_times = selection.period_times
        _warn_of_prices_by_position(asked.get("prices", []), selection.titles)
        for role, names in asked.items():
            titled = [selection.titles.get(name, name) for name in _as_list(names)]
            setattr(arguments, role, titled[0] if isinstance(names, str) else titled)
    # The reference's columns, too, go by the titles that they have in the main file.
    titles = {
        name: title
        for role, names in asked.items()
        for name, title in zip(_as_list(names), _as_list(getattr(arguments, role)), strict=True)
    }
    frame = selection.frame.rename(columns=titles)
    spare = selection.others.drop(columns=[*frame, *titles.values()], errors="ignore")
    return pd.concat([frame, spare], axis=1)


def _warn_of_prices_by_position(prices: list[str], titles: dict[str, str]) -> None:
    """In Python the same numbers would be the prices themselves."""
    if positions := [name for name in prices if name in titles]:
        warn(
            "prices_by_position",
            f"The prices {' '.join(positions)} were read as the positions of columns. To mean "
            f"those, name them: {listed([titles[name] for name in positions])}. For prices that "
            f"all units face, give --common-prices {' '.join(positions)}.",
        )


def read_reference(arguments: Namespace) -> pd.DataFrame:
    """With its ids, if it has them."""
    marks = outliers_argument(arguments)
    source = Piped(fetch("-")) if arguments.reference == "-" else arguments.reference
    if arguments.id:
        with suppress(InputError):  # Any other fault shows again below.
            return read_firms(arguments, marks, reference=source)
    return read_firms(arguments, marks, reference=source, named=False)


def _as_list(names: str | list[str]) -> list[str]:
    return [names] if isinstance(names, str) else names


def _period_order(arguments: Namespace) -> Any:
    if (words := vars(arguments).get("period_order")) is None:
        return vars(arguments).get("stored_times")
    pairs = [word.rpartition("=") for word in words]
    if all(label and is_number(time) for label, _, time in pairs):
        return {label: time for label, _, time in pairs}
    return words[0] if len(words) == 1 else words


def outliers_argument(arguments: Namespace) -> str | int | None:
    given = vars(arguments).get("outliers")
    return int(given) if given is not None and given.isdecimal() else given


def library_options(arguments: Namespace) -> dict[str, Any]:
    """The flags that were given, and that the library takes under the same names."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    if "level" in given:
        check_level(arguments.level)
    model = chosen_model(arguments)
    passed_on = {name: given[name] for name in (*_ROLES, *model.options) if name in given}
    if "common_prices" in given:
        if "prices" in given:
            raise InputError("--prices names columns, and --common-prices gives numbers. Drop one.")
        passed_on["prices"] = CommonPrices(arguments.common_prices)
    if (order := _period_order(arguments)) is not None:
        passed_on["period_order"] = order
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
