"""Groups of flags that several commands share."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any


def add_data(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV, Excel, Parquet, Stata, or - for stdin"
    )
    columns: dict[str, Any] = {"nargs": "+", "action": "extend", "required": True, "metavar": "COL"}
    parser.add_argument("-x", "--inputs", help="the input columns", **columns)
    parser.add_argument("-y", "--outputs", help="the output columns", **columns)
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
    parser.add_argument("--by", metavar="COL", help="treat each group of this column apart")


def add_id(parser: ArgumentParser) -> None:
    parser.add_argument("--id", metavar="COL", help="name units by this column, not by row number")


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
    parser.add_argument("--level", type=float, default=0.95, help="of the intervals (0.95)")
    parser.add_argument("--seed", type=int, default=0, help="(0)")


def add_method(parser: ArgumentParser) -> None:
    add_level(parser)
    add = parser.add_argument_group("the method").add_argument
    add("--outliers", metavar="COL|auto|N", help="a column of marks, a search, or at most N")
    add("--preset", choices=["paper"], help="the published recipe")
    add("--likelihood", choices=["full", "ratio"])
    add("--xi-prior", metavar="pickands|XI", help="the paper's prior, or a fixed negative xi")
    add("--xi-bounds", nargs=2, type=float, metavar=("LOW", "HIGH"), help="such as -1 -0.25")
    add("--k0", type=int, metavar="N", help="the first rank read")
    add("--k-max", type=int, metavar="N", help="the last rank read")
    add("--spacing", type=int, default=5, metavar="N", help="for the ratio likelihood (5)")


def add_computing(parser: ArgumentParser, sampler: str | None = None, chains: bool = False) -> None:
    add = parser.add_argument_group("computing").add_argument
    if sampler:
        add("--sampler", choices=["nuts", "mh", "quadrature"], default=sampler, help=f"({sampler})")
        add("--precision", choices=["float64", "float32"], default="float64")
        add("--memory-mb", type=float, default=2048, metavar="MB", help="the memory budget (2048)")
    if chains:
        add("--integral", choices=["reduced", "grid"], default="reduced")
        add("--chains", type=int, metavar="N")
        add("--draws", type=int, metavar="N", help="kept per chain")
        add("--warmup", type=int, metavar="N", help="discarded per chain")
    add("--device", choices=["cpu", "gpu"])
    add("--no-cache", action="store_true", help="do not keep compiled programs on disk")


def add_saving(parser: ArgumentParser) -> None:
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep the whole fit, as netCDF")


def add_output(parser: ArgumentParser, plot: bool = True) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--format", choices=["table", "csv", "json", "latex"], help="by default, from --output")
    add("-o", "--output", type=Path, metavar="FILE", help="write here instead of to stdout")
    if plot:
        add("--plot", type=Path, metavar="FILE", help="a PNG, PDF or SVG file")
