"""Whether the chains of each point have converged, by ArviZ's diagnostics."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import ModuleType
from typing import NamedTuple

import numpy as np

from qbf_jax.result.normal_scores import normal_scores
from qbf_jax.samplers.batching import usable_cores
from qbf_jax.samplers.solve import Draws

MOST_R_HAT = 1.01
LEAST_ESS_PER_CHAIN = 100
_CHUNK_DRAWS = 2**18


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
    result.divergences[sampled] = draws.diverging.sum(axis=(1, 2))[sampled]
    if not sampled.any():
        return result
    arviz, step = import_arviz(), max(1, _CHUNK_DRAWS // draws.frontier[0].size)
    for values, applies in ((draws.frontier, sampled), (draws.xi, sampled & xi_varies)):
        points = np.flatnonzero(applies)
        chunks = [points[start : start + step] for start in range(0, len(points), step)]
        with ThreadPoolExecutor(usable_cores()) as pool:
            found = pool.map(partial(_r_hat_and_ess, arviz, values), chunks)
            for rows, (r_hat, ess) in zip(chunks, found, strict=True):
                result.r_hat[rows] = np.fmax(result.r_hat[rows], r_hat)
                result.ess_bulk[rows] = np.fmin(result.ess_bulk[rows], ess)
    return result


def _r_hat_and_ess(
    arviz: ModuleType, values: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rank R-hat and bulk ESS: the split forms, applied to normal scores."""
    import xarray as xr

    values, length = values[rows], values.shape[2]
    if length % 2:
        values = np.delete(values, length // 2, axis=2)  # Splitting a chain would drop it.
    folded = np.abs(values - np.median(values, axis=(1, 2), keepdims=True))
    axes = ("point", "chain", "draw")
    scores = xr.Dataset(
        {"bulk": (axes, normal_scores(values)), "tail": (axes, normal_scores(folded))}
    )
    with np.errstate(all="ignore"):
        ess = arviz.ess(scores[["bulk"]], method="mean")["bulk"].values
        if values.shape[1] == 1:
            return np.full(len(rows), np.nan), ess
        r_hat = arviz.rhat(scores, method="split")
    return np.fmax(r_hat["bulk"].values, r_hat["tail"].values), ess
