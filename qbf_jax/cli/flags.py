"""Groups of flags that several commands share."""

from argparse import ArgumentParser, BooleanOptionalAction
from pathlib import Path
from typing import Any

_COLUMNS: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL"}
# Every default is None, which tells a flag that was given from one that was not.
SWITCH: dict[str, Any] = {"action": "store_true", "default": None}
_TABLES = {
    "summary": "the parameters and effects",
    "peers": "each unit's peers, with their weights",
    "targets": "each unit's attainable inputs and outputs",
    "weights": "each unit's multipliers",
    "elasticities": "each unit's elasticities and returns to scale",
    "changes": "in a panel, each firm against its previous row",
    "technical_change": "in a panel, each period's frontier over the first's",
}
FURTHER_TABLES = tuple(_TABLES)


def add_data(parser: ArgumentParser) -> None:
    add = parser.add_argument
    file = add("file", metavar="FILE", help="CSV, TSV, Excel, Parquet, Stata, or - for stdin")
    file.required = False  # It may trail a list of columns, where `parse` looks for it.
    add("-x", "--inputs", required=True, help="the input columns, by name or position", **_COLUMNS)
    add("-y", "--outputs", required=True, help="the output columns", **_COLUMNS)
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--delimiter", metavar="CHAR", help="a character, tab or space")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    add("--sheet", metavar="NAME", help="a workbook's sheet")
    add("--header-row", type=int, metavar="N", help="the row that names the columns")
    add("--no-header", action="store_true", help="no row does: name columns 1, 2, ...")
    add("--keep-totals", action="store_true", help="keep rows that look like totals")


def add_sides(parser: ArgumentParser) -> None:
    parser.add_argument("--cost", action="store_true", help="the least input that yields an output")
    add_by(parser)


def add_by(parser: ArgumentParser) -> None:
    parser.add_argument("--by", metavar="COL", help="treat each group of this column apart")


def add_id(parser: ArgumentParser, required: bool = False) -> None:
    parser.add_argument("--id", required=required, help="the columns that name a unit", **_COLUMNS)


def add_orientation(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--orientation",
        choices=["output", "input"],
        default="output",
        help="raise the outputs, or shrink the inputs (output)",
    )


def add_panel(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("panels and conditions").add_argument
    add("--period", metavar="COL", help="with --id, the years or dates of a panel")
    add("--context", help="conditions that move the frontier; scores are net of them", **_COLUMNS)
    add("--drivers", help="variables that may explain inefficiency", **_COLUMNS)


def add_outliers(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--outliers", metavar="COL|auto|N", help="a column of marks, a search, or at most N"
    )


def add_further_tables(parser: ArgumentParser, names: list[str]) -> None:
    group = parser.add_argument_group(
        "further tables",
        "Each goes to its FILE. Without one it follows the main table, or in CSV and JSON takes "
        "its place.",
    )
    for name in names:
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(
            flag, nargs="?", const=True, type=Path, metavar="FILE", help=_TABLES[name]
        )


def add_points(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--at",
        nargs="+",
        action="extend",
        metavar="V",
        help="input levels (output levels with --cost); for several columns, as in 2,30 4,50",
    )
    add("--grid", nargs=3, type=float, metavar=("LOW", "HIGH", "N"), help="N evenly spaced levels")


def add_level(parser: ArgumentParser) -> None:
    parser.add_argument("--level", type=float, help="of the intervals (0.95)")
    parser.add_argument("--seed", type=int, help="of the random draws (0)")


def add_method(parser: ArgumentParser) -> None:
    add_level(parser)
    add_outliers(parser)
    add = parser.add_argument_group("the paper's method").add_argument
    add("--preset", choices=["paper"], help="the published recipe")
    add("--likelihood", choices=["full", "ratio"])
    add(
        "--xi-prior",
        metavar="NAME|XI",
        help="borrowed (the default), separate, line, pickands, or a fixed negative xi",
    )
    add("--xi-bounds", nargs=2, type=float, metavar=("LOW", "HIGH"), help="such as -1 -0.25")
    add("--k0", type=int, metavar="N", help="the first rank read")
    add("--k-max", type=int, metavar="N", help="the last rank read")
    add("--spacing", type=int, metavar="N", help="for the ratio likelihood (5)")


def add_computing(parser: ArgumentParser, sampler: str | None = None, chains: bool = False) -> None:
    add = parser.add_argument_group("computing").add_argument
    if sampler:
        add("--sampler", choices=["nuts", "mh", "quadrature"], help=f"({sampler})")
        add("--precision", choices=["float64", "float32"])
        add("--memory-mb", type=float, metavar="MB", help="the memory budget (2048)")
    if chains:
        add("--chains", type=int, metavar="N")
        add("--draws", type=int, metavar="N", help="kept per chain")
        add("--warmup", type=int, metavar="N", help="discarded per chain")
    add("--device", choices=["cpu", "gpu"])
    add_running(add, progress=sampler is not None)


def add_running(add: Any, progress: bool = True) -> None:
    if progress:
        add("--progress", action=BooleanOptionalAction, help="by default, long runs on a terminal")
    add("--no-cache", action="store_true", help="do not keep compiled programs on disk")


def add_saving(parser: ArgumentParser) -> None:
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep the whole fit, as netCDF")


def add_output(parser: ArgumentParser, plot: bool = True) -> None:
    add = parser.add_argument_group("results").add_argument
    add(
        "--format",
        choices=["table", "csv", "json", "latex", "xlsx"],
        help="by default, from --output",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="write here instead of to stdout")
    if plot:
        add("--plot", type=Path, metavar="FILE", help="a PNG, PDF or SVG file")
