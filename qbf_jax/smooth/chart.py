"""The coordinates of a unit: how far out it lies on its ray, and which ray that is.

Directions enter as cosines, not polar angles, so that no column comes first.
"""

from typing import NamedTuple

import numpy as np

_ZERO_SHIFT_QUANTILE = 0.1


class Located(NamedTuple):
    height: np.ndarray  # (rows,): the log score plus the frontier's height; NaN without a ray
    trend: np.ndarray  # (rows, columns) in which the frontier's linear part is written
    place: np.ndarray  # (rows, columns) in which its curvature is


class Chart(NamedTuple):
    sign: int  # 1 measures the outputs given the inputs, and -1 the reverse
    constant_returns: bool
    x_unit: np.ndarray
    y_unit: np.ndarray
    x_shift: np.ndarray  # added before a log, in columns that hold zeros
    y_shift: np.ndarray

    def by_ray(self) -> tuple[bool, bool]:
        """Whether the inputs, and the outputs, enter as a length and a direction."""
        return self.constant_returns or self.sign < 0, self.constant_returns or self.sign > 0

    def locate(self, x: np.ndarray, y: np.ndarray) -> Located:
        x_by_ray, y_by_ray = self.by_ray()
        with np.errstate(divide="ignore", invalid="ignore"):
            x_length, x_trend, x_place = _side(x / self.x_unit, self.x_shift, x_by_ray, logs=True)
            y_length, y_trend, y_place = _side(y / self.y_unit, self.y_shift, y_by_ray, logs=False)
            height = y_length - x_length
        trend, place = np.hstack([x_trend, y_trend]), np.hstack([x_place, y_place])
        known = np.isfinite(height) & np.isfinite(trend).all(axis=1)
        return Located(
            np.where(known, height, np.nan),
            *(np.where(known[:, None], values, 0) for values in (trend, place)),
        )

    def directional(self) -> np.ndarray:
        """For each column of `place`, 1 or 2 if it is part of the inputs' or outputs' direction."""
        return np.repeat(np.array(self.by_ray()) * [1, 2], [len(self.x_unit), len(self.y_unit)])


def _side(
    values: np.ndarray, shift: np.ndarray, by_ray: bool, *, logs: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Isoquants bend towards the origin, as logs of cosines do, and output sets away from it."""
    if not by_ray:
        levels = np.log(values + shift)
        if logs or len(shift) == 1:
            return np.zeros(len(values)), levels, levels
        # A trend in logs alone would bend an output set the wrong way. Its length does not.
        length = np.log(np.linalg.norm(values, axis=1, keepdims=True) + shift.min() / 10)
        return np.zeros(len(values)), np.hstack([levels, length]), levels
    length = np.linalg.norm(values, axis=1)
    cosines = values / length[:, None]
    trend = np.log(cosines + shift) if logs else cosines
    return np.log(length), trend, trend - trend.mean(axis=1, keepdims=True)


def make_chart(x: np.ndarray, y: np.ndarray, sign: int, constant_returns: bool) -> Chart:
    units = [_of_positive(values, 0.5) for values in (x, y)]
    chart = Chart(sign, constant_returns, units[0], units[1], np.empty(0), np.empty(0))
    shifts = []
    for values, by_ray in zip((x / units[0], y / units[1]), chart.by_ray(), strict=True):
        if by_ray:
            length = np.linalg.norm(values, axis=1, keepdims=True)
            values = values[length[:, 0] > 0] / length[length[:, 0] > 0]
        shifts.append(np.any(values == 0, axis=0) * _of_positive(values, _ZERO_SHIFT_QUANTILE))
    return chart._replace(x_shift=shifts[0], y_shift=shifts[1])


def _of_positive(values: np.ndarray, quantile: float) -> np.ndarray:
    return np.array([np.quantile(v[v > 0], quantile) if v.any() else 1.0 for v in values.T])
