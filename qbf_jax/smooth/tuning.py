"""Chains that tune themselves: the host's side of the kernel in `hmc`."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from qbf_jax.chains.devices import own_jax_settings
from qbf_jax.chains.programs import kept_program
from qbf_jax.chains.threads import in_threads
from qbf_jax.smooth.hmc import Metric, Move, Record, State, run_block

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
    def build() -> Any:
        leaves = [jax.ShapeDtypeStruct(*leaf, sharding=_on(device)) for leaf in shapes]
        # GPUs would otherwise multiply float32 matrices with ten bits of precision.
        with jax.default_matmul_precision("highest"):
            lowered = jax.jit(partial(run_block, log_density)).lower(*structure.unflatten(leaves))
        return lowered.compile(_CPU_COMPILER if device.platform == "cpu" else None)

    return kept_program((log_density, str(structure), str(shapes)), (device,), build)


class Chains:
    """Coordinates where `is_free` is false stay at zero. The last `alone` get no correlations.

    The chains form `teams` of one size. Each team runs in a thread, where there is a core for it.
    """

    def __init__(
        self,
        log_density: Callable,
        start: np.ndarray,
        is_free: np.ndarray,
        rng: np.random.Generator,
        *,
        precision: str,
        device: Any,
        alone: int = 0,
        teams: int = 1,
    ) -> None:
        self._log_density, self._is_free, self._rng = log_density, is_free, rng
        self._precision, self._device = precision, device
        self._states = [
            State(own, np.zeros(len(own)), 0 * own, np.log(_FIRST_STEP))
            for own in np.split(start * is_free, teams)
        ]
        self._is_joint = is_free[: len(is_free) - alone]
        self._root, self._duration = Metric(np.eye(self._is_joint.sum()), np.ones(alone)), 1.0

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
        dense = np.zeros((len(self._is_joint),) * 2)
        dense[np.ix_(self._is_joint, self._is_joint)] = self._root.dense
        root = Metric(dense, self._root.diagonal * self._is_free[len(dense) :])
        blocks = []
        with own_jax_settings(self._precision):
            fixed = jax.device_put(self._cast((problem, root)), _on(self._device))
            for done in range(0, count, BLOCK):
                given = self._prepare_block(learning_rate, is_new and done == 0)
                leaves, structure = jax.tree.flatten((*fixed, *given[0]))
                shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
                program = _compile(self._log_density, self._device, structure, shapes)
                run = partial(self._run, partial(program, *fixed))
                states, records = zip(*in_threads(run, given), strict=True)
                log_step = np.mean([state.log_step for state in states])
                self._states = [state._replace(log_step=log_step) for state in states]
                blocks.append([np.hstack(field) for field in zip(*records, strict=True)])
                tick(min(BLOCK, count - done))
        return Record(
            *(np.concatenate(f)[:count].swapaxes(0, 1) for f in zip(*blocks, strict=True))
        )

    def _run(self, program: Callable, given: tuple[State, Move]) -> tuple[State, Record]:
        with own_jax_settings(self._precision):
            return jax.tree.map(np.asarray, program(*given))

    def _cast(self, tree: Any) -> Any:
        return jax.tree.map(lambda leaf: np.asarray(leaf, self._precision), tree)

    def _prepare_block(self, learning_rate: float, is_new: bool) -> list[tuple[State, Move]]:
        """For each team. They share the durations, so that none waits for another."""
        rng, given = self._rng, []
        durations = self._duration * rng.uniform(0.4, 1.6, BLOCK)
        for state in self._states:
            shape = BLOCK, len(state.position)
            moves = Move(
                rng.standard_normal((*shape, len(self._is_free))) * self._is_free,
                rng.exponential(size=shape),
                # The odd short step frees a chain from a corner that is stiffer than the rest.
                1.2 - 0.9 * rng.random(shape) ** 2,
                durations,
                np.full(BLOCK, learning_rate),
            )
            if is_new:  # A forced step of no length evaluates the density where the chains stand.
                moves.jitter[0], moves.allowance[0] = 0, np.inf
                moves.duration[0] = moves.learning_rate[0] = 0
            given.append(self._cast((state, moves)))
        return given

    def learn_metric(self, record: Record) -> None:
        """Take the geometric mean of the draws' covariance and of the gradients' inverse one.

        For a normal target the two are equal, and their errors cancel, so a few draws suffice.
        """
        (dense, diagonal), end = self._root, len(self._is_joint)
        position, gradient = (v.reshape(-1, v.shape[2]).astype(float).T for v in record[:2])
        share = position.shape[1] / (position.shape[1] + _PRIOR_DRAWS)
        spread, stiffness = (
            share * np.cov(v) + (1 - share) * np.eye(len(dense))
            for v in (
                np.linalg.solve(dense, position[:end][self._is_joint]),
                dense.T @ gradient[:end][self._is_joint],
            )
        )
        half = _power(stiffness, 0.5)
        sizes, axes = np.linalg.eigh(half @ spread @ half)
        spread, stiffness = (
            share * v.var(axis=1) + 1 - share
            for v in (position[end:] / diagonal[:, None], gradient[end:] * diagonal[:, None])
        )
        self._root = Metric(
            dense @ np.linalg.solve(half, axes) * sizes**0.25,
            diagonal * (spread / stiffness) ** 0.25,
        )
        # The widest direction now has the variance sqrt(sizes[-1]); a trajectory should cross it.
        self._duration = float(np.clip(1.9 * sizes[-1] ** 0.25, 1.5, 4))


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    sizes, axes = np.linalg.eigh(matrix)
    return axes * sizes**exponent @ axes.T
