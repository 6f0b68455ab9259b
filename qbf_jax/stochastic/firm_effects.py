"""Sums over a firm's rows, and the integral over its random effect."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from qbf_jax.stochastic.density import log_density

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(20)
NODES = 2 * len(_POINTS)
_FARTHEST, _NEAREST = 40.0, 1e-8  # in standard deviations of the effects
_DROP = 20.0  # in log density, from the peak to each end
_GOLDEN = (5**0.5 - 1) / 2
_PEAK_STEPS, _END_STEPS = 44, 9


class Firms(NamedTuple):
    code: np.ndarray  # each row's, counted from 0
    order: np.ndarray  # the rows, firm by firm
    counts: np.ndarray
    first_rows: np.ndarray

    @classmethod
    def of(cls, firm: np.ndarray) -> "Firms":
        _, first_rows, code, counts = np.unique_all(firm)
        return cls(code, np.argsort(code, kind="stable"), counts, first_rows)

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[self.order], np.cumsum(self.counts) - self.counts)


def effect_nodes(
    firms: Firms,
    exponential: bool,
    residuals: np.ndarray,
    law: tuple[np.ndarray, ...],
    spread: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Shape (firms, nodes): standardised effects, and the logs of their parts in the likelihood.

    `law` has each row's log sigma_u, sigma_v and mu / sigma_u. With little noise the integrand
    falls off a cliff on one side of its peak, so each side gets a Gauss-Legendre rule of its own.
    """

    def integrand(effects: np.ndarray) -> np.ndarray:
        left = residuals[:, None] - spread * effects[firms.code]
        rows = log_density(exponential, left, *(one[:, None] for one in law))
        return firms.sums(rows) - (effects**2 + np.log(2 * np.pi)) / 2

    peak = _peak(integrand, len(firms.counts))
    reach = _reach(integrand, peak)[..., None]
    nodes = peak + (reach * (_POINTS + 1) / 2).reshape(len(peak), -1)
    return nodes, integrand(nodes) + np.log(np.abs(reach) * _WEIGHTS / 2).reshape(nodes.shape)


def _peak(concave: Callable, count: int) -> np.ndarray:
    """By golden sections, as a column."""
    outer, other = np.full((2, count, 1), _FARTHEST) * [[[-1]], [[1]]]
    best = outer + _GOLDEN * (other - outer)
    height = concave(best)
    for _ in range(_PEAK_STEPS):
        tried = outer + _GOLDEN * (best - outer)
        wins = (found := concave(tried)) > height
        outer, other = np.where(wins, outer, other), np.where(wins, best, tried)
        best, height = np.where(wins, tried, best), np.where(wins, found, height)
    return best


def _reach(concave: Callable, peak: np.ndarray) -> np.ndarray:
    """Shape (firms, 2): the steps down and up from the peak, beyond which nothing counts."""
    floor, sides = concave(peak) - _DROP, np.array([-1, 1])
    near, far = np.full((len(peak), 2), _NEAREST), np.full((len(peak), 2), _FARTHEST)
    for _ in range(_END_STEPS):
        middle = np.sqrt(near * far)
        counts = concave(peak + sides * middle) > floor
        near, far = np.where(counts, middle, near), np.where(counts, far, middle)
    return sides * far


def without_inefficiency(firms: Firms, residuals: np.ndarray, basis: np.ndarray) -> float:
    """The greatest log likelihood with normal effects and noise alone."""
    table = np.column_stack([residuals, basis])
    means = (firms.sums(table) / firms.counts[:, None])[firms.code]

    def loss(log_ratio: float) -> float:
        stretch = 1 + firms.counts * np.exp(log_ratio)
        whitened = table - (1 - stretch[firms.code, None] ** -0.5) * means
        response, columns = whitened[:, 0], whitened[:, 1:]
        left = response - columns @ np.linalg.lstsq(columns, response)[0]
        of_noise = len(left) * (1 + np.log(2 * np.pi * np.mean(left**2))) / 2
        return of_noise + np.log(stretch).sum() / 2

    return -minimize_scalar(loss, bounds=(-25, 15), method="bounded").fun
