"""The coordinates of a unit: how far out it lies on its ray, and which ray that is.

Directions enter as cosines, not polar angles, so that no column comes first.
Undesirable outputs are the last columns of x. A ray that raises the outputs cuts them in the same
proportion, and a ray that cuts the inputs leaves them alone.
"""

from typing import NamedTuple

import numpy as np

_ZERO_SHIFT_QUANTILE = 0.1


class Located(NamedTuple):
    height: np.ndarray  # (rows,): the log score plus the frontier's height; NaN without a ray
    trend: np.ndarray  # (rows, columns) in which the frontier's linear part is written
    place: np.ndarray  # (rows, columns) in which its curvature is
    held: np.ndarray  # (rows, columns): the trend's, and the size that constant returns leave out


class Chart(NamedTuple):
    sign: int  # 1 measures the outputs given the inputs, and -1 the reverse
    constant_returns: bool
    x_unit: np.ndarray
    y_unit: np.ndarray
    x_shift: np.ndarray  # added before a log, in columns that hold zeros
    y_shift: np.ndarray
    n_undesirable: int = 0

    @property
    def n_inputs(self) -> int:
        return len(self.x_unit) - self.n_undesirable

    def by_ray(self) -> tuple[bool, bool]:
        """Whether the inputs, and the outputs, enter as a length and a direction."""
        return self.constant_returns or self.sign < 0, self.constant_returns or self.sign > 0

    def locate(self, x: np.ndarray, y: np.ndarray) -> Located:
        x_by_ray, y_by_ray = self.by_ray()
        (inputs, undesirable), y = np.hsplit(x / self.x_unit, [self.n_inputs]), y / self.y_unit
        x_shift, undesirable_shift = np.split(self.x_shift, [self.n_inputs])
        with np.errstate(divide="ignore", invalid="ignore"):
            x_length, x_trend, x_place = _side(inputs, x_shift, x_by_ray, logs=True)
            y_length, y_trend, y_place = _side(y, self.y_shift, y_by_ray, logs=False)
            height = y_length - x_length
            levels = np.log(self.along_ray(inputs, undesirable, y) + undesirable_shift)
        trend, place = np.hstack([x_trend, levels, y_trend]), np.hstack([x_place, levels, y_place])
        size = (x_length if self.sign > 0 else y_length)[:, None]
        held = np.hstack([trend, size]) if self.constant_returns else trend
        known = np.isfinite(height) & np.isfinite(trend).all(axis=1)
        return Located(
            np.where(known, height, np.nan),
            *(np.where(known[:, None], values, 0) for values in (trend, place, held)),
        )

    def along_ray(self, inputs: np.ndarray, undesirable: np.ndarray, y: np.ndarray) -> np.ndarray:
        """What a ray keeps of the undesirable outputs. Constant returns free it of size."""
        x_length, y_length = (np.linalg.norm(side, axis=1, keepdims=True) for side in (inputs, y))
        if self.sign > 0:
            return np.sqrt(undesirable * y_length) / (x_length if self.constant_returns else 1)
        return undesirable / (y_length if self.constant_returns else 1)

    def directional(self) -> np.ndarray:
        """For each column of `place`, 1 or 2 if it is part of the inputs' or outputs' direction."""
        of_inputs, of_outputs = self.by_ray()
        return np.repeat(
            [of_inputs, 0, 2 * of_outputs], [self.n_inputs, self.n_undesirable, len(self.y_unit)]
        )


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


def make_chart(
    x: np.ndarray, y: np.ndarray, sign: int, constant_returns: bool, n_undesirable: int
) -> Chart:
    x_unit, y_unit = _of_positive(x, 0.5), _of_positive(y, 0.5)
    chart = Chart(sign, constant_returns, x_unit, y_unit, np.empty(0), np.empty(0), n_undesirable)
    (inputs, undesirable), y = np.hsplit(x / chart.x_unit, [chart.n_inputs]), y / chart.y_unit
    with np.errstate(divide="ignore", invalid="ignore"):
        kept = chart.along_ray(inputs, undesirable, y)
    x_by_ray, y_by_ray = chart.by_ray()
    kept = kept[np.isfinite(kept).all(axis=1) & y.any(axis=1)]
    x_shift = np.concatenate([_shifts(inputs, x_by_ray), _shifts(kept, by_ray=False)])
    return chart._replace(x_shift=x_shift, y_shift=_shifts(y, y_by_ray))


def _shifts(values: np.ndarray, by_ray: bool) -> np.ndarray:
    if by_ray:
        length = np.linalg.norm(values, axis=1, keepdims=True)
        values = values[length[:, 0] > 0] / length[length[:, 0] > 0]
    return np.any(values == 0, axis=0) * _of_positive(values, _ZERO_SHIFT_QUANTILE)


def _of_positive(values: np.ndarray, quantile: float) -> np.ndarray:
    return np.array([np.quantile(v[v > 0], quantile) if v.any() else 1.0 for v in values.T])
