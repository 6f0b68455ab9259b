"""Calling the libraries that read binary formats, so that their failures make sense to users."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from qbf_jax.errors import InputError
from qbf_jax.phrases import quoted


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"Reading this file needs the {extra!r} extra. In the qbf_jax checkout, run "
            f'pip install ".[{extra}]", or save the table as CSV.'
        ) from None


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """A damaged file can make a library raise nearly anything, hence the wide net."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"Cannot read the file as {kind}: {quoted(error)}. It may be damaged or protected "
            "by a password. Save it again, or as CSV."
        ) from error
