"""The Monte Carlo runner: cells go to an executor, and each is saved as it finishes."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from itertools import product
from pathlib import Path
from typing import Any

import loky
import pandas as pd

from qbf_jax.errors import InputError, check_choice, check_count, check_level, check_seed
from qbf_jax.progress import progress_bar
from qbf_jax.simulation.catalogue import DESIGNS, NOISY_DESIGNS
from qbf_jax.simulation.cell import Cell, Row, read_rows, write_rows
from qbf_jax.simulation.design import Design
from qbf_jax.simulation.methods import METHODS, StudyMethod

_IDLE_SECONDS = 20  # Workers whose parent was killed leave after this long.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def worker_environment() -> dict[str, str]:
    """Each would otherwise claim most of a GPU's memory. The user's own settings come first."""
    sparing = {"JAX_PLATFORMS": "cpu", "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    return _ONE_THREAD | {name: os.environ.get(name) or value for name, value in sparing.items()}


def simulate(
    designs: Iterable[str | Design] | str | Design,
    sizes: Iterable[int] | int = (500, 1000, 2000, 4000),
    methods: Iterable[str | StudyMethod] | str | StudyMethod = "default",
    *,
    replications: int = 1000,
    level: float = 0.95,
    seed: int = 0,
    folder: str | Path | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Measure how methods perform on designs whose frontier is known.

    A sample's seed comes from `seed`, the design's name, the size and the replication's number,
    so results depend neither on the order of the cells nor on the number of workers.

    Args:
        designs: Names from `DESIGNS` or `NOISY_DESIGNS`, or your own `Design` objects.
        sizes: Numbers of firms.
        methods: Names from `METHODS`, or your own `QuasiBayes` or `Classical` objects.
        replications: Samples per design and size.
        level: The intervals' nominal coverage.
        seed: Seeds the whole study.
        folder: Each finished cell is saved here, and a rerun skips those whose samples and
            method have not changed.
        executor: Any `concurrent.futures` executor, such as a Dask `client.get_executor()`.
        workers: Without an executor, the number of local processes; one per core by default.
            Several compute on the CPU, unless `JAX_PLATFORMS` says otherwise.
        progress: Show a progress bar. By default, only on a terminal.

    Returns:
        A row per design, size, method and point: `truth`, `coverage`, `coverage_se`,
        `mean_length`, `median_length`, `bias`, `rmse` and the share of fits that `failed`.
        A failed fit counts as a miss.

    Examples:
        Twenty replications show the layout. A coverage to rely on takes about a thousand.

        >>> from qbf_jax.simulation import simulate
        >>> table = simulate(["half-normal"], sizes=[500], replications=20, workers=1)
        >>> table[["point", "truth", "coverage", "mean_length"]].round(2)
          point  truth  coverage  mean_length
        0   1.5   1.22      0.95         0.32
        1     3   1.73      1.00         0.31
        2   4.5   2.12      1.00         0.31
    """
    check_count("replications", replications, 1)
    check_level(level)
    check_seed(seed)
    if workers is not None:
        check_count("workers", workers, 1)
    counts = _as_list(sizes)
    for n in counts:
        check_count("A sample size", n, 1)
    known = DESIGNS | NOISY_DESIGNS
    cells = [
        Cell(design, int(n), method, int(replications), float(level), int(seed))
        for design, n, method in product(
            _resolve("design", designs, known), counts, _resolve("method", methods, METHODS)
        )
    ]
    if not cells:
        raise InputError("A study needs at least one design, one size and one method.")
    paths = _cell_paths(cells, folder) if folder else []
    done = {i: rows for i, path in enumerate(paths) if (rows := read_rows(path))}
    waiting = {i: cell for i, cell in enumerate(cells) if i not in done}
    with progress_bar(len(cells), progress, "cell", len(done)) as bar:
        for i, rows in _finished(waiting, executor, workers):
            if paths:
                write_rows(rows, paths[i])
            done[i] = rows
            bar.update()
    return pd.DataFrame([row for i in range(len(cells)) for row in done[i]])


def _as_list(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        return list(given.values())
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _resolve(role: str, given: Any, known: Mapping[str, Any]) -> Sequence[Any]:
    chosen = []
    for item in _as_list(given):
        if not hasattr(item, "name"):
            check_choice(f"A {role}'s name", item, tuple(known))
        chosen.append(known[item] if isinstance(item, str) else item)
    if len({item.name for item in chosen}) < len(chosen):
        raise InputError(f"Two {role}s have the same name. Give each its own.")
    return chosen


def _cell_paths(cells: list[Cell], folder: str | Path) -> list[Path]:
    """It also makes the folder."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot keep cells in {folder}: {error.strerror}.") from error
    # Every method meets the same samples, so one cell speaks for its design and size.
    distinct = {(cell.design.name, cell.n): cell for cell in cells}
    digests = {key: cell.digest_samples() for key, cell in distinct.items()}
    return [Path(folder, cell.file_name(digests[cell.design.name, cell.n])) for cell in cells]


def _finished(
    cells: dict[int, Cell], executor: Executor | None, workers: int | None
) -> Iterator[tuple[int, list[Row]]]:
    workers = min(workers or loky.cpu_count(), len(cells))
    if executor is not None:
        futures = {executor.submit(cell.run): i for i, cell in cells.items()}
        try:
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        finally:
            for future in futures:
                future.cancel()
    elif workers <= 1:
        yield from ((i, cell.run()) for i, cell in cells.items())
    else:
        # Unlike the standard pool, loky's sends lambdas and needs no `__main__` guard.
        pool = loky.ProcessPoolExecutor(workers, timeout=_IDLE_SECONDS, env=worker_environment())
        try:
            futures = {pool.submit(cell.run): i for i, cell in cells.items()}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise
        pool.shutdown()
