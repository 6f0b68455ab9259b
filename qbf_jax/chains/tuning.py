"""Chains that tune themselves: the host's side of the kernel in `hmc`."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from threading import Lock
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from qbf_jax.chains.devices import own_jax_settings
from qbf_jax.chains.hmc import MOST_STEPS, Jump, Metric, Move, Record, State, run_block
from qbf_jax.chains.metric import cloud_of, learn_jumps, refined
from qbf_jax.chains.moves import BLOCK, draw_moves, evaluate_first, plan_jumps, set_jumps
from qbf_jax.chains.programs import kept_program
from qbf_jax.sample.peers import spans
from qbf_jax.threads import in_threads

# Set by trial on the smooth model. They change the mixing, and never the posterior.
_FIRST_STEP, _PROBED_STEP = 0.05, 0.3
_PROBE = 0.02  # of a step
_CROSSING = 1.9  # a trajectory's duration, over the standard deviation of the widest direction
_SHORTEST, LONGEST = 1.5, 3.8
_MOST_JUMPS = 5
_BLOCKS_APART = 25  # Once the step size is fixed, the teams meet only to show progress.
_CPU_COMPILER: dict[str, Any] = {
    "xla_backend_optimization_level": 3,
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_prefer_vector_width": 512,
}


def _on(device: Any) -> NamedSharding:
    return NamedSharding(Mesh(np.array([device]), ("chains",)), PartitionSpec())


# Fits that run side by side wait for one program, and do not each compile their own.
_COMPILING = Lock()


def lowered(log_density: Callable, device: Any, structure: Any, shapes: tuple) -> Any:
    leaves = [jax.ShapeDtypeStruct(*leaf, sharding=_on(device)) for leaf in shapes]
    # GPUs would otherwise multiply float32 matrices with ten bits of precision.
    with jax.default_matmul_precision("highest"):
        return jax.jit(partial(run_block, log_density)).lower(*structure.unflatten(leaves))


@lru_cache(maxsize=32)
def _compile(log_density: Callable, device: Any, structure: Any, shapes: tuple) -> Any:
    def build() -> Any:
        options = _CPU_COMPILER if device.platform == "cpu" else None
        return lowered(log_density, device, structure, shapes).compile(options)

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
        self._root = Metric(
            np.eye(self._is_joint.sum()), np.ones(is_free[len(self._is_joint) :].sum())
        )
        self._duration = 1.0
        self._jumps: list[Jump] = []

    @property
    def n_jumps(self) -> int:
        return len(self._jumps)

    def advance(
        self,
        problem: Any,
        count: int,
        tick: Callable[[int], Any],
        *,
        learning_rate: float = 0,
        is_new: bool = False,
        most_steps: int = MOST_STEPS,
    ) -> Record:
        """`count` trajectories, as (chains, trajectories, ...). Say if the problem `is_new`."""
        plan, is_kept = plan_jumps(self.n_jumps, count)

        def block(place: int) -> list[Move]:
            duration = min(self._duration, most_steps * np.exp(self._states[0].log_step))
            of_teams = self._draw_moves(duration, learning_rate)
            for moves in of_teams:
                set_jumps(moves, plan[place])
                if is_new and place == 0:
                    evaluate_first(moves)
            return of_teams

        def stints() -> Iterator[list[list[Move]]]:
            for places in spans(len(plan), 1 if learning_rate else _BLOCKS_APART):
                yield [block(place) for place in range(len(plan))[places]]
                tick(int(is_kept[places].sum()))

        return Record(*(field[:, is_kept.ravel()] for field in self._run_stints(problem, stints())))

    def probe(self, problem: Any) -> None:
        """Learn the stiff directions from how the gradient changes over tiny steps.

        It costs as much as two trajectories. The steps are forced, so it is for warm-up only.
        """
        blocks = [self._draw_moves(0, 0), self._draw_moves(0, 0)]
        for moves in blocks[0] + blocks[1]:
            moves.jitter[:], moves.duration[:], moves.threshold[:] = _PROBE, 0, np.inf
        for moves in blocks[0]:
            evaluate_first(moves)
        record = self._run_stints(problem, [blocks])
        changes = (np.diff(v, axis=1) / record.step_size[:, 1:, None] for v in record[:2])
        self._root = refined(self._root, cloud_of(*changes, is_free=self._is_free))[0]
        self._states = [state._replace(log_step=np.log(_PROBED_STEP)) for state in self._states]

    def learn_metric(self, record: Record, longest: float = LONGEST) -> None:
        """And the trajectories' usual duration, up to `longest`."""
        self._root, widest = refined(self._root, cloud_of(*record[:2], is_free=self._is_free))
        self._duration = float(np.clip(_CROSSING * widest, _SHORTEST, longest))

    def add_jumps(self, record: Record, count: int) -> None:
        """Along the directions that are slowest in these draws, despite any earlier jumps."""
        cloud = cloud_of(*record[:2], is_free=self._is_free)
        found = learn_jumps(self._root, cloud, len(record.lp), count)
        self._jumps = [*self._jumps, *found][-_MOST_JUMPS:]

    def _run_stints(self, problem: Any, stints: Iterable[list[list[Move]]]) -> Record:
        """A stint is some blocks for each team, after which the teams agree on a step size."""
        records = []
        with own_jax_settings(self._precision):
            fixed = jax.device_put(self._cast((problem, *self._padded())), _on(self._device))
            for blocks in map(self._cast, stints):
                given = self._cast(self._states)
                leaves, structure = jax.tree.flatten((*fixed, given[0], blocks[0][0]))
                shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
                with _COMPILING:
                    program = _compile(self._log_density, self._device, structure, shapes)
                run = partial(self._run, partial(program, *fixed))
                by_team = list(zip(*blocks, strict=True))
                states, of_teams = zip(*in_threads(run, given, by_team), strict=True)
                log_step = np.mean([state.log_step for state in states])
                self._states = [state._replace(log_step=log_step) for state in states]
                records.append([np.hstack(field) for field in zip(*of_teams, strict=True)])
        return Record(*(np.concatenate(f).swapaxes(0, 1) for f in zip(*records, strict=True)))

    def _padded(self) -> tuple[Metric, Jump]:
        """With zeros for the coordinates that are not free, and for jumps that are never tried."""
        free, joint = self._is_free, self._is_joint
        root = Metric(np.zeros((len(joint),) * 2), np.zeros(len(free) - len(joint)))
        root.dense[np.ix_(joint, joint)], root.diagonal[free[len(joint) :]] = self._root
        shapes = free.shape, (), (2, len(free)), (2, *root.dense.shape), ()
        stacked = Jump(*(np.zeros((_MOST_JUMPS, *shape)) for shape in shapes))
        for place, jump in enumerate(self._jumps):
            stacked.normal[place, free], stacked.centres[place][:, free] = jump.normal, jump.centres
            stacked.stretches[place][:, np.outer(joint, joint)] = jump.stretches.reshape(2, -1)
            stacked.cut[place], stacked.log_volume[place] = jump.cut, jump.log_volume
        return root, stacked

    def _run(self, program: Callable, state: State, blocks: Iterable[Move]) -> tuple[State, list]:
        records = []
        with own_jax_settings(self._precision):
            for moves in blocks:
                state, record = jax.tree.map(np.asarray, program(state, moves))
                records.append(record)
        return state, [np.concatenate(field) for field in zip(*records, strict=True)]

    def _cast(self, tree: Any) -> Any:
        return jax.tree.map(lambda leaf: np.asarray(leaf, self._precision), tree)

    def _draw_moves(self, duration: float, learning_rate: float) -> list[Move]:
        """A block for each team. They share the durations, so that none waits for another."""
        durations = duration * self._rng.uniform(0.4, 1.6, BLOCK)
        return [
            draw_moves(self._rng, len(state.position), self._is_free, durations, learning_rate)
            for state in self._states
        ]
