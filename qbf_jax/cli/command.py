"""The command that was run, as one line that can be shown and run again."""

import os
import shlex
from argparse import Namespace
from collections.abc import Sequence

from qbf_jax.cli.models import LENGTHS, MODELS, models_with
from qbf_jax.text import CONTROLS, printable


def shown_command(arguments: Namespace, words: Sequence[str] | None = None) -> str:
    words = arguments.argv if words is None else words
    return " ".join(["qbf", *(_quoted(word, arguments) for word in words)])


def _quoted(word: str, arguments: Namespace) -> str:
    if not CONTROLS.search(word):
        return shlex.quote(word)
    given = vars(arguments)
    if (delimiter := given.get("delimiter")) and word in (delimiter, f"--delimiter={delimiter}"):
        return shlex.quote(word.replace("\t", "tab") if delimiter == "\t" else printable(word))
    # A column is found under its printed name too, and a title is shown in that form.
    named = [*arguments.asked.values(), *filter(None, map(given.get, ("outliers", "title")))]
    if any(word.endswith(one if isinstance(one, str) else tuple(one)) for one in named):
        return shlex.quote(printable(word))
    escaped = word.replace("\\", "\\\\").replace("'", "\\'")
    as_bytes = CONTROLS.sub(lambda c: "".join(f"\\x{b:02x}" for b in os.fsencode(c[0])), escaped)
    return f"$'{as_bytes}'"


def command_for(arguments: Namespace, title: str) -> str:
    """The command that was run, with another model and without the flags that would not suit it."""
    model, words, keep = MODELS[arguments.command][title], [], True
    for word in arguments.argv[1:]:
        if word.startswith("--"):
            name = word[2:].partition("=")[0].replace("-", "_")
            name = name.removeprefix("no_") if name in ("no_ordered", "no_progress") else name
            keep = model.takes(name) or not models_with(arguments.command, name)
            is_count = name == "outliers" and arguments.outliers.isdecimal()
            keep = keep and not is_count and name not in ("model", *LENGTHS.split())
        keep |= word[:2] in ("-x", "-y", "-o")
        words += [word] * keep
    # A file that trailed a dropped flag has gone with it.
    words[:0] = [file for file in arguments.files if file not in words]
    return shown_command(arguments, [arguments.command, *words, "--model", title])
