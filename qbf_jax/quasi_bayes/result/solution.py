"""The posterior at a batch of points, whichever sampler computed it, and its convergence."""

from typing import NamedTuple

import numpy as np

from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.quasi_bayes.options import Run
from qbf_jax.quasi_bayes.posterior.problem import Checks, Draws, Statistics
from qbf_jax.quasi_bayes.result.tabulated import TabulatedPosterior

MOST_R_HAT = 1.01
LEAST_ESS_PER_CHAIN = 100
MOST_DIVERGENT_SHARE = 0.01
_MOST_SELECTED = 3  # So few quantiles are found faster by selection than by sorting.


class Convergence(NamedTuple):
    """A value per point: the worse of the frontier's and xi's. NaN where it does not apply."""

    r_hat: np.ndarray
    ess_bulk: np.ndarray
    divergences: np.ndarray

    @staticmethod
    def unknown(n_points: int) -> "Convergence":
        return Convergence(*np.full((3, n_points), np.nan))

    def is_poor(self, run: Run) -> np.ndarray:
        return (
            (self.r_hat >= MOST_R_HAT)
            | ~(self.ess_bulk >= LEAST_ESS_PER_CHAIN * run.chains)
            | (self.divergences > MOST_DIVERGENT_SHARE * run.chains * run.draws)
        )


def diagnose(
    draws: Draws, statistics: Statistics, sampled: np.ndarray, xi_varies: np.ndarray
) -> Convergence:
    result = Convergence.unknown(len(sampled))
    if "diverging" in statistics:
        result.divergences[sampled] = statistics["diverging"].sum(axis=(1, 2))[sampled]
    result.r_hat[sampled], result.ess_bulk[sampled] = r_hat_and_ess(draws.frontier[sampled])
    rows = sampled & xi_varies
    r_hat, ess = r_hat_and_ess(draws.xi[rows])
    result.r_hat[rows] = np.maximum(result.r_hat[rows], r_hat)
    result.ess_bulk[rows] = np.minimum(result.ess_bulk[rows], ess)
    return result


class Solution(NamedTuple):
    """The quadrature tables always exist; the draws and statistics only where chains were run.

    Probabilities have shape (k,) or (points, k), and quantiles shape (points, k).
    """

    tabulated: TabulatedPosterior
    draws: Draws | None
    convergence: Convergence
    status: np.ndarray
    statistics: Statistics
    checks: Checks | None = None  # A saved fit keeps only the notes that came of them.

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
            return self.tabulated.mean_and_mode[0]
        return self.draws.frontier.mean(axis=(1, 2))


def _quantile(draws: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    flat = draws.reshape(len(draws), -1)
    rows, last = np.arange(len(draws))[:, None], flat.shape[1] - 1
    place = np.nan_to_num(probabilities) * last
    low = np.minimum(place, last - 1).astype(np.intp)
    few = low.size <= _MOST_SELECTED
    ordered = np.partition(flat, np.append(low, low + 1), axis=1) if few else np.sort(flat, axis=1)
    return ordered[rows, low] + (place - low) * (ordered[rows, low + 1] - ordered[rows, low])
