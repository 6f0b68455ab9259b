"""The commands and their flags. This module imports nothing that is slow."""

import os
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from glob import glob
from pathlib import Path

from qbf_jax.cli import flags, study
from qbf_jax.cli.models import (
    COLUMN_ROLES,
    DEFAULT_MODEL,
    FORMER_NAMES,
    MODELS,
    chosen_model,
    flag_of,
    models_with,
    refuse_idle_flags,
)
from qbf_jax.errors import InputError
from qbf_jax.options import PRECISION, SEED
from qbf_jax.version import __version__

_EXIT_CODES = "Exit codes: 0 success; 1 unexpected fault; 2 bad input; 3 nothing estimated."
_DEMO = "qbf demo --outliers auto --compare --plot demo.png"
_FIRMS = "qbf demo --firms 300 --data firms.csv"
_COLUMNS = "firms.csv -x labour -y output"
_EXAMPLES = {
    "fit": [_FIRMS, f"qbf fit {_COLUMNS} --outliers outlier --at 2 3 4"],
    "efficiency": [_FIRMS, f"qbf efficiency {_COLUMNS} --model smooth -o scores.csv"],
    "report": [_FIRMS, f"qbf report {_COLUMNS} --output report.html"],
    "malmquist": [
        "qbf demo --panel panel.csv",
        "qbf malmquist panel.csv -x capital labour -y output --id firm --period year",
    ],
    "outliers": [_FIRMS, f"qbf outliers {_COLUMNS} --plot outliers.png"],
    "sensitivity": [_FIRMS, f"qbf sensitivity {_COLUMNS} --outliers outlier --at 3"],
    "demo": [_DEMO],
    "simulate": ["qbf simulate --designs dgp11 --sizes 500 --replications 50"],
    "paper": ["qbf paper post-offices"],
    "check-gpu": ["qbf check-gpu --precision float32"],
}
_DEFAULTS = {"level": 0.95, "seed": SEED.default}
_LISTS = (
    "id",
    "context",
    "drivers",
    "inputs",
    "outputs",
    "period_order",
    "prices",
    "undesirable",
    "fixed",
    "weight_ratios",
    *("models", "best_of", "smooth", "sfa", "quasi_bayes", "dea"),
)
_NOT_FOR_OTHER_DEMOS = (
    *("save", "output", "format", "plot", "outliers", "compare"),
    *("sampler", "precision", "memory_mb", "device"),
)


def parse(argv: Sequence[str]) -> Namespace:
    """The flags, checked against the model, with empty lists for what the run will have to say."""
    parser = make_parser()
    arguments = parser.parse_args(argv)
    given, command = vars(arguments), arguments.command
    if "files" in given:
        arguments.files = arguments.files or _take_trailing_files(given)
        if command == "report":
            _complete_study(arguments, command_parser(parser, command))
        arguments.files = _checked_files(arguments.files, given)
        arguments.file = arguments.files[0]
    given.setdefault("files", [])
    # Each role's columns as they were typed. `reading` puts titles in place of positions.
    arguments.asked = {role: given[role] for role in COLUMN_ROLES if given.get(role)}
    if given.pop("cost", None):
        if arguments.orientation not in (None, "input"):
            raise InputError("--cost means --orientation input. Give one of the two.")
        arguments.orientation = "input"
    elif given.get("orientation", "") is None:
        arguments.orientation = "output"
    refuse_idle_flags(arguments)
    for demo, more in (("report", ()), ("panel", ("report", "data", "level"))):
        for name in (*_NOT_FOR_OTHER_DEMOS, *more) if command == "demo" and given[demo] else ():
            if given[name] is not None:
                raise InputError(f"{flag_of(name)} does not apply to the demo's --{demo}. Drop it.")
    for name, default in _DEFAULTS.items():
        applies = chosen_model(arguments).takes(name) or not models_with(command, name)
        if (
            given.get(name, "") is None
            and applies
            and not chosen_model(arguments).lacks(name, given)
        ):
            given[name] = default
    arguments.argv, arguments.repairs, arguments.warnings = list(argv), [], []
    if command == "report":
        arguments.settings = study.settings_of(arguments, command_parser(parser, command))
    return arguments


def command_parser(parser: ArgumentParser, command: str) -> ArgumentParser:
    (commands,) = (action for action in parser._actions if action.dest == "command")
    return commands.choices[command]  # type: ignore[index]


