"""The entry point: runs a command, and turns whatever happens into a message and an exit code."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any

from qbf_jax.cli.parser import parse
from qbf_jax.errors import InputError

SUCCESS, FAULT, BAD_INPUT, NOTHING_ESTIMATED, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 3, 130, 141


def program() -> int:
    """`main`, as a process of its own."""
    # Importing JAX makes a million objects that live to the end. Scanning them for garbage, as
    # they appear and again on the way out, would take a fifth of a short run.
    gc.set_threshold(500_000)
    code = main()
    gc.freeze()
    return code


def main(argv: Sequence[str] | None = None) -> int:
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_warning, arguments.warnings)
            # Commands are imported here, so that --help waits for no numerical library.
            estimated = import_module(f"qbf_jax.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except BrokenPipeError:
        # Python flushes stdout once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except MemoryError:
        return _fail("Out of memory. Ask for fewer points, or lower --memory-mb.", FAULT)
    except Exception as error:
        if os.environ.get("QBF_DEBUG"):
            raise
        return _fail(f"{type(error).__name__}: {error}. Set QBF_DEBUG=1 to see where.", FAULT)
    if not estimated:
        return _fail("Nothing could be estimated. The status column says why.", NOTHING_ESTIMATED)
    return SUCCESS


def _show_warning(shown: list[str], message: Any, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.append(str(message))
        print(f"qbf: warning: {message}", file=sys.stderr)


def _fail(message: str, code: int) -> int:
    print(f"qbf: error: {message}", file=sys.stderr)
    return code
