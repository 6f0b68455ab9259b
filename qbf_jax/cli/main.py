"""The entry point: runs a command, and turns whatever happens into a message and an exit code."""

import errno
import gc
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pkgutil import resolve_name
from typing import Any

from qbf_jax.cli.command import command_for
from qbf_jax.cli.commands import COMMANDS
from qbf_jax.cli.parser import parse
from qbf_jax.errors import InputError
from qbf_jax.findings import Finding, announce, heard_by

SUCCESS, FAULT, BAD_INPUT, NOTHING_ESTIMATED, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 3, 130, 141


def program() -> int:
    """`main`, as a process of its own, whose settings it is therefore free to change."""
    # Importing JAX makes a million objects that live to the end. Scanning them for garbage, as
    # they appear and again on the way out, would take a fifth of a short run.
    gc.set_threshold(500_000)
    warnings.showwarning = _show_warning
    # openpyxl warns of styles that it would lose on saving, and pandas of text that it mends.
    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
    warnings.filterwarnings("ignore", category=UnicodeWarning)
    code = main()
    gc.freeze()
    return code


def main(argv: Sequence[str] | None = None) -> int:
    try:
        early: list[Finding] = []
        with heard_by(early.extend):
            arguments = parse(sys.argv[1:] if argv is None else argv)
        with heard_by(partial(_show_findings, arguments)):
            announce(early)
            # Commands are imported here, so that --help waits for no numerical library.
            estimated = resolve_name(f"qbf_jax.cli.{COMMANDS[arguments.command].runs}")(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except BrokenPipeError:
        _silence_stdout()
        return PIPE_CLOSED
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except MemoryError:
        return _fail("Out of memory. Ask for fewer points, or lower --memory-mb.", FAULT)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG):
            _silence_stdout()
            return _fail(f"Cannot write the results: {error.strerror}.", BAD_INPUT)
        if os.environ.get("QBF_DEBUG"):
            raise
        return _fail(f"{type(error).__name__}: {error}. Set QBF_DEBUG=1 to see where.", FAULT)
    if not estimated:
        return _fail("Nothing could be estimated. The status column says why.", NOTHING_ESTIMATED)
    return SUCCESS


def _silence_stdout() -> None:
    """Python flushes it once more as it exits, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _show_findings(arguments: Namespace, findings: Sequence[Finding]) -> None:
    if vars(arguments).get("keep_totals") and all(one.kind == "total_row" for one in findings):
        return
    message = " ".join(one.message for one in findings if one.kind != "needs_smooth")
    if any(one.kind == "needs_smooth" for one in findings) and "model" in arguments:
        command = command_for(arguments, "smooth")
        message += f" For data like these the smooth model gives more:\n  {command}"
    if message not in arguments.warnings:
        arguments.warnings.append(message)
        _show_warning(message)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"qbf: warning: {message}", file=sys.stderr)


def _fail(message: str, code: int) -> int:
    print(f"qbf: error: {message}", file=sys.stderr)
    return code
