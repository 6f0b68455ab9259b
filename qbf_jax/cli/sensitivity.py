"""`qbf sensitivity`."""

from argparse import Namespace

import qbf_jax as qbf
from qbf_jax.cli import reading, writing
from qbf_jax.cli.runtime import start_jax


def run(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    at, marks = reading.points_argument(arguments), reading.outliers_argument(arguments)
    options = reading.library_options(arguments) | {"level": arguments.level}
    firms = reading.read_firms(arguments.file, arguments, marks)
    start_jax(arguments)
    kind = reading.kind_argument(arguments)
    table = qbf.sensitivity(arguments.inputs, arguments.outputs, at, firms, kind, marks, **options)
    writing.emit(table, arguments, "sensitivity")
    if arguments.plot:
        qbf.plot_sensitivity(table, arguments.plot)
    return bool(table["estimate"].notna().any())
