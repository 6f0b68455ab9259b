"""Quantiles, probabilities, moments and draws of posteriors that quadrature has tabulated."""

from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array

from qbf_jax.quasi_bayes.posterior.coordinates import Coordinates
from qbf_jax.quasi_bayes.posterior.problem import Draws, Tabulation

_REFINEMENT = 4


@cache
def _refiner(nodes: int) -> csr_array:
    """Cubic interpolation onto a finer even grid. Sparse, since BLAS's threads would dominate."""
    fine = np.linspace(0, nodes - 1, _REFINEMENT * (nodes - 1) + 1)
    first = np.clip(fine.astype(int) - 1, 0, nodes - 4)
    matrix = np.zeros((nodes, len(fine)))
    for i in range(4):
        weights = np.prod([(fine - first - j) / (i - j) for j in range(4) if j != i], axis=0)
        matrix[first + i, np.arange(len(fine))] = weights
    return csr_array(matrix.T)


class _Axis:
    """One coordinate's marginal law at every point. Rows without a table give NaN."""

    def __init__(self, ends: np.ndarray, density: np.ndarray) -> None:
        # Interpolating the square root keeps the density from dipping below zero.
        self.density = np.square((_refiner(density.shape[1]) @ np.sqrt(density).T).T, order="C")
        self.start = ends[:, :1]
        self.step = (ends[:, 1:] - self.start) / (self.density.shape[1] - 1)
        cumulative = np.cumsum(self.density, axis=1) - (self.density + self.density[:, :1]) / 2
        self.cumulative = cumulative / cumulative[:, -1:]

    @property
    def nodes(self) -> np.ndarray:
        return self.start + self.step * np.arange(self.density.shape[1])

    def quantile(self, probabilities: np.ndarray) -> np.ndarray:
        rows = np.arange(len(self.start))[:, None]
        low = np.zeros(np.broadcast_shapes(rows.shape, probabilities.shape), dtype=np.intp)
        last = self.density.shape[1] - 2
        for power in reversed(range(last.bit_length())):
            trial = np.minimum(low + (1 << power), last)
            low = np.where(self.cumulative[rows, trial] < probabilities, trial, low)
        below, above = self.cumulative[rows, low], self.cumulative[rows, low + 1]
        share = (probabilities - below) / np.maximum(above - below, 1e-300)
        return self.start + self.step * (low + np.clip(share, 0, 1))

    def cdf(self, values: np.ndarray) -> np.ndarray:
        rows, cells = np.arange(len(self.start))[:, None], self.density.shape[1] - 1
        place = np.clip((values - self.start) / self.step, 0, cells)
        low = np.minimum(np.nan_to_num(place), cells - 1).astype(np.intp)
        below, above = self.cumulative[rows, low], self.cumulative[rows, low + 1]
        return below + (place - low) * (above - below)

    def expect(self, values: np.ndarray) -> np.ndarray:
        return (self.density * values).sum(axis=1) / self.density.sum(axis=1)


class TabulatedPosterior:
    """Arguments and results have the point as first axis, and are in the user's units."""

    def __init__(self, coordinates: Coordinates, tables: Tabulation) -> None:
        self.coordinates, self.tables = coordinates, tables
        self._by_row = coordinates.against(2)

    @cached_property
    def _a(self) -> _Axis:
        return _Axis(self.tables.box[:, 0], self.tables.a_density)

    @cached_property
    def _b(self) -> _Axis:
        return _Axis(self.tables.box[:, 1], self.tables.b_density)

    def take(self, points: np.ndarray) -> "TabulatedPosterior":
        return TabulatedPosterior(
            self.coordinates.take(points),
            Tabulation(*(field[points] for field in self.tables)),
        )

    def quantile(self, probabilities: np.ndarray) -> np.ndarray:
        """Shape (points, k), for probabilities of shape (k,) or (points, k)."""
        rising = np.where(self._by_row.scale > 0, probabilities, 1 - probabilities)
        return self._by_row.frontier(self._a.quantile(rising))

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """The probability that each point's frontier is at most its value."""
        rising = self._a.cdf(self._by_row.locate(values[:, None]))[:, 0]
        return np.where(self.coordinates.scale > 0, rising, 1 - rising)

    def xi_quantile(self, probabilities: np.ndarray) -> np.ndarray:
        return self._by_row.xi(self._b.quantile(probabilities))

    def log_rho_moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation."""
        log_rho = self._by_row.log_rho(self._b.nodes)
        mean = self._b.expect(log_rho)
        return mean, np.sqrt(self._b.expect((log_rho - mean[:, None]) ** 2))

    def mean(self) -> np.ndarray:
        gap = self._a.expect(self._by_row.gap(self._a.nodes))
        return self.coordinates.origin + self.coordinates.scale * gap

    def mode(self) -> np.ndarray:
        """The peak of the frontier's marginal density, by a parabola through the best node."""
        nodes = self._a.nodes
        log_density = np.log(self._a.density + 1e-300) - self._by_row.log_gap_slope(nodes)
        rows = np.arange(len(nodes))
        best = np.clip(log_density.argmax(axis=1), 1, nodes.shape[1] - 2)
        left, middle, right = (log_density[rows, best + offset] for offset in (-1, 0, 1))
        shift = (right - left) / np.maximum(2 * (2 * middle - left - right), 1e-12)
        peak = nodes[rows, best] + np.clip(shift, -1, 1) * self._a.step[:, 0]
        return self.coordinates.frontier(peak)

    def draw(self, seed: int, chains: int, draws: int) -> Draws:
        """Independent draws: the frontier from its marginal, then xi given the frontier."""
        shape = (len(self.tables.box), chains, draws)
        result = Draws(np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, dtype=bool))
        for point in np.flatnonzero(np.isfinite(self.tables.box[:, 0, 0])):
            one = self.take(np.array([point]))
            a, b = one._draw_one(np.random.default_rng([seed, int(point)]), chains * draws)
            result.frontier[point].flat = one.coordinates.frontier(a)
            result.xi[point].flat = one.coordinates.xi(b)
        return result

    def _draw_one(self, rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
        (box,), (joint,) = self.tables.box, self.tables.joint.astype(np.float64) + 1e-100
        a = np.interp(rng.random(size), self._a.cumulative[0], self._a.nodes[0])
        place = (a - box[0, 0]) / (box[0, 1] - box[0, 0]) * (len(joint) - 1)
        row = np.minimum((place + rng.random(size)).astype(np.intp), len(joint) - 1)
        given_a = _Axis(np.tile(box[1], (len(joint), 1)), joint)
        # Lifting each row's distribution function by its number lets one search serve them all.
        lifted = given_a.cumulative + 2 * np.arange(len(joint))[:, None]
        return a, np.interp(2 * row + rng.random(size), lifted.ravel(), given_a.nodes.ravel())
