"""Regression of a normal variable that is seen only above zero, for many samples at once.

In its natural parameters, the slopes over the variance and one over the variance, the log
likelihood is concave, so Newton's method needs no good start.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

_WIDEST = 10.0  # times the mean; beyond it, the distribution is exponential in all but name
_MOST_STEPS, _MOST_HALVINGS = 60, 30
_LEAST_GAIN = 1e-9


class Regression(NamedTuple):
    """A row per sample."""

    slopes: np.ndarray
    sigma: np.ndarray
    is_limit: np.ndarray  # whether the likelihood still rises with sigma

    def draw(self, rng: np.random.Generator, columns: np.ndarray, count: int) -> np.ndarray:
        """Shape (count, rows), from the first sample's fit."""
        centre = columns @ self.slopes[0] / self.sigma[0]
        below = log_ndtr(centre) - rng.exponential(size=(count, len(centre)))
        return self.sigma[0] * (centre - ndtri_exp(below))


def fit_truncated(columns: np.ndarray, values: np.ndarray) -> Regression:
    """`columns` is (rows, k), with an intercept first, and `values` is (samples, rows)."""
    unit = values.mean(axis=1, keepdims=True)
    values = values / unit
    totals = np.column_stack([values @ columns, -np.sum(values**2, axis=1) / 2])
    natural = np.zeros(totals.shape)
    natural[:, 0] = natural[:, -1] = 1 / values.var(axis=1)
    live = np.arange(len(values))
    for _ in range(_MOST_STEPS):
        step, gain = _newton_step(columns, totals[live], natural[live])
        live, step = live[gain > _LEAST_GAIN], step[gain > _LEAST_GAIN]
        if len(live) == 0:
            break
        natural[live] += _shortened(columns, totals[live], natural[live], step)
    precision = natural[:, -1:]
    is_limit = precision[:, 0] < 1.001 * _WIDEST**-2
    return Regression(unit * natural[:, :-1] / precision, (unit / precision**0.5)[:, 0], is_limit)


def _log_likelihood(columns: np.ndarray, totals: np.ndarray, natural: np.ndarray) -> np.ndarray:
    sigma = natural[:, -1:] ** -0.5
    centre = natural[:, :-1] @ columns.T * sigma
    log_mass = centre**2 / 2 + np.log(sigma) + log_ndtr(centre)
    return np.sum(natural * totals, axis=1) - log_mass.sum(axis=1)


def _newton_step(
    columns: np.ndarray, totals: np.ndarray, natural: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A step that keeps sigma within its bound, and the gain that it promises."""
    variance = 1 / natural[:, -1:]
    mean = natural[:, :-1] @ columns.T * variance
    centre = mean / variance**0.5
    hazard = np.exp(-(centre**2) / 2 - log_ndtr(centre)) / (2 * np.pi) ** 0.5
    first = mean + variance**0.5 * hazard
    second = mean * first + variance
    third = mean * second + 2 * variance * first
    fourth = mean * third + 3 * variance * second
    gradient = totals - np.column_stack([first @ columns, -second.sum(axis=1) / 2])
    information = np.empty((*natural.shape, natural.shape[1]))
    information[:, :-1, :-1] = (second - first**2)[:, None] * columns.T @ columns
    information[:, -1, :-1] = information[:, :-1, -1] = (first * second - third) @ columns / 2
    information[:, -1, -1] = np.sum(fourth - second**2, axis=1) / 4
    step = np.linalg.solve(information, gradient[..., None])[..., 0]
    step[:, -1] = np.maximum(step[:, -1], _WIDEST**-2 - natural[:, -1])
    rest = gradient[:, :-1] - information[:, :-1, -1] * step[:, -1:]
    step[:, :-1] = np.linalg.solve(information[:, :-1, :-1], rest[..., None])[..., 0]
    return step, np.sum(step * gradient, axis=1)


def _shortened(
    columns: np.ndarray, totals: np.ndarray, natural: np.ndarray, step: np.ndarray
) -> np.ndarray:
    before, worse = _log_likelihood(columns, totals, natural), np.arange(len(step))
    for _ in range(_MOST_HALVINGS):
        after = _log_likelihood(columns, totals[worse], natural[worse] + step[worse])
        if len(worse := worse[~(after >= before[worse])]) == 0:
            break
        step[worse] /= 2
    return step
