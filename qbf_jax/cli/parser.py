"""The commands and their flags. This module imports nothing that is slow."""

import os
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from qbf_jax.cli import flags
from qbf_jax.cli.models import FLAGS, flag_of, models_with, refuse_idle_flags
from qbf_jax.errors import InputError
from qbf_jax.version import __version__

_EXIT_CODES = (
    "Exit codes: 0 success; 1 unexpected fault; 2 bad input; 3 nothing could be estimated. "
    "Start with: qbf demo --outliers auto --compare --plot demo.png"
)
_RETURNS = ["vrs", "crs", "drs", "irs", "fdh"]
_DEFAULTS = {"level": 0.95, "seed": 0}
_LISTS = ("id", "context", "drivers", "inputs", "outputs")
_NOT_FOR_THE_DEMO_REPORT = (
    *("save", "output", "format", "plot", "outliers", "compare"),
    *("sampler", "precision", "memory_mb", "device"),
)


def parse(argv: Sequence[str]) -> Namespace:
    """The flags, checked against the model, with empty lists for what the run will have to say."""
    arguments = make_parser().parse_args(argv)
    given = vars(arguments)
    if given.get("file", "") is None:
        arguments.file = _take_trailing_file(given)
    refuse_idle_flags(arguments)
    for name in _NOT_FOR_THE_DEMO_REPORT if given.get("report") else ():
        if given[name] is not None:
            raise InputError(f"{flag_of(name)} does not apply to the demo's --report. Drop it.")
    for name, default in _DEFAULTS.items():
        takers = models_with(arguments.command, name)
        if given.get(name, "") is None and (not takers or arguments.model in takers):
            given[name] = default
    arguments.argv, arguments.repairs, arguments.warnings = list(argv), [], []
    return arguments


def _take_trailing_file(given: dict) -> str:
    """In `--id name firms.csv`, the list of columns has swallowed the file."""
    lists = [given[name] for name in _LISTS if len(given.get(name) or ()) > 1]
    for values in lists:
        for value in reversed(values[1:]):
            if value == "-" or (os.path.exists(value) and not os.path.isdir(value)):  # noqa: PTH110, PTH112
                values.remove(value)
                return value
    if lists and "." in lists[0][-1]:
        return lists[0].pop()
    raise InputError("Name the FILE to read, before the flags: qbf COMMAND FILE -x COL -y COL.")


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
        ("efficiency", "score every unit, by the model of your choice", _efficiency),
        ("report", "write one HTML page with the ranking and the models side by side", _report),
        ("malmquist", "measure productivity change in a panel", _malmquist),
        ("outliers", "find the units that lie beyond their peers' frontier", _outliers),
        ("sensitivity", "refit with other ranks and priors", _sensitivity),
        ("demo", "fit simulated firms whose frontier is known", _demo),
        ("simulate", "measure coverage by Monte Carlo", _simulate),
    ):
        description = f"{purpose[0].upper()}{purpose[1:]}."
        # Abbreviations would stop working whenever a flag is added.
        command = commands.add_parser(
            name, help=purpose, description=description, allow_abbrev=False
        )
        add_flags(command)
        for action in command._actions:
            if 0 < len(takers := models_with(name, action.dest)) < len(FLAGS.get(name, ())):
                action.help = f"{action.help or ''} [{', '.join(takers)}]".strip()
    return parser


