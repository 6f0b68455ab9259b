"""Coordinates that lie between logs and ranks, so that a curve bends where the rows are.

Raw ranks would make it jagged, so they are smoothed.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

_RANK_SHARE = 0.7
_KNOTS = 24
_BANDWIDTH = 0.06  # of the range between the 15% and 85% quantiles
NO_SPREAD = 1e-9


class Warp(NamedTuple):
    knots: np.ndarray  # (knots, columns)
    bandwidth: np.ndarray
    gain: np.ndarray  # gives the ranks their share of each column's spread

    def __call__(self, place: np.ndarray) -> np.ndarray:
        return (1 - _RANK_SHARE) * place + self.gain * self.ranks(place)

    def ranks(self, place: np.ndarray) -> np.ndarray:
        return expit((place[:, None] - self.knots) / self.bandwidth).mean(axis=1)


def make_warp(place: np.ndarray) -> Warp:
    spread = place.std(axis=0)
    middle = np.ptp(np.quantile(place, [0.15, 0.85], axis=0), axis=0)
    bandwidth = _BANDWIDTH * np.maximum(np.maximum(middle, spread), NO_SPREAD)
    warp = Warp(np.quantile(place, (np.arange(_KNOTS) + 0.5) / _KNOTS, axis=0), bandwidth, spread)
    gain = _RANK_SHARE * spread / np.maximum(warp.ranks(place).std(axis=0), NO_SPREAD)
    return warp._replace(gain=gain * (spread > NO_SPREAD))
