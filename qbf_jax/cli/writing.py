"""Where a command's results go."""

import io
import sys
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import qbf_jax as qbf
from qbf_jax.cli.command import shown_command
from qbf_jax.cli.commands import chosen_model
from qbf_jax.cli.flags import flag_of
from qbf_jax.cli.reading import taken_by
from qbf_jax.errors import InputError, check_share
from qbf_jax.export.display import NOTE_WIDTH
from qbf_jax.export.files import check_destinations
from qbf_jax.export.formats import check_plot_path, infer_format, render_table, write_text
from qbf_jax.export.journal import for_journal
from qbf_jax.export.workbook import check_workbook_library, write_workbook
from qbf_jax.text import free_name, printable
from qbf_jax.version import __version__

_SETTINGS_OF_TABLES = {"benchmark": ["relative"], "probability": ["savings", "total_savings"]}
FOR_READING = ("table", "latex")  # the formats for people, who want less than programs do
_NOTES_SHEET = "notes and settings"
_NOT_SETTINGS = ("command", "argv", "repairs", "warnings", "file", "asked", "stored_times")


def check_outputs(arguments: Namespace) -> None:
    """Refuse a bad destination before the work starts."""
    given, further = vars(arguments), _further(arguments)
    plots = ["plot", *chosen_model(arguments).plots]
    files = [path for path in further.values() if path is not None]
    written = [given.get(name) for name in ("output", "save", *plots)]
    if arguments.command == "demo":
        written += [given[name] for name in ("data", "report", "panel")]
    check_destinations(written + files, [*arguments.files, given.get("reference")])
    for name in plots:
        check_plot_path(given.get(name))
    for name in {"changes", "technical_change"} & set(further):
        if not arguments.period:
            raise InputError(f"{flag_of(name)} needs a panel. Give --id and --period.")
    for name, tables in _SETTINGS_OF_TABLES.items():
        if given.get(name) is not None:
            check_share(flag_of(name), given[name], "0.75", with_ends=name == "benchmark")
            if not set(tables) & set(further):
                raise InputError(f"{flag_of(name)} needs {' or '.join(map(flag_of, tables))}.")
    for name in ("plot_residuals", "plot_noise_sensitivity"):
        if given.get(name) and arguments.by:
            raise InputError(f"That plot is drawn for one frontier. Drop --by or {flag_of(name)}.")
    format = chosen_format(arguments)
    if format == "xlsx" and arguments.output is None:
        raise InputError("A workbook needs a file. Give --output, such as scores.xlsx.")
    if "xlsx" in (format, *map(infer_format, files)):
        check_workbook_library()
    bare = [flag_of(name) for name, path in further.items() if path is None]
    if format in ("csv", "json") and len(bare) > 1:
        raise InputError(
            f"{format.upper()} holds one table, and {' and '.join(bare)} make {len(bare)}. "
            f"Give each a file, as in {bare[0]} {bare[0][2:]}.csv, or write one .xlsx."
        )


def _further(arguments: Namespace) -> dict[str, Path | None]:
    """The further tables that were asked for, and the files of those that have their own."""
    asked = {name: getattr(arguments, name, None) for name in chosen_model(arguments).tables}
    return {name: None if path is True else path for name, path in asked.items() if path}


def _further_table(fit: Any, name: str, arguments: Namespace) -> pd.DataFrame:
    method = fit.savings if name.endswith("savings") else getattr(fit, name)
    return method(**taken_by(method, vars(arguments) | {"total": name == "total_savings"}))


def chosen_format(arguments: Namespace) -> str:
    return arguments.format or (infer_format(arguments.output) if arguments.output else "table")