def _fit(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    _add_model(parser, "fit")
    flags.add_sides(parser)
    flags.add_points(parser)
    flags.add_id(parser)
    flags.add_panel(parser)
    flags.add_method(parser)
    add = _add_smooth(parser, "the smooth model", _RETURNS[:2])
    add("--at-period", metavar="LABEL", help="in a panel, whose frontier (the latest)")
    add = parser.add_argument_group("more from the paper's method").add_argument
    add("--integral", choices=["reduced", "grid"], help="of the ratio likelihood (reduced)")
    add("--monotone", help="an increasing curve with a simultaneous band", **flags.SWITCH)
    add("--compare", help="add the moment, Pickands and PWM estimators", **flags.SWITCH)
    add("--contrast", nargs=2, metavar=("A", "B"), help="group A's frontier less group B's")
    add("--ratio", help="with --contrast, divide instead", **flags.SWITCH)
    add("--plot-tail", type=Path, metavar="FILE", help="the top values against the fitted tail")
    flags.add_further_tables(
        parser, [name for name in flags.FURTHER_TABLES if models_with("fit", name)]
    )
    flags.add_saving(parser)
    flags.add_output(parser)
    flags.add_computing(parser, "nuts", chains=True)


def _efficiency(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    _add_model(parser, "efficiency")
    flags.add_orientation(parser)
    flags.add_id(parser)
    flags.add_by(parser)
    parser.add_argument("--reference", metavar="FILE", help="score against this file's units")
    flags.add_panel(parser)
    flags.add_method(parser)
    parser.add_argument(
        "--ordered",
        action=BooleanOptionalAction,
        help="score no unit above one that dominates it",
    )
    add = _add_smooth(parser, "the other models", _RETURNS)
    add("--super-efficiency", help="leave each unit out of its own frontier", **flags.SWITCH)
    add("--m", type=int, metavar="N", help="how many peers a unit is compared with (25)")
    add("--alpha", type=float, metavar="P", help="the quantile of a unit's peers (0.95)")
    add("--form", choices=["cobb-douglas", "translog"], help="of the frontier (cobb-douglas)")
    laws = ["half-normal", "exponential", "truncated-normal"]
    add("--inefficiency", choices=laws, help="its distribution (half-normal)")
    flags.add_further_tables(parser, list(flags.FURTHER_TABLES))
    flags.add_saving(parser)
    flags.add_output(parser)
    flags.add_computing(parser, "quadrature", chains=True)


def _add_model(parser: ArgumentParser, command: str) -> None:
    parser.add_argument(
        "--model",
        choices=list(FLAGS[command]),
        default="tail",
        help="tail, the paper's, is the default; smooth suits a few hundred units or fewer",
    )
    parser.epilog = "A flag that only some models take names them in brackets."


def _add_smooth(parser: ArgumentParser, title: str, returns: list[str]) -> Callable[..., object]:
    add = parser.add_argument_group(title).add_argument
    add("--returns", choices=returns, help="to scale (vrs)")
    add("--noise", action=BooleanOptionalAction, help="--no-noise takes the data as exact")
    add("--plot-residuals", type=Path, metavar="FILE", help="the residuals against the fitted law")
    return add


def _malmquist(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_id(parser, required=True)
    add = parser.add_argument
    add("--period", required=True, metavar="COL", help="the years or dates")
    flags.add_orientation(parser)
    flags.add_by(parser)
    add("--returns", choices=_RETURNS, help="to scale (crs)")
    add("--span-gaps", help="compare with a firm's latest earlier row", **flags.SWITCH)
    add("--outliers", metavar="COL", help="a column that marks rows to shape no frontier")
    flags.add_output(parser, plot=False)
    flags.add_running(add)


def _report(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_orientation(parser)
    flags.add_id(parser)
    flags.add_panel(parser)
    add = parser.add_argument
    add("--outliers", metavar="COL", help="a column that marks rows known to be wrong")
    flags.add_level(parser)
    add("--title", metavar="TEXT", help="the page's heading")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="the HTML page")
    flags.add_running(add)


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
    parser.add_argument("-n", "--firms", type=int, metavar="N", help="(2000; fewer for --report)")
    parser.add_argument("--report", type=Path, metavar="FILE", help="an HTML report on networks")
    parser.add_argument("--data", type=Path, metavar="FILE", help="also write the firms, as CSV")
    parser.add_argument(
        "--outliers",
        choices=["marked", "auto"],
        help="tell every method which rows they are (marked), or tell none and search",
    )
    parser.add_argument("--compare", help="add DEA, FDH and the classical rivals", **flags.SWITCH)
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
