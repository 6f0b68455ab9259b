"""`qbf fit`."""

from argparse import Namespace

import pandas as pd

import qbf_jax as qbf
from qbf_jax.cli import reading, writing
from qbf_jax.cli.runtime import start_jax
from qbf_jax.errors import InputError, warn

DETAILS = ("mean", "mode", "xi_lower", "xi_upper", "n_outliers", "divergences")


def run(arguments: Namespace) -> bool:
    _check_combination(arguments)
    writing.check_outputs(arguments)
    at, marks = reading.points_argument(arguments), reading.outliers_argument(arguments)
    options = reading.library_options(arguments)
    firms = reading.read_firms(arguments.file, arguments, marks, arguments.by)
    start_jax(arguments)
    kind = reading.kind_argument(arguments)
    fit = qbf.fit_frontier(
        arguments.inputs, arguments.outputs, at, firms, kind, marks, by=arguments.by, **options
    )
    if marks == "auto" and fit.outliers.any():
        warn(
            f"These rows were taken as outliers: {', '.join(map(str, firms.index[fit.outliers]))}."
        )
    table = _report(fit, arguments)
    writing.emit(table, arguments, DETAILS)
    estimated = bool(table["estimate"].notna().any())
    if arguments.save:
        fit.save(arguments.save)
    if arguments.plot:
        shown = {name: getattr(arguments, name) for name in ("level", "monotone", "compare")}
        fit.plot(arguments.plot, **shown)
    if arguments.plot_tail and estimated:
        fit.plot_tail(arguments.plot_tail)
    return estimated


def _check_combination(arguments: Namespace) -> None:
    if arguments.contrast and not arguments.by:
        raise InputError("--contrast compares two groups. Name their column with --by.")
    if arguments.ratio and not arguments.contrast:
        raise InputError("--ratio needs --contrast A B.")
    if arguments.contrast and (arguments.monotone or arguments.compare):
        raise InputError("--contrast has its own table. Drop --monotone and --compare.")
    if arguments.compare and arguments.by and arguments.plot:
        raise InputError("The rivals can be drawn for one group at a time. Drop --by or --plot.")


def _report(fit: "qbf.FrontierFit", arguments: Namespace) -> pd.DataFrame:
    level = arguments.level
    if arguments.contrast:
        first, second = arguments.contrast
        return fit.contrast(first, second, "ratio" if arguments.ratio else "difference", level)
    table = fit.monotone(level) if arguments.monotone else fit.summary(level)
    for name, rival in fit.rivals(level=level).items() if arguments.compare else ():
        for column in ("estimate", "lower", "upper", "status"):
            title = name if column == "estimate" else f"{name}_{column}"
            table.insert(list(table).index("status"), title, rival[column], allow_duplicates=True)
    return table
