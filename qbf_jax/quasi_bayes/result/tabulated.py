"""Quantiles, probabilities, moments and draws of posteriors that quadrature has tabulated."""

from collections.abc import Callable
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from qbf_jax.quasi_bayes.posterior.coordinates import Coordinates
from qbf_jax.quasi_bayes.posterior.problem import Draws, Tabulation
from qbf_jax.sample.peers import spans
from qbf_jax.scores.table import central
from qbf_jax.threads import in_threads

_REFINEMENT = 4
_BLOCK = 2500  # points; the fastest of 313 to 5,000, between the calls' cost and the cache
_USUAL = central(0.95)  # Several checks and the summary all ask for these.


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
    """One coordinate's marginal law at a block of points. Rows without a table give NaN.

    Its tables have the node as first axis, so that sums run along whole rows.
    """

    def __init__(self, ends: np.ndarray, density: np.ndarray) -> None:
        # Interpolating the square root keeps the density from dipping below zero.
        self.density = _refiner(density.shape[1]) @ np.sqrt(density.T, order="C")
        self.density *= self.density
        self.start, self.cells = ends[:, :1], len(self.density) - 1
        self.step = (ends[:, 1:] - self.start) / self.cells
        self._points = np.arange(len(ends))[:, None]

    @property
    def nodes(self) -> np.ndarray:
        return self.start.T + self.step.T * np.arange(self.cells + 1)[:, None]

    @cached_property
    def _sums(self) -> np.ndarray:
        sums = self.density.copy()
        for before, row in pairwise(sums):  # NumPy's cumsum would go column by column.
            row += before
        return sums

    def _mass_below(self, nodes: Any) -> np.ndarray:
        """By the trapezoid rule, up to a factor for each point. `nodes` has a row for each."""
        cells = nodes * len(self.start) + self._points
        return self._sums.take(cells) - (self.density.take(cells) + self.density[0, :, None]) / 2

    def cumulative(self, nodes: Any) -> np.ndarray:
        return self._mass_below(nodes) / self._mass_below(self.cells)

    def quantile(self, probabilities: np.ndarray) -> np.ndarray:
        wanted = probabilities * self._mass_below(self.cells)
        # The running sums place it within a cell of where the trapezoid rule does.
        level, low = wanted + self.density[0, :, None] / 2, np.zeros(wanted.shape, dtype=np.intp)
        for power in reversed(range((self.cells - 1).bit_length())):
            trial = np.minimum(low + (1 << power), self.cells - 1)
            low = np.where(self._sums.take(trial * len(low) + self._points) < level, trial, low)
        low += (self._mass_below(low + 1) < wanted) & (low < self.cells - 1)
        below, above = self._mass_below(low), self._mass_below(low + 1)
        share = (wanted - below) / np.maximum(above - below, 1e-300)
        return self.start + self.step * (low + np.clip(share, 0, 1))

    def cdf(self, values: np.ndarray) -> np.ndarray:
        place = np.clip((values - self.start) / self.step, 0, self.cells)
        low = np.minimum(np.nan_to_num(place), self.cells - 1).astype(np.intp)
        below, above = self.cumulative(low), self.cumulative(low + 1)
        return below + (place - low) * (above - below)


def _mean_and_mode(axis: _Axis, closeness: np.ndarray) -> np.ndarray:
    """The mean of the gap's varying part, and the `a` at which the gap's own density peaks."""
    fall = np.arange(axis.cells + 1.0)[:, None] * -axis.step.T
    fall -= axis.start.T
    np.exp(fall, out=fall)
    reciprocal = fall + closeness.T if closeness.any() else fall
    height = axis.density / reciprocal
    mean, points = height.sum(axis=0) / axis.density.sum(axis=0), np.arange(len(closeness))
    np.multiply(axis.density, reciprocal, out=height)
    if closeness.any():
        height *= reciprocal / fall
    # A parabola through the best node.
    best = np.clip((height == height.max(axis=0)).argmax(axis=0), 1, axis.cells - 1)
    left, middle, right = np.log(height[best + np.arange(-1, 2)[:, None], points] + 1e-300)
    shift = (right - left) / np.maximum(2 * (2 * middle - left - right), 1e-12)
    return np.column_stack([mean, axis.start + axis.step * (best + np.clip(shift, -1, 1))[:, None]])


