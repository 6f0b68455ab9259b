"""Free disposal, held softly: a score must not rise with an input, nor fall with an output."""

from typing import Any

import numpy as np

from qbf_jax.curves.basis import Basis, spread_rows

_WRONG_SLOPE_SD = 0.05
_REACH = 0.02
_MOST_STRETCH = 40


def wrong_slopes(
    basis: Basis, x: np.ndarray, y: np.ndarray, pilot: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """At `count` of the rows, half of them extreme, a log score's slopes that must be negative.

    They are the first result at the weights `pilot`. The second says what each weight adds.
    """
    chosen = spread_rows(basis.place_of(basis.chart.locate(x, y)), count, count // 2)
    slopes = basis.slopes(x[chosen], y[chosen], reach=_REACH)
    # In logs, the reach stretches the slope of a value near zero. Unchecked, that makes the
    # penalty a wall, against which the chains stick.
    stretch = np.abs(slopes.held).max(axis=-1)
    signs = np.repeat([1, -1], [x.shape[1], y.shape[1]])[:, None]
    wrong = signs / np.maximum(stretch / _MOST_STRETCH, 1)
    base = wrong * (slopes.height - slopes.columns @ pilot)
    return base.ravel(), (-wrong[..., None] * slopes.columns).reshape(base.size, -1).T


def log_penalty(slopes: Any) -> Any:
    return -((slopes.clip(0) / _WRONG_SLOPE_SD) ** 2).sum() / 2
