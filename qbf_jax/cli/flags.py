"""Every flag, under argparse's name for it: those that commands share, and those of models."""

from argparse import BooleanOptionalAction
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from qbf_jax.description import Model
from qbf_jax.options import Option
from qbf_jax.tables.options import ReadOptions

# The groups of the help, in its order.
FIRST, COLUMNS, MODEL = "for a first run", "columns", "the model and its computation"
TABLES, RESULTS, COMMON = "further tables", "results", "shared by the commands"
GROUPS = {
    **dict.fromkeys([FIRST, COLUMNS, MODEL]),
    TABLES: "Each goes to its FILE. Without one it follows the main table, or in CSV\n"
    "and JSON takes its place.",
    RESULTS: None,
    COMMON: "How a file is written is detected, unless you say.",
}


class Flag(NamedTuple):
    group: str
    help: str
    settings: Mapping[str, Any]
    short: str = ""
    rivalry: str = ""  # Flags that share one exclude each other.


def flag_of(name: str, value: object = None) -> str:
    return f"--{'no-' * (value is False)}{name.replace('_', '-')}"


def as_flag(by_model: Mapping[str, Option], group: str = MODEL) -> Flag:
    option = max(by_model.values(), key=lambda one: len(one.choices))
    if option.type is bool:
        kind = SWITCH if option.default is False else {"action": BooleanOptionalAction}
        return Flag(group, option.help, kind)
    defaults = {title: one.default for title, one in by_model.items() if one.default is not None}
    shown = ", ".join(f"{title}: {default}" for title, default in defaults.items())
    if defaults and all(one.default == option.default for one in by_model.values()):
        shown = option.default
    count = len(option.metavar) if isinstance(option.metavar, tuple) else None
    settings = {"choices": option.choices or None, "type": option.type, "metavar": option.metavar}
    help = f"{option.help} ({shown})" if defaults else option.help
    return Flag(group, help, settings | {"nargs": "+" if option.several else count})


def declared_flags(models: Mapping[str, Model]) -> dict[str, Flag]:
    found: dict[str, Flag] = {}
    for field, group in (("options", MODEL), ("settings", TABLES)):
        for name in {name: None for model in models.values() for name in getattr(model, field)}:
            known = {title: {**one.settings, **one.options} for title, one in models.items()}
            by_model = {title: own[name] for title, own in known.items() if name in own}
            found[name] = found.get(name) or as_flag(by_model, group)
    optional = FILE | {"nargs": "?", "const": True}
    for model in models.values():
        found |= {name: Flag(TABLES, help, optional) for name, help in model.tables.items()}
        found |= {name: Flag(RESULTS, help, FILE) for name, help in model.plots.items()}
    return found


# Every default is None, which tells a flag that was given from one that was not.
SWITCH: dict[str, Any] = {"action": "store_true", "default": None}
FILE: dict[str, Any] = {"type": Path, "metavar": "FILE"}
COUNT: dict[str, Any] = {"type": int, "metavar": "N"}
_ONE: dict[str, Any] = {"metavar": "COL"}
SEVERAL = _ONE | {"nargs": "+", "action": "extend"}
_NEEDED = SEVERAL | {"required": True}
READING = {name: as_flag({"": one}, COMMON) for name, one in ReadOptions.declared().items()}
FLAGS = READING | {
    "files": Flag(
        COLUMNS,
        "CSV, TSV, Excel, Parquet, Stata, or - for stdin",
        {"nargs": "+", "metavar": "FILE"},
    ),
    "inputs": Flag(COLUMNS, "the input columns, by name or position", _NEEDED, "-x"),
    "outputs": Flag(COLUMNS, "the output columns", _NEEDED, "-y"),
    "orientation": Flag(
        MODEL,
        "the most output from given inputs, or the least input for given outputs (output)",
        {"choices": ["output", "input"]},
    ),
    "cost": Flag(COMMON, "the same as --orientation input", SWITCH),
    "id": Flag(COLUMNS, "the columns that name a unit", SEVERAL),
    "by": Flag(COLUMNS, "treat each group of this column apart", _ONE),
    "outliers": Flag(COLUMNS, "a column that marks rows known to be wrong", _ONE),
    "period": Flag(COLUMNS, "with --id, the years or dates of a panel", _ONE),
    "period_order": Flag(
        COLUMNS,
        "the periods from the earliest, LABEL=TIME for each, or a reading such as day-first",
        {"nargs": "+", "metavar": "LABEL"},
    ),
    "context": Flag(COLUMNS, "conditions that move the frontier; scores are net of them", SEVERAL),
    "drivers": Flag(COLUMNS, "variables that may explain inefficiency", SEVERAL),
    "prices": Flag(COLUMNS, "of a cost's inputs, or of the columns that DEA changes", SEVERAL),
    "common_prices": Flag(
        COLUMNS, "or the prices that all units face", {"nargs": "+", "type": float, "metavar": "P"}
    ),
    "undesirable": Flag(COLUMNS, "outputs of which less is better", SEVERAL),
    "eligible": Flag(COLUMNS, "flags the rows that may be peers to other units", _ONE),
    "reference": Flag(MODEL, "score against this file's units", {"metavar": "FILE"}),
    "level": Flag(MODEL, "of the intervals (0.95)", {"type": float}),
    "no_cache": Flag(COMMON, "do not keep compiled programs on disk", {"action": "store_true"}),
    "at": Flag(
        MODEL,
        "levels of the inputs, or in the input orientation of the outputs; for several columns, "
        "as in 2,30 4,50",
        SEVERAL | {"metavar": "V"},
        rivalry="points",
    ),
    "grid": Flag(
        MODEL,
        "N evenly spaced levels",
        {"nargs": 3, "type": float, "metavar": ("LOW", "HIGH", "N")},
        rivalry="points",
    ),
    "format": Flag(
        RESULTS, "by default, from --output", {"choices": ["table", "csv", "json", "latex", "xlsx"]}
    ),
    "output": Flag(RESULTS, "write here instead of to stdout", FILE, "-o"),
    "plot": Flag(RESULTS, "a PNG, PDF or SVG file", FILE),
    "save": Flag(RESULTS, "keep the whole fit, as netCDF", FILE),
}
