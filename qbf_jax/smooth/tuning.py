"""Chains that tune themselves: the host's side of the kernel in `hmc`."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from qbf_jax.chains.devices import own_jax_settings
from qbf_jax.smooth.hmc import Move, Record, State, run_block

BLOCK = 10
_FIRST_STEP = 0.05
_PRIOR_DRAWS = 15  # the weight of the former metric in each new one
_CPU_COMPILER: dict[str, Any] = {
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_prefer_vector_width": 512,
}


def _on(device: Any) -> NamedSharding:
    return NamedSharding(Mesh(np.array([device]), ("chains",)), PartitionSpec())


@lru_cache(maxsize=32)
def _compile(log_density: Callable, device: Any, structure: Any, shapes: tuple) -> Any:
    sharding = _on(device)
    leaves = [jax.ShapeDtypeStruct(*shape_and_type, sharding=sharding) for shape_and_type in shapes]
    # GPUs would otherwise multiply float32 matrices with ten bits of precision.
    with jax.default_matmul_precision("highest"):
        lowered = jax.jit(partial(run_block, log_density)).lower(*structure.unflatten(leaves))
    return lowered.compile(_CPU_COMPILER if device.platform == "cpu" else None)


class Chains:
    """Coordinates where `is_real` is false are padding, and never move."""

    def __init__(
        self,
        log_density: Callable,
        start: np.ndarray,
        is_real: np.ndarray,
        rng: np.random.Generator,
        *,
        precision: str,
        device: Any,
    ) -> None:
        self._log_density, self._is_real, self._rng = log_density, is_real, rng
        self._precision, self._device = precision, device
        position = np.zeros((len(start), len(is_real)))
        position[:, is_real] = start
        self._state = State(position, np.zeros(len(start)), 0 * position, np.log(_FIRST_STEP))
        self._root, self._duration = np.eye(is_real.sum()), 1.0

    def advance(
        self,
        problem: Any,
        count: int,
        tick: Callable[[int], Any],
        *,
        learning_rate: float = 0,
        is_new: bool = False,
    ) -> Record:
        """`count` transitions, as (chains, transitions, ...). Say if the problem `is_new`."""
        root = np.zeros((len(self._is_real),) * 2)
        root[np.ix_(self._is_real, self._is_real)] = self._root
        records = []
        with own_jax_settings(self._precision):
            fixed = jax.device_put(self._cast((problem, root)), _on(self._device))
            for done in range(0, count, BLOCK):
                moves = self._draw_moves(learning_rate)
                if is_new and done == 0:
                    # A forced step of no length evaluates the density where the chains stand.
                    moves.jitter[0], moves.allowance[0] = 0, np.inf
                    moves.duration[0] = moves.learning_rate[0] = 0
                arguments = *fixed, *self._cast((self._state, moves))
                leaves, structure = jax.tree.flatten(arguments)
                shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
                program = _compile(self._log_density, self._device, structure, shapes)
                self._state, record = jax.tree.map(np.asarray, program(*arguments))
                records.append(record)
                tick(min(BLOCK, count - done))
        whole = Record(
            *(np.concatenate(f)[:count].swapaxes(0, 1) for f in zip(*records, strict=True))
        )
        position, gradient = (v[..., self._is_real].astype(float) for v in whole[:2])
        return whole._replace(position=position, gradient=gradient)

    def _cast(self, tree: Any) -> Any:
        return jax.tree.map(lambda leaf: np.asarray(leaf, self._precision), tree)

    def _draw_moves(self, learning_rate: float) -> Move:
        shape, rng = (BLOCK, len(self._state.position)), self._rng
        return Move(
            rng.standard_normal((*shape, len(self._is_real))) * self._is_real,
            rng.exponential(size=shape),
            # The odd short step frees a chain from a corner that is stiffer than the rest.
            1.2 - 0.9 * rng.random(shape) ** 2,
            self._duration * rng.uniform(0.4, 1.6, BLOCK),
            np.full(BLOCK, learning_rate),
        )

    def learn_metric(self, record: Record) -> None:
        """Take the geometric mean of the draws' covariance and of the gradients' inverse one.

        For a normal target the two are equal, and their errors cancel, so a few draws suffice.
        """
        size = len(self._root)
        positions = np.linalg.solve(self._root, record.position.reshape(-1, size).T)
        gradients = self._root.T @ record.gradient.reshape(-1, size).T
        spread, stiffness = (
            (np.cov(v) * v.shape[1] + _PRIOR_DRAWS * np.eye(size)) / (v.shape[1] + _PRIOR_DRAWS)
            for v in (positions, gradients)
        )
        half = _power(stiffness, 0.5)
        sizes, axes = np.linalg.eigh(half @ spread @ half)
        self._root = self._root @ np.linalg.solve(half, axes) * sizes**0.25
        # The widest direction now has the variance sqrt(sizes[-1]); a trajectory should cross it.
        self._duration = float(np.clip(1.9 * sizes[-1] ** 0.25, 1.5, 4))


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    sizes, axes = np.linalg.eigh(matrix)
    return axes * sizes**exponent @ axes.T
