"""Work on the host, shared among the cores. NumPy lets other threads run while it computes."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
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


class _SharedBlasLimit:
    """One thread for a BLAS whose setting is the whole process's, until the last caller leaves.

    threadpoolctl obeys only the thread that set that limit, for as long as it lives. Callers come
    and go in any order, so a thread of our own sets the limit and lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._callers = Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._keeper = ThreadPoolExecutor(1)
                self._limit = self._keeper.submit(threadpool_limits, 1, "blas").result()
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                with self._keeper:
                    self._keeper.submit(self._limit.restore_original_limits).result()


_shared_blas_limit = _SharedBlasLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """After each matrix product BLAS's own threads spin, on the cores that ours need."""
    # The second limit is for a BLAS that is set by thread, or that the caller's thread controls.
    with _shared_blas_limit, threadpool_limits(1, "blas"):
        yield
