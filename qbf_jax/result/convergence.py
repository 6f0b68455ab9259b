"""Whether the chains of each point have converged, by ArviZ's diagnostics."""

import warnings
from types import ModuleType
from typing import NamedTuple

import numpy as np

from qbf_jax.samplers.solve import Draws

MOST_R_HAT = 1.01
LEAST_ESS_PER_CHAIN = 100


class Convergence(NamedTuple):
    """A value per point: the worse of the frontier's and xi's. NaN where no chains ran."""

    r_hat: np.ndarray
    ess_bulk: np.ndarray
    divergences: np.ndarray

    @staticmethod
    def unknown(n_points: int) -> "Convergence":
        return Convergence(*np.full((3, n_points), np.nan))

    def is_poor(self, chains: int) -> np.ndarray:
        return (self.r_hat >= MOST_R_HAT) | ~(self.ess_bulk >= LEAST_ESS_PER_CHAIN * chains)


def import_arviz() -> ModuleType:
    """ArviZ takes seconds to import, so it is imported only when it is needed."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import arviz
    return arviz


def diagnose(draws: Draws, sampled: np.ndarray, xi_varies: np.ndarray) -> Convergence:
    result = Convergence.unknown(len(sampled))
    result.divergences[sampled] = draws.diverging[sampled].sum(axis=(1, 2))
    for values, points in ((draws.frontier, sampled), (draws.xi, sampled & xi_varies)):
        if points.any():
            r_hat, ess = _r_hat_and_ess(values[points])
            result.r_hat[points] = np.fmax(result.r_hat[points], r_hat)
            result.ess_bulk[points] = np.fmin(result.ess_bulk[points], ess)
    return result


def _r_hat_and_ess(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    import xarray as xr

    arviz = import_arviz()
    posterior = xr.Dataset({"value": (("point", "chain", "draw"), values)})
    with np.errstate(all="ignore"):
        ess = arviz.ess(posterior, method="bulk")["value"].values
        if values.shape[1] == 1:
            return np.full(len(values), np.nan), ess
        return arviz.rhat(posterior)["value"].values, ess
