"""From the words of a command to its checked flags. This module imports nothing that is slow."""

import os
from argparse import SUPPRESS, Action, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from glob import glob
from pathlib import Path
from typing import Any

from qbf_jax.cli import commands, study
from qbf_jax.cli.commands import COMMANDS, DEFAULT_MODEL, chosen_model, models_with, takes
from qbf_jax.cli.flags import FIRST, FLAGS, GROUPS, MODEL, Flag, declared_flags, flag_of
from qbf_jax.errors import InputError
from qbf_jax.options import SEED
from qbf_jax.report.options import OWN
from qbf_jax.version import __version__

_EXIT_CODES = "Exit codes: 0 success; 1 unexpected fault; 2 bad input; 3 nothing estimated."
_LISTED_ROLES = ("id", "context", "drivers", "inputs", "outputs", "prices", "undesirable")
COLUMN_ROLES = (*_LISTED_ROLES, "by", "period", "eligible")
_DEFAULTS = {"level": 0.95, "seed": SEED.default}
_LISTS = (*_LISTED_ROLES, "period_order", "fixed", "weight_ratios", "models", "best_of", *OWN)
_POSITIONAL = ("files", "out")
_NOT_FOR_OTHER_DEMOS = (
    *("save", "output", "format", "plot", "outliers", "compare"),
    *("sampler", "precision", "memory_mb", "device"),
)


def parse(argv: Sequence[str]) -> Namespace:
    """The flags, checked against the model, with empty lists for what the run will have to say."""
    parser, actions = make_parser(whole_help="--help-all" in argv)
    arguments = parser.parse_args(argv)
    given, command = vars(arguments), arguments.command
    if "files" in given:
        arguments.files = arguments.files or _take_trailing_files(given)
        if command == "report":
            _complete_study(arguments, actions[command], parser)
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
    commands.refuse_idle_flags(arguments)
    for demo, more in (("report", ()), ("panel", ("report", "data", "level"))):
        for name in (*_NOT_FOR_OTHER_DEMOS, *more) if command == "demo" and given[demo] else ():
            if given[name] is not None:
                raise InputError(f"{flag_of(name)} does not apply to the demo's --{demo}. Drop it.")
    for name, default in _DEFAULTS.items():
        applies = takes(chosen_model(arguments), name) or not models_with(command, name)
        if given.get(name, "") is None and applies and not commands.lacks(arguments, name):
            given[name] = default
    arguments.argv, arguments.repairs, arguments.warnings = list(argv), [], []
    if command == "report":
        arguments.settings = study.settings_of(arguments, actions[command])
    return arguments


def _complete_study(arguments: Namespace, actions: list[Action], parser: ArgumentParser) -> None:
    is_study = len(arguments.files) == 1 and arguments.files[0].lower().endswith(".toml")
    arguments.study = Path(arguments.files[0]) if is_study else None
    arguments.paths_as_written = {}
    if arguments.study:
        study.fill_from_study(arguments, actions, arguments.study)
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


def make_parser(whole_help: bool = False) -> tuple[ArgumentParser, dict[str, list[Action]]]:
    """With each command's flags."""
    parser = ArgumentParser(
        prog="qbf",
        description="Production and cost frontiers, with intervals that withstand outliers.",
        epilog=f"{_EXIT_CODES}\n\nexample:\n  {commands.DEMO}",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"qbf {__version__}")
    below, actions = parser.add_subparsers(dest="command", required=True, metavar="COMMAND"), {}
    for name, command in COMMANDS.items():
        flags = _flags(name)
        needed = {"files": "FILE -x COL ... -y COL ... ", "out": "FOLDER "}
        own = below.add_parser(
            name,
            help=command.purpose,
            usage=f"qbf {name} {''.join(needed.get(one, '') for one in flags)}[flags]",
            description=f"{command.purpose[0].upper()}{command.purpose[1:]}.",
            epilog="\n  ".join(["example:", *command.examples]),
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,  # Abbreviations would stop working whenever a flag is added.
            add_help=False,
        )
        own.set_defaults(**{"model": command.model} if command.model else {})
        actions[name] = _add_flags(own, flags, command.first.split(), whole_help)
    return parser, actions


def _flags(name: str) -> dict[str, Flag]:
    """A model's own command knows the other models' flags too, so as to say whose they are."""
    command = COMMANDS[name]
    models = {command.model: command.models[command.model]} if command.model else command.models
    flags = {one: FLAGS[one] for one in command.flags.split()} | declared_flags(command.models)
    flags |= declared_flags(models) | ({"level": FLAGS["level"]} if len(models) > 1 else {})
    if len(models) > 1:
        choice: dict[str, Any] = {"choices": list(models), "default": DEFAULT_MODEL}
        choice |= {"metavar": "NAME", "type": lambda given: commands.FORMER_NAMES.get(given, given)}
        flags["model"] = Flag(MODEL, f"{', '.join(models)} ({DEFAULT_MODEL})", choice)
    able = {one for one in ("both", "search") if any(m.has(one) for m in models.values())}
    able = {"both", "search"} if name == "report" else able
    if "both" in able and name != "fit":
        group, help, *_ = FLAGS["orientation"]
        settings = {"choices": ["output", "input", "both"]}
        flags["orientation"] = Flag(group, f"{help}; both needs --measure", settings)
    if "outliers" in flags and ("search" in able or name == "sensitivity"):
        more = "; auto, to search" + "; or at most N, for quasi-bayes" * (not command.model)
        flags["outliers"] = FLAGS["outliers"]._replace(help=FLAGS["outliers"].help + more)
    for one, flag in (flags := flags | dict(command.own)).items():
        if 0 < len(takers := models_with(name, one)) < len(command.models):
            help = flag.help if command.model else f"{flag.help} [{', '.join(takers)}]"
            is_foreign = command.model and command.model not in takers
            flags[one] = flag._replace(help=SUPPRESS if is_foreign else help)
    return flags


def _add_flags(
    parser: ArgumentParser, flags: dict[str, Flag], first: list[str], whole_help: bool
) -> list[Action]:
    used = {flag.group for name, flag in flags.items() if name not in first}
    shown = {name: text if whole_help and name in used else None for name, text in GROUPS.items()}
    groups: dict[Any, Any] = {name: parser.add_argument_group(name, shown[name]) for name in shown}
    actions = {}
    for name in dict.fromkeys([*first, *flags]):
        title, help, settings, short, rivalry = flags[name]
        group = groups[FIRST if name in first else title]
        if rivalry:
            group = groups[rivalry] = groups.get(rivalry) or group.add_mutually_exclusive_group()
        words = [name] if name in _POSITIONAL else [*filter(None, [short]), flag_of(name)]
        help = help if whole_help or name in first else SUPPRESS
        actions[name] = group.add_argument(*words, help=help, **settings)
    if "files" in actions:  # It may trail a list of columns, where `parse` looks for it.
        actions["files"].required = False
    groups[FIRST].add_argument("-h", "--help", action="help", help="show these flags")
    groups[FIRST].add_argument("--help-all", action="help", help="show every flag")
    return [actions[name] for name in flags]
