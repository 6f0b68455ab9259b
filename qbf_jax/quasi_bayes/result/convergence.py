"""Whether the chains of each point have converged."""

from typing import NamedTuple

import numpy as np

from qbf_jax.chains import r_hat_and_ess
from qbf_jax.quasi_bayes.options import Run
from qbf_jax.quasi_bayes.posterior.computed import Draws, Statistics

MOST_R_HAT = 1.01
LEAST_ESS_PER_CHAIN = 100
MOST_DIVERGENT_SHARE = 0.01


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
