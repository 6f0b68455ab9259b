"""`qbf efficiency`."""

from argparse import Namespace

import qbf_jax as qbf
from qbf_jax.cli import reading, writing
from qbf_jax.cli.runtime import start_jax


def run(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    marks, options = reading.outliers_argument(arguments), reading.library_options(arguments)
    own_marks = None if arguments.reference else marks
    units = reading.read_firms(arguments.file, arguments, own_marks, arguments.id)
    if arguments.reference:
        options["reference"] = reading.read_firms(arguments.reference, arguments, marks)
    start_jax(arguments)
    scores = qbf.efficiency(
        arguments.inputs,
        arguments.outputs,
        arguments.orientation,
        data=units,
        id=arguments.id,
        outliers=marks,
        level=arguments.level,
        **options,
    )
    writing.emit(writing.with_index(scores), arguments, ("attainable_lower", "attainable_upper"))
    if arguments.plot:
        qbf.plot_efficiency(scores, arguments.plot)
    return bool(scores["score"].notna().any())
