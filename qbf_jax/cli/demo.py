"""`qbf demo`."""

import sys
from argparse import Namespace

import numpy as np
import pandas as pd

import qbf_jax as qbf
from qbf_jax.cli import reading, writing
from qbf_jax.cli.fit import DETAILS
from qbf_jax.cli.runtime import start_jax
from qbf_jax.errors import InputError, check_count
from qbf_jax.export.formats import render_table, write_text

_LEVELS = np.linspace(0.5, 5.5, 11)
_FIRMS, _MOST_FIRMS = 2000, 5_000_000


def run(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    check_count("--seed", arguments.seed, 0)
    if arguments.report:
        from qbf_jax.cli.report import run_demo

        return run_demo(arguments)
    arguments.firms = _FIRMS if arguments.firms is None else arguments.firms
    check_count("--firms", arguments.firms, 1)
    if arguments.firms > _MOST_FIRMS:
        raise InputError(f"The demo simulates at most {_MOST_FIRMS:,} firms. Lower --firms.")
    options = reading.library_options(arguments)
    start_jax(arguments)
    design = qbf.simulation.DESIGNS["dgp11"]
    x, y, planted = design.draw(arguments.firms, arguments.seed)
    firms = pd.DataFrame({"labour": x, "output": y, "outlier": planted})
    print(
        f"{arguments.firms:,} simulated firms under the frontier output = sqrt(labour), "
        f"and {planted.sum()} marked outliers above it.",
        file=sys.stderr,
    )
    fit = qbf.fit_frontier("labour", "output", _LEVELS, firms, outliers="outlier", **options)
    table = fit.summary(arguments.level)
    table.insert(1, "truth", design.frontier(_LEVELS))
    writing.emit(table, arguments, "frontier", DETAILS)
    if arguments.data:
        write_text(render_table(firms, "csv"), arguments.data)
    if arguments.save:
        fit.save(arguments.save)
    if arguments.plot:
        fit.plot(arguments.plot, level=arguments.level)
    return bool(table["estimate"].notna().any())
