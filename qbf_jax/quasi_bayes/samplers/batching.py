"""Running a one-point kernel over many points: fixed-size chunks, sharded over devices."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache, partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from qbf_jax.chains.devices import find_devices, own_jax_settings
from qbf_jax.chains.programs import kept_program
from qbf_jax.progress import progress_bar
from qbf_jax.quasi_bayes.options import Run
from qbf_jax.threads import usable_cores

_ACCELERATOR_CHUNKS = (256, 4096)
# LLVM's top level takes four times as long over NUTS, and its code runs no faster.
# Processors without 512-bit vectors use the widest that they have.
_CPU_COMPILER = {"xla_backend_optimization_level": 2, "xla_cpu_prefer_vector_width": 512}


def batched(kernel: Callable, static: Any, devices: tuple[Any, ...]) -> Any:
    """`kernel` over a leading axis of points, split among `devices`, with no communication."""
    mesh, points = Mesh(np.array(devices), ("points",)), PartitionSpec("points")
    mapped = jax.vmap(partial(kernel, static))
    sharded = jax.shard_map(mapped, mesh=mesh, in_specs=points, out_specs=points, check_vma=False)
    return jax.jit(sharded, in_shardings=NamedSharding(mesh, points))


@lru_cache(maxsize=64)
def _compile(kernel: Callable, static: Any, devices: tuple, structure: Any, shapes: tuple) -> Any:
    def build() -> Any:
        leaves = [jax.ShapeDtypeStruct(*shape_and_type) for shape_and_type in shapes]
        lowered = batched(kernel, static, devices).lower(*structure.unflatten(leaves))
        return lowered.compile(_CPU_COMPILER if devices[0].platform == "cpu" else None)

    return kept_program((kernel, static, str(structure), str(shapes)), devices, build)


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    """Kept, since a new thread's first call of a kernel is slow."""
    return ThreadPoolExecutor(workers)


def map_points(
    kernel: Callable,
    static: Any,
    arguments: tuple,
    rows: np.ndarray,
    run: Run,
    *,
    cpu_chunk: int,
    point_bytes: int,
) -> Iterator[tuple[np.ndarray, Any]]:
    """Yield (rows, results) for chunks of `rows`, as NumPy arrays.

    `cpu_chunk` is the number of points that suits a CPU's caches, and `point_bytes` the working
    memory that one point takes. Every chunk is padded to one size, so one program serves all.
    """
    if len(rows) == 0:
        return
    devices = find_devices(run.device)
    on_cpu = devices[0].platform == "cpu"
    workers = max(1, usable_cores() // len(devices)) if on_cpu else 1
    if on_cpu:
        per_device = cpu_chunk
    else:
        per_device = _ACCELERATOR_CHUNKS[len(rows) > _ACCELERATOR_CHUNKS[0] * len(devices)]
    # A quarter of the budget is working memory; the results have the rest.
    affordable = max(1, int(run.memory_mb * 2**18 / (point_bytes * workers * len(devices))))
    size = len(devices) * min(per_device, 1 << (affordable.bit_length() - 1))
    leaves, structure = jax.tree.flatten(arguments)
    leaves = [leaf.astype(_device_dtype(leaf, run.precision), copy=False) for leaf in leaves]
    shapes = tuple(((size, *leaf.shape[1:]), leaf.dtype) for leaf in leaves)
    with own_jax_settings(run.precision):
        program = _compile(kernel, static, devices, structure, shapes)

    def work(chunk: np.ndarray) -> tuple[np.ndarray, Any]:
        padded = np.resize(chunk, size)
        given = [leaf[padded] for leaf in leaves]
        with own_jax_settings(run.precision):
            results = program(*jax.tree.unflatten(structure, given))
            return chunk, jax.tree.map(lambda leaf: np.asarray(leaf)[: len(chunk)], results)

    chunks = [rows[start : start + size] for start in range(0, len(rows), size)]
    finished = (_pool(workers).map if len(chunks) > 1 else map)(work, chunks)
    bar = progress_bar(len(rows), run.progress, "point")
    try:
        for chunk, results in finished:
            bar.update(len(chunk))
            yield chunk, results
    finally:
        del finished  # That cancels the chunks which have not begun.
        bar.close()


def _device_dtype(leaf: np.ndarray, precision: str) -> np.dtype:
    """Counts become floats, since they enter only arithmetic. Keys and flags stay as they are."""
    return leaf.dtype if leaf.dtype.kind in "ub" else np.dtype(precision)