def _complete_study(arguments: Namespace, parser: ArgumentParser) -> None:
    is_study = len(arguments.files) == 1 and study.is_study(arguments.files[0])
    arguments.study = Path(arguments.files[0]) if is_study else None
    arguments.paths_as_written = {}
    if arguments.study:
        study.fill_from_study(arguments, parser, arguments.study)
        if arguments.output is None:
            arguments.output = arguments.study.with_suffix(".html")
            arguments.paths_as_written["output"] = arguments.output.name
    if lacking := [key for key in ("inputs", "outputs", "output") if not getattr(arguments, key)]:
        if arguments.study:
            raise InputError(
                f'{arguments.study} has no {lacking[0]}. Add {lacking[0]} = ["COLUMN"].'
            )
        parser.error(f"without a study file, give {', '.join(map(flag_of, lacking))}")


def _take_trailing_files(given: dict) -> list[str]:
    """In `--id name firms.csv`, the list of columns has swallowed the file."""
    lists = [given[name] for name in _LISTS if len(given.get(name) or ()) > 1]
    for values in lists:
        files = [one for one in values[1:] if one == "-" or _is_file(one)]
        if files := files if given["periods_from"] == "files" else files[-1:]:
            for file in files:
                values.remove(file)
            return files
    if lists and "." in lists[0][-1]:
        return [lists[0].pop()]
    raise InputError("Name the FILE to read, before the flags: qbf COMMAND FILE -x COL -y COL.")


def _is_file(name: str) -> bool:
    return os.path.exists(name) and not os.path.isdir(name)  # noqa: PTH110, PTH112


def _matching(pattern: str) -> list[str]:
    return [pattern] if _is_file(pattern) else sorted(glob(pattern)) or [pattern]  # noqa: PTH207


def _checked_files(files: list[str], given: dict) -> list[str]:
    if given["periods_from"] is not None and not given.get("period"):
        raise InputError(
            "--periods-from reads a panel. Give --id and a name for --period, with a model that "
            "takes them."
        )
    if given["periods_from"] == "files":  # Not every shell expands a pattern such as *.csv.
        return [found for pattern in files for found in _matching(pattern)]
    if len(files) > 1:
        raise InputError(
            f"Name one FILE; got {', '.join(files[:3])}. If each is a period of a panel, give "
            "--periods-from files."
        )
    return files


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="qbf",
        description="Production and cost frontiers, with intervals that withstand outliers.",
        epilog=f"{_EXIT_CODES}\n\nexample:\n  {_DEMO}",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"qbf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose, add_flags in (
        ("fit", "estimate a frontier from a table of firms", _fit),
        ("efficiency", "score every unit, by the model of your choice", _efficiency),
        (
            "report",
            "turn a table, or a study file, into scores, savings and one HTML page",
            _report,
        ),
        ("malmquist", "measure productivity change in a panel", _malmquist),
        ("outliers", "find the units that lie beyond their peers' frontier", _outliers),
        ("sensitivity", "refit with other ranks and priors", _sensitivity),
        ("demo", "fit simulated firms whose frontier is known", _demo),
        ("simulate", "measure coverage by Monte Carlo", _simulate),
        ("paper", "reproduce the paper's application, to the French post offices", _paper),
        ("check-gpu", "compare the GPU's results and times with the processor's", _check_gpu),
    ):
        description = f"{purpose[0].upper()}{purpose[1:]}."
        if len(MODELS[name]) > 1:
            description += "\nA flag that only some models take names them in brackets."
        command = commands.add_parser(
            name,
            help=purpose,
            description=description,
            epilog="\n  ".join(["example:", *_EXAMPLES[name]]),
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,  # Abbreviations would stop working whenever a flag is added.
        )
        add_flags(command)
        for action in command._actions:
            if 0 < len(takers := models_with(name, action.dest)) < len(MODELS[name]):
                action.help = f"{action.help} [{', '.join(takers)}]"
    return parser


def _add_models(parser: ArgumentParser, command: str) -> None:
    flags.add_data(parser)
    parser.add_argument(
        "--model",
        choices=list(MODELS[command]),
        type=lambda name: FORMER_NAMES.get(name, name),
        default=DEFAULT_MODEL,
        help=f"{DEFAULT_MODEL} is the default; joint fits its whole curve at once; smooth suits a "
        "few hundred units or fewer",
    )
    flags.add_roles(parser, both=command == "efficiency")
    flags.add_outliers(parser, search=True)
    flags.add_panel(parser)
    flags.add_further_columns(parser, [n for n in flags.FURTHER_COLUMNS if models_with(command, n)])
    flags.add_options(parser, command)
    flags.add_further_tables(parser, [n for n in flags.FURTHER_TABLES if models_with(command, n)])
    flags.add_output(parser, save=True)
    help = "the top values against the fitted tail"
    parser.add_argument("--plot-tail", type=Path, metavar="FILE", help=help)
    help = "the residuals against the fitted distribution"
    parser.add_argument("--plot-residuals", type=Path, metavar="FILE", help=help)
    help = "the scores and verdicts against the assumed noise"
    parser.add_argument("--plot-noise-sensitivity", type=Path, metavar="FILE", help=help)


