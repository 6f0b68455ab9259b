"""Work on the host, shared among the cores. NumPy lets other threads run while it computes."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from threading import Lock
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

_Result = TypeVar("_Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[..., _Result], *tasks: Sequence[Any]) -> list[_Result]:
    """As `map`."""
    if min(len(tasks[0]), usable_cores()) < 2:
        return list(map(work, *tasks))
    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(work, *tasks))


class _OneBlasThread(ContextDecorator):
    """After each matrix product BLAS's own threads spin, on the cores that ours need.

    Their number is the whole process's, so the last caller to leave restores it.
    """

    def __init__(self) -> None:
        self._lock, self._callers = Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = threadpool_limits(1, "blas")
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()
