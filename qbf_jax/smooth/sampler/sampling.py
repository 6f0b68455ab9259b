"""From a sample to posterior draws."""

import numpy as np

from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.chains.schedule import PROLONGATIONS, Effort, Kept, run_chains, start_chains
from qbf_jax.curves.order import canonical_order
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.design.problem import BLUR, first_position, make_grid, make_problem, pad_columns
from qbf_jax.smooth.design.terms import make_terms
from qbf_jax.smooth.likelihood.arrays import Parameters, Problem
from qbf_jax.smooth.likelihood.coordinates import constrain
from qbf_jax.smooth.likelihood.density import log_posterior
from qbf_jax.smooth.likelihood.priors import PRIORS
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.sampler.inefficiency import Setting, draw_units
from qbf_jax.smooth.sampler.posterior import Posterior, as_scores, unit_scores
from qbf_jax.threads import one_blas_thread

# The parameters trade off against each other, and only their joint effect reaches the scores.
MOST_PARAMETER_R_HAT, LEAST_PARAMETER_ESS_PER_CHAIN = 1.05, 25
# A panel's chains mostly fall just short, and each of their steps is dear.
_PANEL_PROLONGATIONS = ((0.5, 1.5), (0.5, 2), (1, 3), (2, 4), (6, 8))
_MOST_THINNED_ROWS = 25_000
_FEW_ROWS, _MANY_ROWS = 256, 4096
_WATCHED_UNITS = 1000


def _first_effort(problem: Problem, n_rows: int) -> Effort:
    """With few rows the posterior is mostly the prior, and with many it is close to normal."""
    if problem.firms is not None or _FEW_ROWS <= n_rows <= _MANY_ROWS:
        return Effort()
    return Effort(2.7, 0) if n_rows < _FEW_ROWS else Effort(2.2, 2)


@one_blas_thread()
def sample_posterior(sample: Sample, options: SmoothOptions) -> Posterior:
    order = canonical_order(sample)
    ordered = sample.take(order)
    terms = make_terms(ordered, options)
    rows, grid = terms.rows(ordered), make_grid(ordered, len(terms.period_times), padded=True)
    problem = make_problem(ordered, terms, rows, options, grid)
    padded, is_real, is_free = pad_columns(problem)
    rng = np.random.default_rng(options.seed)
    start = np.zeros((options.chains, len(is_real)))
    start[:, is_real] = rng.uniform(-0.7, 0.7, (options.chains, is_real.sum()))
    start[:, is_real] += first_position(terms, rows, problem)
    alone = 0 if problem.firms is None else len(problem.firms.is_read)
    chains = start_chains(log_posterior, start, is_free, rng, options, grid.size, alone)
    back = np.argsort(order)
    cells, has_ray = grid.cells[back], np.isfinite(rows.height)[back]
    setting = Setting(problem.rows, problem.firms, problem.nodes, float(problem.edge_sd), BLUR)

    def complete(kept: Kept) -> Posterior:
        """Add the units' scores and the diagnostics to the chains' draws."""
        position = kept.position[..., is_real]
        by_draw = position.shape[:2]
        flat, offsets, _ = constrain(problem, position.reshape(-1, position.shape[2]))
        units = draw_units(setting, flat, rng, offsets)
        scores, p_outlier = unit_scores(units, cells, has_ray, terms.scale)
        scores, lasting = scores.reshape(*by_draw, -1), np.empty((*by_draw, 0), np.float32)
        if problem.firms is not None:
            places = cells[np.unique(sample.firm, return_index=True)[1]] % offsets.shape[1]
            lasting = as_scores(units.lasting[:, places], terms.scale).reshape(*by_draw, -1)

        watched = order[_watched(p_outlier[order])]
        r_hat, ess = np.full((2, len(p_outlier)), np.nan)
        r_hat[watched], ess[watched] = r_hat_and_ess(np.moveaxis(scores[..., watched], 2, 0))
        return Posterior(
            terms,
            problem.nodes,
            setting.edge_sd,
            setting.blur,
            Parameters(*(v.reshape(*by_draw, *v.shape[1:]) for v in flat)),
            scores,
            lasting,
            p_outlier,
            r_hat,
            ess,
            _parameters_mixed(problem, position),
            kept.statistics,
            kept.thinning,
        )

    schedule = _PANEL_PROLONGATIONS if len(rows.gaps) else PROLONGATIONS
    return run_chains(
        chains,
        lambda softness: padded._replace(edge_sd=np.maximum(padded.edge_sd, softness)),
        options,
        _first_effort(problem, grid.size),
        [step for step in schedule if step[1] * grid.size <= _MOST_THINNED_ROWS],
        complete,
        lambda posterior: posterior.poorly_mixed().any(),
    )


def _parameters_mixed(problem: Problem, position: np.ndarray) -> bool:
    chains, scalars = len(position), position[..., : len(PRIORS)][..., problem.is_free > 0]
    r_hat, ess = r_hat_and_ess(np.moveaxis(scalars, 2, 0))
    agree = chains == 1 or np.all(r_hat < MOST_PARAMETER_R_HAT)
    return bool(agree and np.all(ess > LEAST_PARAMETER_ESS_PER_CHAIN * chains))


def _watched(outlier_probability: np.ndarray) -> np.ndarray:
    """Every unit of a small table. Of a large one, the doubtful ones and an even spread."""
    scored = np.flatnonzero(np.isfinite(outlier_probability))
    if len(scored) <= _WATCHED_UNITS:
        return scored
    doubtful = scored[np.argsort(outlier_probability[scored])[-_WATCHED_UNITS // 10 :]]
    return np.union1d(doubtful, scored[np.linspace(0, len(scored) - 1, _WATCHED_UNITS).astype(int)])
