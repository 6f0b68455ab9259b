"""Work on the host, shared among the cores. NumPy lets other threads run while it computes."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[..., _Result], *tasks: Sequence[Any]) -> list[_Result]:
    """As `map`."""
    if min(len(tasks[0]), usable_cores()) < 2:
        return list(map(work, *tasks))
    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(work, *tasks))
