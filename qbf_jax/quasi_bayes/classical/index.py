"""Estimates of the tail index rho = -1/xi (Daouia, Florens and Simar 2010, 2012)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qbf_jax.errors import check_choice
from qbf_jax.quasi_bayes.classical.stability import most_stable
from qbf_jax.quasi_bayes.classical.weighted_moments import candidate_orders, shortfalls

INDEX_METHODS = ("pickands", "moment", "pwm")
PWM_CANDIDATES = 150

# Indices closer than this are equal. Rounded data put candidates exactly on a bound (spacings in
# the ratio 2 give xi = -1), and a change of units must not decide on which side they fall.
INDEX_RESOLUTION = 1e-8


class IndexEstimate(NamedTuple):
    """The index and the candidate it came from: k, or m for PWM. NaN and 0 where there is none."""

    rho: float
    k: int


NO_INDEX = IndexEstimate(math.nan, 0)


def estimate_index(
    top: np.ndarray, method: str, rho_bounds: tuple[float, float] = (1.0, math.inf)
) -> IndexEstimate:
    """The most stable of the candidate estimates that lie strictly inside `rho_bounds`.

    If too few are inside to fill a window, the last is taken. Candidates that ties or logs of
    non-positive values leave undefined count as outside.
    """
    return estimate_indices([top], method, rho_bounds)[0]


def estimate_indices(
    tops: Sequence[np.ndarray], method: str, rho_bounds: tuple[float, float]
) -> list[IndexEstimate]:
    """`estimate_index` of several samples. Those with one width of window are searched together."""
    check_choice("method", method, INDEX_METHODS)
    with np.errstate(all="ignore"):
        candidates = [_candidates_inside(top, method, rho_bounds) for top in tops]
    chosen, by_half_width = np.full(len(tops), -1), defaultdict(list)
    for sample, (rho, _, half_width) in enumerate(candidates):
        if rho.size > 2 * half_width:
            by_half_width[half_width].append(sample)
    for half_width, samples in by_half_width.items():
        series = [candidates[sample][0] for sample in samples]
        padded = np.full((len(series), max(map(len, series))), np.nan)
        for row, rho in zip(padded, series, strict=True):
            row[: rho.size] = rho
        chosen[samples] = most_stable(padded, half_width, INDEX_RESOLUTION)
    return [
        IndexEstimate(float(rho[place]), int(tuning[place])) if rho.size else NO_INDEX
        for (rho, tuning, _), place in zip(candidates, chosen, strict=True)
    ]


def _candidates_inside(
    top: np.ndarray, method: str, rho_bounds: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, int]:
    """Their values of rho, their k or m, and the half width of the windows that compare them."""
    tuning, xi = _CANDIDATES[method](top) if top.size > 1 else (np.empty(0), np.empty(0))
    xi_low, xi_high = (-1 / rho if rho > 0 else -math.inf for rho in rho_bounds)
    (kept,) = ((xi > xi_low + INDEX_RESOLUTION) & (xi < xi_high - INDEX_RESOLUTION)).nonzero()
    return -1 / xi[kept], tuning[kept], max(math.isqrt(xi.size), 3)


def _pickands_candidates(top: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = top.size // 4
    at_k, at_2k, at_4k = top[:count], top[1::2][:count], top[3::4]
    return np.arange(1, count + 1), np.log2((at_k - at_2k) / (at_2k - at_4k))


def _moment_candidates(top: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    k = np.arange(1, top.size)
    if top[0] <= 0:
        return k, np.full(k.size, np.nan)
    depth = np.log(top[0] / top)
    mean_depth = depth[:-1].cumsum() / k
    first_moment = depth[1:] - mean_depth
    # This is M2 - M1^2 without the threshold Y(k+1), so it is exactly zero for a tied top.
    variance = np.square(depth[:-1]).cumsum() / k - mean_depth**2
    return k, first_moment + 0.5 - 0.5 * first_moment**2 / variance


def _pwm_candidates(top: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    orders = candidate_orders(top.size, PWM_CANDIDATES)
    at_m, at_2m, at_4m = shortfalls(top, orders)
    return orders, np.log2((at_2m - at_4m) / (at_m - at_2m))


_CANDIDATES = {
    "pickands": _pickands_candidates,
    "moment": _moment_candidates,
    "pwm": _pwm_candidates,
}
