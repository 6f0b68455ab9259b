"""The command that was run, as one line that can be shown and run again."""

import os
import re
import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence

from qbf_jax.cli.commands import COMMANDS, LENGTHS, models_with, takes
from qbf_jax.text import CONTROLS, printable

# Bash, Windows' command prompt and PowerShell agree on a word that is bare, or that stands in
# double quotes with nothing special.
_BARE = re.compile(r"[\w+=:./-]+", re.ASCII)
_SPECIAL = re.compile(r'["$`!\u201c-\u201e]|%.*%|\\(\\|$)')


def shown_command(arguments: Namespace, words: Sequence[str] | None = None) -> str:
    """For every shell if it can be, and otherwise for this system's."""
    words = [_visible(word, arguments) for word in (arguments.argv if words is None else words)]
    is_portable = not any(_SPECIAL.search(word) or CONTROLS.search(word) for word in words)
    quoted = _in_double_quotes if is_portable or sys.platform == "win32" else _for_bash
    return " ".join(["qbf", *map(quoted, words)])


def _visible(word: str, arguments: Namespace) -> str:
    """Without control characters, where another spelling means the same."""
    given = vars(arguments)
    if (delimiter := given.get("delimiter")) and word in (delimiter, f"--delimiter={delimiter}"):
        return word.replace("\t", "tab") if delimiter == "\t" else printable(word)
    # A column is found under its printed name too, and a title is shown in that form.
    named = [*arguments.asked.values(), *filter(None, map(given.get, ("outliers", "title")))]
    if any(word.endswith(one if isinstance(one, str) else tuple(one)) for one in named):
        return printable(word)
    return word


def _in_double_quotes(word: str) -> str:
    """By the command prompt's rules, which change nothing in a word that every shell reads."""
    if _BARE.fullmatch(word):
        return word
    parts = printable(word).split("%") if word.count("%") > 1 else [printable(word)]
    doubled = (re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') for part in parts)
    return "^%".join(f'"{part}"' for part in doubled)


def _for_bash(word: str) -> str:
    if not CONTROLS.search(word):
        return shlex.quote(word)
    escaped = word.replace("\\", "\\\\").replace("'", "\\'")
    as_bytes = CONTROLS.sub(lambda c: "".join(f"\\x{b:02x}" for b in os.fsencode(c[0])), escaped)
    return f"$'{as_bytes}'"


def command_for(arguments: Namespace, title: str) -> str:
    """The command that was run, with another model and without the flags that would not suit it."""
    model, words, keep = COMMANDS[arguments.command].models[title], [], True
    for word in arguments.argv[1:]:
        if word.startswith("--"):
            name = word[2:].partition("=")[0].replace("-", "_")
            name = name.removeprefix("no_") if name in ("no_ordered", "no_progress") else name
            keep = takes(model, name) or not models_with(arguments.command, name)
            is_count = name == "outliers" and arguments.outliers.isdecimal()
            keep = keep and not is_count and name not in ("model", *LENGTHS.split())
        keep |= word[:2] in ("-x", "-y", "-o")
        words += [word] * keep
    # A file that trailed a dropped flag has gone with it.
    words[:0] = [file for file in arguments.files if file not in words]
    if arguments.command == "efficiency" and title in COMMANDS:
        return shown_command(arguments, [title, *words])
    return shown_command(arguments, [arguments.command, *words, "--model", title])
