"""Groups of flags that several commands share."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qbf_jax.cli.models import MODELS, flag_of
from qbf_jax.options import Option
from qbf_jax.report.options import StudyOptions
from qbf_jax.tables.options import ReadOptions

_COLUMNS: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COL"}
# Every default is None, which tells a flag that was given from one that was not.
SWITCH: dict[str, Any] = {"action": "store_true", "default": None}
_TABLES = {
    "summary": "the parameters and effects; for DEA, the spread of the scores",
    "diagnostics": "xi with no prior, and tests of a finite end point and of the power law",
    "peers": "each unit's peers, with their weights",
    "targets": "each unit's attainable inputs and outputs",
    "weights": "each unit's multipliers",
    "bootstrap": "the scores without their bias, and their intervals",
    "elasticities": "each unit's elasticities, cost shares and returns to scale",
    "relative": "each unit against the median unit, noise included",
    "savings": "what each unit could save or add, in the data's units",
    "total_savings": "the same, summed over the units",
    "noise_sensitivity": "the scores and verdicts as the assumed noise goes from none to all",
    "changes": "in a panel, each firm against its previous row",
    "technical_change": "in a panel, each period's frontier over the first's",
}
FURTHER_TABLES = tuple(_TABLES)
FURTHER_COLUMNS: dict[str, dict[str, Any]] = {
    "prices": _COLUMNS
    | {"help": "of the columns that DEA's score changes, or else of a cost's inputs"},
    "undesirable": _COLUMNS | {"help": "outputs of which less is better"},
    "eligible": {"metavar": "COL", "help": "flags the rows that may be peers to other units"},
}


def add_data(parser: ArgumentParser, or_study: bool = False) -> None:
    add, required = parser.add_argument, not or_study
    help = "CSV, TSV, Excel, Parquet, Stata, or - for stdin" + "; or a .toml study" * or_study
    file = add("files", nargs="+", metavar="FILE", help=help)
    file.required = False  # It may trail a list of columns, where `parse` looks for it.
    help = "the input columns, by name or position"
    add("-x", "--inputs", required=required, help=help, **_COLUMNS)
    add("-y", "--outputs", required=required, help="the output columns", **_COLUMNS)
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    for name, option in ReadOptions.declared().items():
        add(flag_of(name), **_as_flag({"": option}))


def add_roles(parser: ArgumentParser, by: bool = True, id: bool = True, both: bool = False) -> None:
    add = parser.add_argument
    add(
        "--orientation",
        choices=["output", "input", *["both"] * both],
        help="the most output from given inputs, or the least input for given outputs (output)"
        + "; both needs DEA's --measure" * both,
    )
    add("--cost", help="the same as --orientation input", **SWITCH)
    if id:
        add("--id", help="the columns that name a unit", **_COLUMNS)
    if by:
        add("--by", metavar="COL", help="treat each group of this column apart")


def add_outliers(parser: ArgumentParser, search: bool) -> None:
    shown, help = "COL", "a column that marks rows known to be wrong"
    if search:
        shown = "COL|auto|N"
        help = f"{help}; auto, for DEA, joint and quasi-bayes; for the last, at most N"
    parser.add_argument("--outliers", metavar=shown, help=help)


def add_periods(add: Callable[..., Any], required: bool = False) -> None:
    add(
        "--period",
        required=required,
        metavar="COL",
        help="with --id, the years or dates of a panel",
    )
    help = "the periods from the earliest, LABEL=TIME for each, or a reading such as day-first"
    add("--period-order", nargs="+", metavar="LABEL", help=help)


def add_panel(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("panels and conditions").add_argument
    add_periods(add)
    add("--context", help="conditions that move the frontier; scores are net of them", **_COLUMNS)
    add("--drivers", help="variables that may explain inefficiency", **_COLUMNS)


def add_further_columns(parser: ArgumentParser, names: list[str]) -> None:
    for name in names:
        parser.add_argument(flag_of(name), **FURTHER_COLUMNS[name])
        if name == "prices":
            help = "in place of columns, the prices that all units face"
            parser.add_argument("--common-prices", nargs="+", type=float, metavar="P", help=help)


def add_further_tables(parser: ArgumentParser, names: list[str]) -> None:
    group = parser.add_argument_group(
        "further tables",
        "Each goes to its FILE. Without one it follows the main table, or in CSV\n"
        "and JSON takes its place.",
    )
    for name in names:
        group.add_argument(
            flag_of(name), nargs="?", const=True, type=Path, metavar="FILE", help=_TABLES[name]
        )
    help = "with --relative, the quantile of the units to compare with (0.5)"
    group.add_argument("--benchmark", type=float, metavar="Q", help=help)
    help = "with the savings, how sure their at_least column is (0.9)"
    group.add_argument("--probability", type=float, metavar="P", help=help)


def add_points(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--at",
        nargs="+",
        action="extend",
        metavar="V",
        help="levels of the inputs, or in the input orientation of the outputs; for several "
        "columns, as in 2,30 4,50",
    )
    add("--grid", nargs=3, type=float, metavar=("LOW", "HIGH", "N"), help="N evenly spaced levels")


def add_options(
    parser: ArgumentParser, command: str, level: bool = True, cache: bool = True
) -> None:
    """A flag for each option that the command's models declare."""
    if command == "report":
        own = parser.add_argument_group("the study, and the rule that sets an allowed cost")
        heading = "the models' options, each for every chosen model that has it"
        add = parser.add_argument_group(heading).add_argument
    else:
        own = parser.add_argument_group("the model and its computation")
        add = own.add_argument
    if level:
        add("--level", type=float, help="of the intervals (0.95)")
    declared: dict[str, dict[str, Option]] = {}
    for title, model in MODELS[command].items():
        for name, option in model.options.items():
            declared.setdefault(name, {})[title] = option
    for name, by_model in declared.items():
        place = own.add_argument if name in StudyOptions.declared() else add
        place(flag_of(name), **_as_flag(by_model))
    if cache:
        add("--no-cache", action="store_true", help="do not keep compiled programs on disk")


def _as_flag(by_model: dict[str, Option]) -> dict[str, Any]:
    option = max(by_model.values(), key=lambda one: len(one.choices))
    if option.type is bool:
        kind = SWITCH if option.default is False else {"action": BooleanOptionalAction}
        return {"help": option.help, **kind}
    defaults = {title: one.default for title, one in by_model.items() if one.default is not None}
    shown = ", ".join(f"{title}: {default}" for title, default in defaults.items())
    if defaults and all(one.default == option.default for one in by_model.values()):
        shown = option.default
    count = len(option.metavar) if isinstance(option.metavar, tuple) else None
    return {
        "help": f"{option.help} ({shown})" if defaults else option.help,
        "choices": option.choices or None,
        "type": option.type,
        "metavar": option.metavar,
        "nargs": "+" if option.several else count,
    }


def add_output(parser: ArgumentParser, plot: bool = True, save: bool = False) -> None:
    add = parser.add_argument_group("results").add_argument
    add(
        "--format",
        choices=["table", "csv", "json", "latex", "xlsx"],
        help="by default, from --output",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="write here instead of to stdout")
    if plot:
        add("--plot", type=Path, metavar="FILE", help="a PNG, PDF or SVG file")
    if save:
        add("--save", type=Path, metavar="FILE", help="keep the whole fit, as netCDF")