def emit(
    table: pd.DataFrame,
    arguments: Namespace,
    title: str,
    details: Sequence[str] = (),
    *,
    footer: Sequence[str] = (),
    fit: Any = None,
) -> None:
    """Write the main table, and the further tables and files that the flags ask of `fit`.

    `details` are columns that only programs get. `footer` closes the table in a terminal.
    """
    format, further = chosen_format(arguments), _further(arguments)
    brief = table.drop(columns=[name for name in details if name in table])
    tables = {title: brief if format in FOR_READING else table}
    tables |= {name: _further_table(fit, name, arguments) for name in further}
    together = {name: frame for name, frame in tables.items() if further.get(name) is None}
    is_displaced = format in ("csv", "json") and len(together) > 1
    if is_displaced:
        together = dict([together.popitem()])
    _write(together, arguments.output, format, arguments, footer, fit)
    places = dict.fromkeys(together, arguments.output or "stdout")
    for name, path in further.items():
        if path is not None:
            _write({name: tables[name]}, path, infer_format(path), arguments, (), fit)
            places[name] = path
    if is_displaced and arguments.output:
        _write({title: brief}, None, "table", arguments, footer, fit)
        places[title] = "stdout"
    if vars(arguments).get("save"):
        fit.save(arguments.save)
    for name in filter(vars(arguments).get, chosen_model(arguments).plots):
        path, source = getattr(arguments, name), name.removeprefix("plot_")
        if not hasattr(fit, name):  # It is a function, which draws the table of that name.
            found = tables[source] if source in tables else _further_table(fit, source, arguments)
            getattr(qbf, name)(found, path)
        elif table.get("estimate", table.get("score")).notna().any():
            getattr(fit, name)(path)
    if is_displaced or (further and set(places.values()) != {"stdout"}):
        _say_where(places, title, flag_of(*together) if is_displaced else "", format)


def _say_where(places: dict[str, Any], title: str, displacer: str, format: str) -> None:
    told = "; ".join(f"{name.replace('_', ' ')} to {place}" for name, place in places.items())
    print(f"qbf: wrote {told}.", file=sys.stderr)
    if displacer:
        print(
            f"qbf: {format.upper()} holds one table, so {displacer} took the place of the {title}. "
            f"To keep both, name a file for it: {displacer} {displacer[2:]}.{format}",
            file=sys.stderr,
        )


def _write(
    tables: dict[str, pd.DataFrame],
    path: Path | None,
    format: str,
    arguments: Namespace,
    footer: Sequence[str],
    fit: Any,
) -> None:
    tables = {name: _as_written(frame, format) for name, frame in tables.items()}
    if format == "xlsx" and path is not None:
        notes = _notes_and_settings(tables, arguments, footer, fit)
        write_workbook(tables | {_NOTES_SHEET: notes}, path, wrap=_NOTES_SHEET)
        return
    if format == "latex":
        level = vars(arguments).get("level") or 0.95
        tables = {name: for_journal(frame, level) for name, frame in tables.items()}
    texts = [render_table(frame, format) for frame in tables.values()]
    if format == "table":
        lines = [textwrap.fill(printable(line), NOTE_WIDTH) + "\n" for line in footer]
        texts[0] += "".join(["\n", *lines]) if lines else ""
        for position, name in list(enumerate(tables))[1:]:
            texts[position] = f"{name.replace('_', ' ').capitalize()}\n{texts[position]}"
    if path is not None:
        write_text("\n".join(texts), path)
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files for programs are UTF-8 whatever the terminal's encoding is.
        encoding = None if format == "table" else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    sys.stdout.write("\n".join(texts))


def _notes_and_settings(
    tables: dict[str, pd.DataFrame], arguments: Namespace, footer: Sequence[str], fit: Any
) -> pd.DataFrame:
    """What a reader of the workbook alone must know, and how to make it again."""
    rows = [("model", line) for line in (fit.describe().splitlines() if fit is not None else ())]
    rows += [("result", line) for line in footer]
    rows += [("repair", line) for line in arguments.repairs]
    rows += [("warning", line) for line in arguments.warnings]
    for title, frame in tables.items():
        counts = frame["note"].value_counts().drop("", errors="ignore") if "note" in frame else {}
        rows += [
            (f"note on {n:,} of {len(frame):,} in {title}", text) for text, n in counts.items()
        ]
    rows += [("command", shown_command(arguments)), ("version", __version__)]
    on_by_default = [k for k, one in chosen_model(arguments).options.items() if one.default is True]
    for name, value in vars(arguments).items():
        if name in _NOT_SETTINGS or value in (None, []):
            continue
        if value is not False or name in on_by_default:
            shown = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
            rows.append(("file" if name == "files" else flag_of(name), shown))
    return pd.DataFrame(rows, columns=["item", "value"])


def _as_written(table: pd.DataFrame, format: str) -> pd.DataFrame:
    """With the units' names, or any other named index, as the first columns."""
    if format in FOR_READING:
        table = table.drop(columns=table.attrs.get("former_names", []))
    if not any(table.index.names):
        return table
    names: list[str] = []
    for name in map(str, table.index.names):
        names.append(free_name(name, {*table.columns, *names}, "id_{}"))
    return table.rename_axis(names).reset_index()
