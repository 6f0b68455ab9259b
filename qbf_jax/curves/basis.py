"""The frontier's shape: a linear part, and the leading features of a Gaussian process."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from qbf_jax.curves.chart import Chart, Located
from qbf_jax.curves.warp import NO_SPREAD, Warp, make_warp

_ANCHORS, _EXTREME_ANCHORS = 300, 60
_LENGTH_SCALE = 1.5
_LEAST_MIX_VARIANCE = 0.1
_STEP = 1e-5
# In a fine basis, beside Matern-3/2: a Matern-1/2 part lets the curve turn a corner, and a translog
# part keeps it bending at the ends, where ranks hardly move.
_ROUGH_SHARE, _TRANSLOG_VARIANCE = 0.075, 0.15


class Shape(NamedTuple):
    """The basis at some rows."""

    height: np.ndarray
    place: np.ndarray  # standardised
    columns: np.ndarray  # the linear part, then the features
    omitted: np.ndarray  # the variance of the process that the features leave out
    held: np.ndarray  # as located


class Detail(NamedTuple):
    """What a fine basis adds."""

    warp: Warp
    anchor_linear: np.ndarray


class Basis(NamedTuple):
    chart: Chart
    place_centre: np.ndarray
    to_place: np.ndarray  # standardises the places
    dimension: int  # of the places, and at least 1
    trend_centre: np.ndarray
    to_linear: np.ndarray  # makes the linear part orthonormal
    anchors: np.ndarray
    anchor_fit: np.ndarray  # least squares on the anchors' linear part
    detail: Detail | None
    to_features: np.ndarray = np.empty(0)  # found last, from all the rest

    @property
    def n_linear(self) -> int:
        return len(self.anchor_fit)

    @property
    def n_columns(self) -> int:
        return self.n_linear + self.to_features.shape[1]

    def at(self, x: np.ndarray, y: np.ndarray) -> Shape:
        height, trend, _, held = located = self.chart.locate(x, y)
        place = self.place_of(located)
        linear = _with_constant((trend - self.trend_centre) @ self.to_linear)
        # The process less its own least-squares plane, which the linear part already spans.
        near = self.covariance(place, linear)
        fit = self.anchor_fit @ self.among_anchors()
        features = near @ self.to_features - linear @ (fit @ self.to_features)
        plane = 2 * near @ self.anchor_fit.T - linear @ (fit @ self.anchor_fit.T)
        variance = 1 + _translog(np.sum(linear**2, axis=1), self.n_linear) if self.detail else 1
        omitted = variance - np.sum(linear * plane, axis=1) - np.sum(features**2, axis=1)
        return Shape(height, place, np.hstack([linear, features]), np.maximum(omitted, 0), held)

    def place_of(self, located: Located) -> np.ndarray:
        place = self.detail.warp(located.place) if self.detail else located.place
        return (place - self.place_centre) @ self.to_place

    def covariance(self, place: np.ndarray, linear: np.ndarray) -> np.ndarray:
        """Of the process, between some rows and the anchors."""
        distance = cdist(place, self.anchors) * ((3 / self.dimension) ** 0.5 / _LENGTH_SCALE)
        if not self.detail:
            return (1 + distance) * np.exp(-distance)
        matern = (1 + (1 - _ROUGH_SHARE) * distance) * np.exp(-distance)
        return matern + _translog(linear @ self.detail.anchor_linear.T, self.n_linear)

    def among_anchors(self) -> np.ndarray:
        linear = self.detail.anchor_linear if self.detail else np.empty(0)
        return self.covariance(self.anchors, linear)

    def slopes(self, x: np.ndarray, y: np.ndarray, *, reach: float = 0) -> Shape:
        """Derivatives by the log of each input, then output, on a new first axis.

        With `reach`, a value counts as that many of its column's units larger, so that a zero
        has a slope too.
        """
        values, units = np.hstack([x, y]), np.append(self.chart.x_unit, self.chart.y_unit)
        here, moved = self.at(x, y), []
        for column, unit in enumerate(units):
            nudged = values.copy()
            nudged[:, column] += _STEP * (values[:, column] + reach * unit)
            moved.append(self.at(*np.hsplit(nudged, [x.shape[1]])))
        parts = zip(here, zip(*moved, strict=True), strict=True)
        return Shape(*((np.stack(after) - before) / np.log1p(_STEP) for before, after in parts))


def _with_constant(columns: np.ndarray) -> np.ndarray:
    return np.hstack([np.ones((len(columns), 1)), columns])


def _translog(products: np.ndarray, n_linear: int) -> np.ndarray:
    """The quadratic kernel, from inner products of linear parts that start with a constant."""
    return _TRANSLOG_VARIANCE * ((products - 1) / max(n_linear - 1, 1)) ** 2


def make_basis(chart: Chart, located: Located, *, is_fine: bool = False) -> Basis:
    """From the rows that the fit will read, in a canonical order.

    A sharp edge shows more detail than noisy rows do. For it, a fine basis has more features, and
    spends them where the rows are.
    """
    warp = make_warp(located.place) if is_fine else None
    place = warp(located.place) if warp else located.place
    centre, scale, dimension = _standardise_place(chart, place)
    place = (place - centre) @ scale
    trend_centre = located.trend.mean(axis=0)
    to_linear = _orthonormaliser(located.trend - trend_centre)
    rows = spread_rows(place, _ANCHORS, _EXTREME_ANCHORS)
    linear = _with_constant((located.trend[rows] - trend_centre) @ to_linear)
    anchor_fit = np.linalg.pinv(linear)
    beyond_plane = np.eye(len(rows)) - linear @ anchor_fit
    detail = Detail(warp, linear) if warp else None
    basis = Basis(
        chart, centre, scale, dimension, trend_centre, to_linear, place[rows], anchor_fit, detail
    )
    variances, directions = np.linalg.eigh(beyond_plane @ basis.among_anchors() @ beyond_plane)
    count = 24 + 16 * dimension if is_fine else feature_count(len(place), dimension)
    kept = np.flatnonzero(variances > 1e-8)[::-1][:count]
    # An eigenvector's sign is arbitrary, and rounding must not flip it.
    directions = directions[:, kept] * np.sign(np.cos(np.arange(len(rows))) @ directions[:, kept])
    return basis._replace(to_features=directions / np.sqrt(variances[kept]))


def feature_count(n_rows: int, dimension: int) -> int:
    """More rows resolve more of the curvature."""
    more = (n_rows > 256) + (n_rows > (256 if dimension > 3 else 1000))
    return (14, 20, 24)[min(dimension, 3) - 1] + 16 * more


def _standardise_place(chart: Chart, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Each dimension gets a variance of 1. A direction of k columns has k - 1, scaled alike."""
    variance, sides = place.var(axis=0), chart.directional()
    dimension = int(np.sum(variance[sides == 0] > NO_SPREAD**2))
    for side in (sides == 1, sides == 2):
        if variance[side].sum() > NO_SPREAD**2:
            variance[side] = variance[side].sum() / (side.sum() - 1)
            dimension += side.sum() - 1
    varies = variance > NO_SPREAD**2
    centre, scale = place.mean(axis=0), varies / np.sqrt(np.where(varies, variance, 1))
    # Columns mostly rise together, with size, but a frontier bends at least as much with their
    # mix. So the narrow axes are stretched.
    standard = (place - centre) * scale
    variances, axes = np.linalg.eigh(standard.T @ standard / len(place))
    stretch = axes / np.sqrt(np.clip(variances, _LEAST_MIX_VARIANCE, 1)) @ axes.T
    return centre, scale[:, None] * stretch, max(int(dimension), 1)


def _orthonormaliser(centred: np.ndarray) -> np.ndarray:
    """Columns that are constant, or that others determine, add nothing."""
    spread = centred.std(axis=0)
    scale = (spread > NO_SPREAD) / np.maximum(spread, NO_SPREAD)
    _, sizes, turns = np.linalg.svd(centred * scale / len(centred) ** 0.5, full_matrices=False)
    return scale[:, None] * turns[sizes > 1e-5].T / sizes[sizes > 1e-5]


def spread_rows(place: np.ndarray, count: int, extreme: int) -> np.ndarray:
    """At most `count` rows: `extreme` of them far from each other, and the rest evenly spaced."""
    if len(place) <= count:
        return np.arange(len(place))
    chosen, distance = [], np.sum(place**2, axis=1)
    for _ in range(extreme):
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.sum((place - place[chosen[-1]]) ** 2, axis=1))
    return np.union1d(chosen, np.linspace(0, len(place) - 1, count - extreme).astype(int))
