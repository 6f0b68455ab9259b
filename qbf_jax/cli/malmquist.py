"""`qbf malmquist`."""

from argparse import Namespace

import numpy as np

import qbf_jax as qbf
from qbf_jax.cli import reading, writing


def run(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    marks, options = reading.outliers_argument(arguments), reading.library_options(arguments)
    firms = reading.read_firms(arguments.file, arguments, marks)
    columns = arguments.inputs, arguments.outputs, arguments.orientation
    table = qbf.malmquist(*columns, data=firms, outliers=marks, **options)
    known = table[["malmquist", "efficiency_change", "technical_change"]].dropna()
    # Ratios multiply, so only their geometric means keep the index the product of its parts.
    footer = [
        f"{name}: count {len(values):,} of {len(table):,} rows, geometric mean "
        f"{np.exp(np.log(values).mean()):.4f}, median {values.median():.4f}"
        for name, values in (known.items() if len(known) else ())
    ]
    writing.emit(table, arguments, "malmquist", footer=footer)
    return bool(table["malmquist"].notna().any())