class TabulatedPosterior:
    """Arguments and results have the point as first axis, and are in the user's units."""

    def __init__(
        self, coordinates: Coordinates, tables: Tabulation, again: Callable | None = None
    ) -> None:
        self.coordinates, self.tables, self._again = coordinates, tables, again
        self._by_row = coordinates.against(2)

    @cached_property
    def whole_tables(self) -> Tabulation:
        """With the joint tables, which are large and serve only draws, so are made on demand."""
        return self.tables if self._again is None else self._again(keep_joint=True)[0]

    def _along(self, axis: int, read: Callable[..., np.ndarray], given: np.ndarray) -> np.ndarray:
        """`read` of a's or b's law, and `given`. In blocks, the fine grids stay in the cache."""
        box, density = self.tables.box[:, axis], self.tables[1 + axis]
        given = np.broadcast_to(given, (len(box), given.shape[-1]))
        blocks = spans(len(box), _BLOCK)
        found = in_threads(lambda one: read(_Axis(box[one], density[one]), given[one]), blocks)
        return np.vstack(found)

    def take(self, points: np.ndarray, tables: Tabulation | None = None) -> "TabulatedPosterior":
        taken = Tabulation(*(field[points] for field in tables or self.tables))
        return TabulatedPosterior(self.coordinates.take(points), taken)

    def quantile(self, probabilities: np.ndarray) -> np.ndarray:
        """Shape (points, k), for probabilities of shape (k,) or (points, k)."""
        if probabilities.ndim == 1 and np.isin(probabilities, _USUAL).all():
            return self._usual_quantiles[:, [_USUAL.tolist().index(one) for one in probabilities]]
        return self._quantile(probabilities)

    @cached_property
    def _usual_quantiles(self) -> np.ndarray:
        return self._quantile(_USUAL)

    def _quantile(self, probabilities: np.ndarray) -> np.ndarray:
        rising = np.where(self._by_row.scale > 0, probabilities, 1 - probabilities)
        return self._by_row.frontier(self._along(0, _Axis.quantile, rising))

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """The probability that each point's frontier is at most its value."""
        rising = self._along(0, _Axis.cdf, self._by_row.locate(values[:, None]))[:, 0]
        return np.where(self.coordinates.scale > 0, rising, 1 - rising)

    def xi_quantile(self, probabilities: np.ndarray) -> np.ndarray:
        return self._by_row.xi(self._along(1, _Axis.quantile, probabilities))

    @cached_property
    def mean_and_mode(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the frontier's marginal density."""
        own = self.coordinates
        reach, peak = self._along(0, _mean_and_mode, self._by_row.closeness).T
        return own.origin + own.scale * (own.start + own.stretch * reach), own.frontier(peak)

    def draw(self, seed: int, chains: int, draws: int) -> Draws:
        """Independent draws: the frontier from its marginal, then xi given the frontier."""
        shape = (len(self.tables.box), chains, draws)
        result = Draws(np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, dtype=bool))
        for point in np.flatnonzero(np.isfinite(self.tables.box[:, 0, 0])):
            one = self.take(np.array([point]), self.whole_tables)
            a, b = one._draw_one(np.random.default_rng([seed, int(point)]), chains * draws)
            result.frontier[point].flat = one.coordinates.frontier(a)
            result.xi[point].flat = one.coordinates.xi(b)
        return result

    def _draw_one(self, rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
        (box,), (joint,) = self.tables.box, self.tables.joint.astype(np.float64) + 1e-100
        of_a = _Axis(box[:1], self.tables.a_density)
        shares = of_a.cumulative(np.arange(of_a.cells + 1))[0]
        a = np.interp(rng.random(size), shares, of_a.nodes[:, 0])
        place = (a - box[0, 0]) / (box[0, 1] - box[0, 0]) * (len(joint) - 1)
        row = np.minimum((place + rng.random(size)).astype(np.intp), len(joint) - 1)
        given_a = _Axis(np.tile(box[1], (len(joint), 1)), joint)
        # Lifting each row's distribution function by its number lets one search serve them all.
        lifted = (
            given_a.cumulative(np.arange(given_a.cells + 1)) + 2 * np.arange(len(joint))[:, None]
        )
        return a, np.interp(2 * row + rng.random(size), lifted.ravel(), given_a.nodes.T.ravel())
