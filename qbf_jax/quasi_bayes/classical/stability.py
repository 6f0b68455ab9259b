"""The rule that tunes every classical estimator: go where its estimates vary least."""

from typing import Any

import numpy as np


def most_stable(values: np.ndarray, half_width: int, resolution: float = 0.0) -> Any:
    """The position of the centre of the window with the smallest standard deviation.

    A window holds 2 * half_width + 1 consecutive values, and at least one must fit. The first
    wins a tie. Deviations tie when they agree to ten digits or differ by at most `resolution`,
    which is for the rounding error that the values already carry. Several series may stand in
    rows, padded with NaN.
    """
    deviations = window_deviations(values, 2 * half_width + 1)
    tied_for_least = deviations <= deviations.min(axis=-1, keepdims=True) * (1 + 1e-10) + resolution
    return tied_for_least.argmax(axis=-1) + half_width


def window_deviations(values: np.ndarray, width: int) -> np.ndarray:
    """The standard deviation of every `width` consecutive values; inf where it is not finite.

    One running sum over all values would let a huge one swamp every window after it. Instead the
    values are cut into blocks of `width`, so that a window is the end of one block and the start
    of the next. Summing outwards from that seam, relative to the last value before it, touches
    only the window's own values, and a constant window gives exactly zero.
    """
    *rows, size = values.shape
    blocks = np.zeros((*rows, size // width + 1, width))
    blocks.reshape(*rows, -1)[..., :size] = values
    seam = blocks[..., :-1, -1:]
    with np.errstate(all="ignore"):
        before, after = blocks[..., :-1, ::-1] - seam, blocks[..., 1:, :-1] - seam
        mean = _sums_across_seam(before, after) / width
        mean_square = _sums_across_seam(before * before, after * after) / width
        deviations = np.sqrt(mean_square - mean * mean).reshape(*rows, -1)[..., : size - width + 1]
    deviations[np.isnan(deviations)] = np.inf
    return deviations


def _sums_across_seam(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    sums = before.cumsum(axis=-1)[..., ::-1]
    sums[..., 1:] += after.cumsum(axis=-1)
    return sums
