"""What the reader of a result should know: values with a kind, from which warnings are made."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from qbf_jax.errors import FrontierWarning

# Kinds that several packages read.
OPEN_LEVEL = ("level_on_prior", "weak_inefficiency")  # The data leave the scores' level open.
FENCED = "fenced_out"


class Finding(NamedTuple):
    """Something about the data or the fit that its reader should know.

    Attributes:
        kind: What it is about, such as `"missing_values"`. Test this, and not the words.
        message: The warning.
        note: A short form for the note of every row in its group, or nothing.
        group: With `by`, the position of that group among the sorted groups.

    Examples:
        >>> import qbf_jax as qbf
        >>> fit = qbf.fit_dea([2, 4, 8, 5, None], [2, 8, 10, 4, 7], returns="crs", missing="drop")
        >>> [finding.kind for finding in fit.findings]
        ['missing_values']
    """

    kind: str
    message: str
    note: str = ""
    group: int = 0


Listener = Callable[[Sequence[Finding]], None]  # of the findings that make one warning


def _as_warning(findings: Sequence[Finding]) -> None:
    """It points at the user's own line."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("qbf_jax."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(" ".join(one.message for one in findings), FrontierWarning, stacklevel=depth)


# Each thread has its own, whereas the filters of the warnings module are shared.
_listener: ContextVar[Listener] = ContextVar("listener", default=_as_warning)


def announce(findings: Iterable[Finding], together: bool = False) -> None:
    """Give a warning for each finding, or one for them all."""
    found = list(findings)
    for group in [found] if together and found else [[one] for one in found]:
        _listener.get()(group)


def warn(kind: str, message: str) -> None:
    announce([Finding(kind, message)])


@contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    """In this thread, hand findings to `listener` in place of a warning."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def recorded() -> Iterator[list[Finding]]:
    """A list of what the block announces. It is still announced, in case an error follows."""
    found: list[Finding] = []
    outer = _listener.get()

    def record(findings: Sequence[Finding]) -> None:
        found.extend(findings)
        outer(findings)

    with heard_by(record):
        yield found
