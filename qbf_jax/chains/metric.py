"""What the chains learn from their own draws: the posterior's shape, and a way across it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from qbf_jax.chains.hmc import Jump, Metric

_PRIOR_DRAWS, _PRIOR_DRAWS_OF_SIDE = 15, 100  # the weight of the former metric in a new one
_LEAST_SIDE = 0.02  # of the draws


class Cloud(NamedTuple):
    """Draws and their gradients, as (coordinates, draws). The last coordinates stand alone."""

    position: np.ndarray
    gradient: np.ndarray

    def take(self, draws: np.ndarray) -> "Cloud":
        return Cloud(self.position[:, draws], self.gradient[:, draws])


def cloud_of(*by_chain: np.ndarray, is_free: np.ndarray) -> Cloud:
    """From positions and gradients of shape (chains, draws, coordinates)."""
    return Cloud(*(v[..., is_free].reshape(-1, is_free.sum()).astype(float).T for v in by_chain))


def refined(root: Metric, cloud: Cloud) -> tuple[Metric, float]:
    """A better metric, and the largest standard deviation of the draws under it."""
    end = len(root.dense)
    variance, widest = _whitened_variance(root.dense, cloud, _PRIOR_DRAWS)
    share = cloud.position.shape[1] / (cloud.position.shape[1] + _PRIOR_DRAWS)
    unit = root.diagonal[:, None]
    spread, stiffness = (
        share * v.var(axis=1) + 1 - share
        for v in (cloud.position[end:] / unit, cloud.gradient[end:] * unit)
    )
    diagonal = root.diagonal * (spread / stiffness) ** 0.25
    return Metric(root.dense @ _power(variance, 0.5), diagonal), widest


def _whitened_variance(dense: np.ndarray, cloud: Cloud, prior: float) -> tuple[np.ndarray, float]:
    """The geometric mean of the draws' covariance and of the gradients' inverse one.

    For a normal target the two are equal, and their errors cancel, so a few draws suffice.
    """
    end, count = len(dense), cloud.position.shape[1]
    spread, stiffness = (
        (count * np.cov(v) + prior * np.eye(end)) / (count + prior)
        for v in (np.linalg.solve(dense, cloud.position[:end]), dense.T @ cloud.gradient[:end])
    )
    variance = _transport(stiffness, spread)
    return variance, float(scipy.linalg.eigvalsh(spread, variance)[-1] ** 0.5)


def learn_jumps(root: Metric, cloud: Cloud, chains: int, count: int) -> Iterator[Jump]:
    """Split the draws where the chains cross least often, and map each side onto the other."""
    joint = cloud.position[: len(root.dense)]
    for direction in _slowest_directions(joint.reshape(len(joint), chains, -1))[:count]:
        cut = _between_clusters(along := direction @ joint)
        if _LEAST_SIDE < np.mean(along > cut) < 1 - _LEAST_SIDE:
            yield _jump_across(root, cloud, np.pad(direction, (0, len(root.diagonal))), cut)


def _jump_across(root: Metric, cloud: Cloud, normal: np.ndarray, cut: float) -> Jump:
    along = normal @ cloud.position
    sides = cloud.take(along <= cut), cloud.take(along > cut)
    below, above = (_whitened_variance(root.dense, one, _PRIOR_DRAWS_OF_SIDE)[0] for one in sides)
    upwards = np.linalg.solve(root.dense.T, _transport(below, above) @ root.dense.T)
    return Jump(
        normal,
        cut,
        np.array([one.position.mean(axis=1) for one in sides]),
        np.array([upwards, np.linalg.inv(upwards)]),
        np.linalg.slogdet(upwards)[1],
    )


def _slowest_directions(position: np.ndarray) -> np.ndarray:
    """Of (coordinates, chains, draws): the widest spread, for the moves from draw to draw."""
    spread, moves = (np.cov(v.reshape(len(v), -1)) for v in (position, np.diff(position)))
    # The floor keeps this defined for chains that have hardly moved.
    floor = 1e-6 * np.diag(np.diag(spread) + 1e-12)
    return scipy.linalg.eigh(spread, moves + floor)[1].T[::-1]


def _between_clusters(values: np.ndarray) -> float:
    """The cut that leaves the least variance within its two sides."""
    ordered = np.sort(values)
    below = np.arange(1, len(values))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * below[::-1])
    return float(ordered[between.argmax() :][:2].mean())


def _transport(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The positive definite M for which M @ first @ M is second."""
    half, inverse = _power(first, 0.5), _power(first, -0.5)
    return inverse @ _power(half @ second @ half, 0.5) @ inverse


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    sizes, axes = np.linalg.eigh(matrix)
    return axes * np.maximum(sizes, 1e-15 * sizes[-1]) ** exponent @ axes.T