def _fit(parser: ArgumentParser) -> None:
    _add_models(parser, "fit")
    flags.add_points(parser)
    add = parser.add_argument
    add("--at-period", metavar="LABEL", help="in a panel, whose frontier (the latest)")
    add("--monotone", help="an increasing curve with a simultaneous band", **flags.SWITCH)
    add("--simultaneous", help="a band that holds at all the points at once", **flags.SWITCH)
    add("--compare", help="add the moment, Pickands and PWM estimators", **flags.SWITCH)
    add("--slices", help="plot a band along each column, with the others held", **flags.SWITCH)
    add("--plot-xi", type=Path, metavar="FILE", help="xi against the number of ranks read")
    add("--contrast", nargs=2, metavar=("A", "B"), help="group A's frontier less group B's")
    add("--ratio", help="with --contrast, divide instead", **flags.SWITCH)


def _efficiency(parser: ArgumentParser) -> None:
    _add_models(parser, "efficiency")
    parser.add_argument("--reference", metavar="FILE", help="score against this file's units")


def _malmquist(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_roles(parser)
    flags.add_periods(parser.add_argument, required=True)
    flags.add_outliers(parser, search=False)
    flags.add_further_columns(parser, ["undesirable"])
    flags.add_options(parser, "malmquist", level=False)
    flags.add_output(parser, plot=False)


def _report(parser: ArgumentParser) -> None:
    flags.add_data(parser, or_study=True)
    flags.add_roles(parser, both=True)
    flags.add_outliers(parser, search=True)
    flags.add_panel(parser)
    flags.add_further_columns(parser, list(flags.FURTHER_COLUMNS))
    help = "DEA and the quasi-Bayesian method score against this file's units"
    parser.add_argument("--reference", metavar="FILE", help=help)
    flags.add_options(parser, "report")
    add = parser.add_argument_group("results").add_argument
    add("--title", metavar="TEXT", help="the page's heading")
    add("-o", "--output", type=Path, metavar="FILE", help="the HTML page")
    add("--workbook", type=Path, metavar="FILE", help="every table of the study, as .xlsx")
    add("--unit-pages", type=Path, metavar="FOLDER", help="a page for each unit, naming no other")


def _outliers(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_roles(parser)
    help = "show every unit in a table; CSV and JSON always do"
    parser.add_argument("--all", action="store_true", help=help)
    flags.add_options(parser, "outliers", level=False)
    flags.add_output(parser)


def _sensitivity(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_roles(parser, id=False)
    flags.add_outliers(parser, search=True)
    flags.add_points(parser)
    flags.add_options(parser, "sensitivity")
    flags.add_output(parser)


def _demo(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-n", "--firms", type=int, metavar="N", help="how many (2000; 80 for a report or a panel)")
    add("--report", type=Path, metavar="FILE", help="an HTML report on networks")
    add("--panel", type=Path, metavar="FILE", help="only write firms over four years, as CSV")
    add("--data", type=Path, metavar="FILE", help="also write the firms, as CSV")
    help = "tell every method which rows they are (marked), or tell none and search"
    add("--outliers", choices=["marked", "auto"], help=help)
    add("--compare", help="add the joint band, DEA, FDH and the classical rivals", **flags.SWITCH)
    flags.add_options(parser, "demo")
    flags.add_output(parser, save=True)


def _simulate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--designs",
        nargs="+",
        default=["dgp11"],
        metavar="NAME",
        help="names from --list, or paper, or hard (dgp11)",
    )
    help = "of the samples (500 1000 2000 4000)"
    add("--sizes", nargs="+", type=int, default=[500, 1000, 2000, 4000], metavar="N", help=help)
    add("--methods", nargs="+", default=["default"], metavar="NAME", help="from --list (default)")
    add("--replications", type=int, default=1000, metavar="N", help="samples a cell (1000)")
    add("--folder", type=Path, metavar="DIR", help="keep finished cells here, and resume from them")
    add("--list", action="store_true", help="name the designs and methods, and stop")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="local processes (one per core)")
    where("--dask", metavar="ADDRESS", help="a Dask scheduler's address, or local")
    flags.add_options(parser, "simulate", cache=False)
    flags.add_output(parser, plot=False)


def _paper(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="for the figures and tables")
    flags.add_options(parser, "paper", level=False)


def _check_gpu(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-n", "--firms", type=int, default=2000, metavar="N", help="how many to simulate (2000)")
    add("--precision", choices=PRECISION.choices, default=PRECISION.default, help="on the GPU")
    flags.add_output(parser, plot=False)
