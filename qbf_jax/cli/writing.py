"""Where a command's results go."""

import io
import sys
from argparse import Namespace
from collections.abc import Sequence

import pandas as pd

from qbf_jax.export.files import check_destinations
from qbf_jax.export.formats import infer_format, render_table, write_table
from qbf_jax.plots.formats import check_plot_path

_PLOTS = ("plot", "plot_tail")


def check_outputs(arguments: Namespace) -> None:
    """Refuse a bad destination before the work starts."""
    given = vars(arguments)
    written = [given.get(name) for name in ("output", "save", "data", *_PLOTS)]
    check_destinations(written, [given.get("file"), given.get("reference")])
    for name in _PLOTS:
        check_plot_path(given.get(name))
    _format(arguments)


def _format(arguments: Namespace) -> str:
    return arguments.format or (infer_format(arguments.output) if arguments.output else "table")


def is_for_reading(arguments: Namespace) -> bool:
    """Whether the format is one for people, who want less than programs do."""
    return _format(arguments) in ("table", "latex")


def emit(table: pd.DataFrame, arguments: Namespace, details: Sequence[str] = ()) -> None:
    """`details` are columns that only CSV and JSON carry."""
    format = _format(arguments)
    if is_for_reading(arguments):
        table = table.drop(columns=[name for name in details if name in table])
    if arguments.output is not None:
        write_table(table, arguments.output, format)
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files for programs are UTF-8 whatever the terminal's encoding is.
        encoding = None if format == "table" else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    sys.stdout.write(render_table(table, format))


def with_index(table: pd.DataFrame) -> pd.DataFrame:
    """The units' names as the first column."""
    name = str(table.index.name)
    while name in table.columns:
        name = f"id_{name}"
    return table.rename_axis(name).reset_index()
