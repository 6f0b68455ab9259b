"""The draws of a smooth fit, and the scores of units under them."""

from typing import NamedTuple

import numpy as np

from qbf_jax.curves.order import canonical_order
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.design.problem import Grid, make_grid
from qbf_jax.smooth.design.terms import Terms
from qbf_jax.smooth.likelihood.arrays import Parameters, Rows
from qbf_jax.smooth.likelihood.lasting import make_firms
from qbf_jax.smooth.likelihood.law import Nodes
from qbf_jax.smooth.limits import check_score_draws
from qbf_jax.smooth.sampler.inefficiency import Setting, UnitDraws, draw_units

MOST_R_HAT, LEAST_ESS_PER_CHAIN = 1.02, 100


class Posterior(NamedTuple):
    """Draws have the axes (chains, draws, ...), and units are in the sample's order."""

    terms: Terms
    nodes: Nodes
    edge_sd: float
    blur: float
    parameters: Parameters
    scores: np.ndarray  # NaN for a row without a ray
    lasting_scores: np.ndarray  # of the firms, by their sorted codes; none without lasting terms
    outlier_probability: np.ndarray
    r_hat: np.ndarray  # of each score; NaN for one that was not watched
    ess_bulk: np.ndarray
    parameters_mixed: bool
    statistics: dict[str, np.ndarray]
    thinning: float  # trajectories for each kept draw

    @property
    def has_lasting_terms(self) -> bool:
        return self.lasting_scores.size > 0

    @property
    def has_short_run(self) -> bool:
        return self.terms.short_run.n_columns > 0

    @property
    def has_atom(self) -> bool:
        return bool(self.nodes.centres[0] == 0)

    def setting(self, rows: Rows) -> Setting:
        """For rows on a grid."""
        firms = None
        if self.has_lasting_terms:
            firms = make_firms(rows, self.flat_parameters().weights.mean(axis=0))
        return Setting(rows, firms, self.nodes, self.edge_sd, self.blur)

    def flat_parameters(self) -> Parameters:
        return Parameters(*(v.reshape(-1, *v.shape[2:]) for v in self.parameters))

    def frontier_weights(self) -> np.ndarray:
        """Shape (draws, columns), in logs of the data. The parameters count from the pilot fit."""
        return self.terms.pilot + self.terms.scale * self.flat_parameters().weights

    def context_effects(self) -> np.ndarray:
        """On the frontier's height, for one unit of each context. Positive is favourable."""
        return self.frontier_weights()[:, self.terms.context] / self.terms.context_scale

    def distances(self, units: Sample) -> np.ndarray:
        """How far each row falls short of the mean frontier, in logs and with its noise."""
        rows, weights = self.terms.rows(units), self.flat_parameters().weights
        return self.terms.scale * (weights.mean(axis=0) @ rows.frontier_columns - rows.height)

    def responses(self, units: Sample) -> np.ndarray:
        """Each row's mean short-run response, in logs. Positive is favourable."""
        if not self.has_short_run:
            return np.zeros(len(units))
        own, order = self.terms.response, canonical_order(units)
        columns = self.terms.rows(units.take(order)).frontier_columns[own]
        return (self.frontier_weights()[:, own].mean(axis=0) @ columns)[np.argsort(order)]

    def poorly_mixed(self) -> np.ndarray:
        least_ess = LEAST_ESS_PER_CHAIN * len(self.scores)
        poor = (self.r_hat >= MOST_R_HAT) | (self.ess_bulk <= least_ess)
        return poor | (not self.parameters_mixed)


def as_scores(inefficiency: np.ndarray, scale: float | np.ndarray) -> np.ndarray:
    """In place, since the draws of a large table fill hundreds of megabytes."""
    inefficiency *= -np.asarray(scale, inefficiency.dtype)
    return np.exp(np.clip(inefficiency, -80, 80, out=inefficiency), out=inefficiency)


def unit_scores(
    units: UnitDraws, cells: np.ndarray, has_ray: np.ndarray, scale: float
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the scores, and the outlier probabilities. Both are NaN for a row without a ray."""
    scores = as_scores(units.inefficiency.take(cells, axis=1), np.where(has_ray, scale, np.nan))
    return scores, np.where(has_ray, np.minimum(units.outlier_probability[cells], 1), np.nan)


def score_new_units(
    units: Sample, posterior: Posterior, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draws and outlier probabilities of units that the fit did not see."""
    terms, flat = posterior.terms, posterior.flat_parameters()
    order = canonical_order(units)
    units, back = units.take(order), np.argsort(order)
    rows, grid = terms.rows(units), make_grid(units, len(terms.period_times))
    if len(np.unique(units.firm)) == len(units):
        rows, grid = rows._replace(gaps=np.empty(0)), Grid(np.arange(len(units)), len(units))
    check_score_draws(grid.size * len(flat.rho))
    found = draw_units(posterior.setting(grid.spread(rows)), flat, np.random.default_rng(seed))
    return unit_scores(found, grid.cells[back], np.isfinite(rows.height)[back], terms.scale)
