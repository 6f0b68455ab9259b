"""The posterior at a batch of points, whichever sampler computed it."""

from typing import NamedTuple

import numpy as np

from qbf_jax.quasi_bayes.posterior.computed import Draws, Statistics
from qbf_jax.quasi_bayes.result.convergence import Convergence
from qbf_jax.quasi_bayes.result.tabulated import TabulatedPosterior

_MOST_SELECTED = 3  # So few quantiles are found faster by selection than by sorting.


class Solution(NamedTuple):
    """The quadrature tables always exist; the draws and statistics only where chains were run.

    Probabilities have shape (k,) or (points, k), and quantiles shape (points, k).
    """

    tabulated: TabulatedPosterior
    draws: Draws | None
    convergence: Convergence
    status: np.ndarray
    statistics: Statistics

    def quantile(self, probabilities: np.ndarray) -> np.ndarray:
        if self.draws is None:
            return self.tabulated.quantile(probabilities)
        return _quantile(self.draws.frontier, probabilities)

    def xi_quantile(self, probabilities: np.ndarray) -> np.ndarray:
        if self.draws is None:
            return self.tabulated.xi_quantile(probabilities)
        return _quantile(self.draws.xi, probabilities)

    def cdf(self, values: np.ndarray) -> np.ndarray:
        if self.draws is None:
            return self.tabulated.cdf(values)
        share = np.mean(self.draws.frontier <= values[:, None, None], axis=(1, 2))
        return np.where(np.isnan(self.draws.frontier[:, 0, 0]), np.nan, share)

    def mean(self) -> np.ndarray:
        if self.draws is None:
            return self.tabulated.mean()
        return self.draws.frontier.mean(axis=(1, 2))


def _quantile(draws: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    flat = draws.reshape(len(draws), -1)
    rows, last = np.arange(len(draws))[:, None], flat.shape[1] - 1
    place = np.nan_to_num(probabilities) * last
    low = np.minimum(place, last - 1).astype(np.intp)
    few = low.size <= _MOST_SELECTED
    ordered = np.partition(flat, np.append(low, low + 1), axis=1) if few else np.sort(flat, axis=1)
    return ordered[rows, low] + (place - low) * (ordered[rows, low + 1] - ordered[rows, low])


def central(level: float) -> np.ndarray:
    """The probabilities of the median and of an equal-tailed interval's ends."""
    return np.array([0.5, (1 - level) / 2, (1 + level) / 2])
