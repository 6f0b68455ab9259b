"""`qbf fit` and `qbf sensitivity`."""

from argparse import Namespace

import numpy as np

import qbf_jax as qbf
from qbf_jax.cli import reading, writing
from qbf_jax.cli.commands import DEFAULT_MODEL
from qbf_jax.errors import InputError
from qbf_jax.findings import warn

DETAILS = ("mean", "mode", "xi_lower", "xi_upper", "n_outliers")


def run(arguments: Namespace) -> bool:
    _check_combination(arguments)
    writing.check_outputs(arguments)
    at = reading.points_argument(arguments)
    if arguments.model != DEFAULT_MODEL:
        return _run_other_model(arguments, at)
    fit = reading.run_model(arguments, at="slices" if arguments.slices and at is None else at)
    if arguments.outliers == "auto" and fit.outliers.any():
        rows = ", ".join(map(str, fit.sample.index[fit.outliers]))
        warn("outliers", f"These rows were taken as outliers: {rows}.")
    if arguments.contrast:
        first, second = arguments.contrast
        kind = "ratio" if arguments.ratio else "difference"
        table = fit.contrast(first, second, kind, arguments.level)
    else:
        footnotes = writing.chosen_format(arguments) == "latex"
        table = fit.table(arguments.level, arguments.monotone, arguments.compare, footnotes)
    writing.emit(table, arguments, "frontier", DETAILS, fit=fit)
    if arguments.plot:
        switches = {name: bool(vars(arguments)[name]) for name in ("monotone", "compare", "slices")}
        fit.plot(arguments.plot, level=arguments.level, **switches)
    return bool(table["estimate"].notna().any())


def _run_other_model(arguments: Namespace, at: np.ndarray | None) -> bool:
    fit = reading.run_model(arguments)
    band = {"level": arguments.level, "simultaneous": arguments.simultaneous}
    request = {"at": at, "period": arguments.at_period, **reading.taken_by(fit.frontier, band)}
    table = fit.frontier(**request)
    writing.emit(table, arguments, "frontier", fit=fit)
    if arguments.plot:
        fit.plot_frontier(arguments.plot, **request)
    return bool(table["estimate"].notna().any())


def run_sensitivity(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    table = reading.run_model(arguments, at=reading.points_argument(arguments))
    writing.emit(table, arguments, "sensitivity")
    if arguments.plot:
        qbf.plot_sensitivity(table, arguments.plot)
    return bool(table["estimate"].notna().any())


def _check_combination(arguments: Namespace) -> None:
    is_cost = arguments.orientation == "input"
    flag, scored = ("-x", arguments.inputs) if is_cost else ("-y", arguments.outputs)
    if len(scored) > 1:
        raise InputError(
            f"A {'cost' if is_cost else 'production'} frontier needs one column after {flag}; got "
            f"{len(scored)}. For several, use efficiency scores: qbf efficiency."
        )
    if arguments.at_period and not arguments.period:
        raise InputError("--at-period picks a period of a panel. Name its column with --period.")
    if arguments.contrast and not arguments.by:
        raise InputError("--contrast compares two groups. Name their column with --by.")
    if arguments.ratio and not arguments.contrast:
        raise InputError("--ratio needs --contrast A B.")
    if arguments.contrast and (arguments.monotone or arguments.compare):
        raise InputError("--contrast has its own table. Drop --monotone and --compare.")
    if arguments.slices and (arguments.compare or arguments.by) and arguments.plot:
        raise InputError("Slices are drawn for one frontier. Drop --compare and --by, or --slices.")
    if arguments.compare and arguments.by and arguments.plot:
        raise InputError("The rivals can be drawn for one group at a time. Drop --by or --plot.")
