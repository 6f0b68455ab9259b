"""The random numbers of a block of transitions, and what each transition is for."""

from typing import Any

import numpy as np

from qbf_jax.chains.hmc import TRAJECTORY, Move

BLOCK = 10


def draw_moves(
    rng: np.random.Generator,
    chains: int,
    is_free: np.ndarray,
    durations: np.ndarray,
    learning_rate: float,
) -> Move:
    shape = BLOCK, chains
    return Move(
        rng.standard_normal((*shape, len(is_free))) * is_free,
        rng.exponential(size=shape),
        # The odd short step frees a chain from a corner that is stiffer than the rest.
        1.2 - 0.9 * rng.random(shape) ** 2,
        durations.copy(),
        np.full(BLOCK, float(learning_rate)),
        np.full(BLOCK, TRAJECTORY),
    )


def plan_jumps(n_jumps: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Every jump before each of `count` trajectories, block by block; and a mask of those."""
    cycle = [*range(n_jumps), TRAJECTORY]
    plan = np.resize(cycle, (-(-count * len(cycle) // BLOCK), BLOCK))
    is_trajectory = plan == TRAJECTORY
    return plan, is_trajectory & (np.cumsum(is_trajectory).reshape(plan.shape) <= count)


def set_jumps(moves: Move, jumps: np.ndarray) -> None:
    moves.jump[:] = jumps
    _stand_still(moves, jumps != TRAJECTORY)


def evaluate_first(moves: Move) -> None:
    """A forced step of no length evaluates the density where the chains stand."""
    _stand_still(moves, 0)
    moves.threshold[0], moves.jump[0] = np.inf, TRAJECTORY


def _stand_still(moves: Move, which: Any) -> None:
    moves.jitter[which] = moves.duration[which] = moves.learning_rate[which] = 0
