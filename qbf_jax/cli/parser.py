"""The commands and their flags. This module imports nothing that is slow."""

from argparse import ArgumentParser
from pathlib import Path

from qbf_jax.cli import flags
from qbf_jax.version import __version__

_EXIT_CODES = (
    "Exit codes: 0 success; 1 unexpected fault; 2 bad input; 3 nothing could be estimated. "
    "Start with: qbf demo"
)


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="qbf",
        description="Production and cost frontiers, with intervals that withstand a few outliers.",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action="version", version=f"qbf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose, add_flags in (
        ("fit", "estimate a frontier from a table of firms", _fit),
        ("efficiency", "score every unit, with an interval", _efficiency),
        ("outliers", "find the units that lie beyond their peers' frontier", _outliers),
        ("sensitivity", "refit with other ranks and priors", _sensitivity),
        ("demo", "fit simulated firms whose frontier is known", _demo),
        ("simulate", "measure coverage by Monte Carlo", _simulate),
    ):
        description = f"{purpose.capitalize()}."
        # Abbreviations would stop working whenever a flag is added.
        add_flags(
            commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)
        )
    return parser


def _fit(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_sides(parser)
    flags.add_points(parser)
    flags.add_method(parser)
    add = parser.add_argument_group("more to report").add_argument
    add("--monotone", action="store_true", help="an increasing curve with a simultaneous band")
    add("--compare", action="store_true", help="add the moment, Pickands and PWM estimators")
    add("--contrast", nargs=2, metavar=("A", "B"), help="group A's frontier less group B's")
    add("--ratio", action="store_true", help="with --contrast, divide instead")
    add("--plot-tail", type=Path, metavar="FILE", help="the top values against the fitted tail")
    flags.add_saving(parser)
    flags.add_output(parser)
    flags.add_computing(parser, "nuts", chains=True)


def _efficiency(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_id(parser)
    parser.add_argument("--orientation", choices=["output", "input"], default="output")
    parser.add_argument("--reference", metavar="FILE", help="score against this file's units")
    flags.add_method(parser)
    flags.add_output(parser)
    flags.add_computing(parser, "quadrature")


def _outliers(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_sides(parser)
    flags.add_id(parser)
    add = parser.add_argument
    add("--max-outliers", type=int, default=5, metavar="N", help="the largest cluster to find (5)")
    add("--all", action="store_true", help="show every unit in a table; CSV and JSON always do")
    flags.add_output(parser)
    flags.add_computing(parser)


def _sensitivity(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_sides(parser)
    flags.add_points(parser)
    flags.add_method(parser)
    flags.add_output(parser)
    flags.add_computing(parser)


def _demo(parser: ArgumentParser) -> None:
    parser.add_argument("-n", "--firms", type=int, default=2000, metavar="N", help="(2000)")
    parser.add_argument("--data", type=Path, metavar="FILE", help="also write the firms, as CSV")
    flags.add_level(parser)
    flags.add_saving(parser)
    flags.add_output(parser)
    flags.add_computing(parser, "nuts")


def _simulate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--designs", nargs="+", default=["dgp11"], metavar="NAME", help="or paper, or hard (dgp11)")
    add("--sizes", nargs="+", type=int, default=[500, 1000, 2000, 4000], metavar="N")
    add("--methods", nargs="+", default=["default"], metavar="NAME", help="(default)")
    add("--replications", type=int, default=1000, metavar="N", help="(1000)")
    add("--folder", type=Path, metavar="DIR", help="keep finished cells here, and resume from them")
    add("--list", action="store_true", help="name the designs and methods, and stop")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="local processes (one per core)")
    where("--dask", metavar="ADDRESS", help="a Dask scheduler's address, or local")
    flags.add_level(parser)
    flags.add_output(parser, plot=False)
