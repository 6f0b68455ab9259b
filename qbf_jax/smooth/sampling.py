"""From a sample to posterior draws: warm up, draw, and draw for longer if that was not enough."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qbf_jax.chains.devices import find_devices
from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.progress import progress_bar
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.density import PRIORS, Parameters, Problem, Rows, constrain, log_posterior
from qbf_jax.smooth.hmc import Record
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.order import canonical_order
from qbf_jax.smooth.problem import (
    Grid,
    check_score_draws,
    first_position,
    make_grid,
    make_problem,
    pad_columns,
)
from qbf_jax.smooth.terms import Terms, make_terms
from qbf_jax.smooth.tuning import BLOCK, Chains
from qbf_jax.smooth.units import draw_units

MOST_R_HAT, LEAST_ESS_PER_CHAIN = 1.02, 100
# The parameters trade off against each other, and only their joint effect reaches the scores.
MOST_PARAMETER_R_HAT, LEAST_PARAMETER_ESS_PER_CHAIN = 1.05, 25
# Shares of the warm-up, each with the least softness of the frontier. A frontier that hardens
# slowly has time to clear the best units, where a hard one would take them for outliers.
_WINDOWS = ((1 / 15, 0.4), (1 / 15, 0.15), (0.1, 0.05), (1 / 6, 0), (0.2, 0), (0.3, 0))
_LAST_WINDOW = 0.1
_THINNINGS = (1, 3, 8)
_MOST_THINNED_ROWS = 25_000
_LEAST_SOFTNESS, _RESOLVED_ROWS = 0.0075, 500  # of the wall and the first nodes together
_WATCHED_UNITS = 1000
STATISTICS = Record._fields[2:]


class Posterior(NamedTuple):
    """Draws have the axes (chains, draws, ...), and units are in the sample's order."""

    terms: Terms
    wall: float
    parameters: Parameters
    scores: np.ndarray  # NaN for a row without a ray
    outlier_probability: np.ndarray
    r_hat: np.ndarray  # of each score; NaN for one that was not watched
    ess_bulk: np.ndarray
    parameters_mixed: bool
    statistics: dict[str, np.ndarray]
    thinning: int

    def flat_parameters(self) -> Parameters:
        return Parameters(*(v.reshape(-1, *v.shape[2:]) for v in self.parameters))

    def frontier_weights(self) -> np.ndarray:
        """Shape (draws, columns), in logs of the data. The parameters count from the pilot fit."""
        return self.terms.pilot + self.terms.scale * self.flat_parameters().weights

    def context_effects(self) -> np.ndarray:
        """On the frontier's height, for one unit of each context. Positive is favourable."""
        return self.frontier_weights()[:, self.terms.context] / self.terms.context_scale

    def poorly_mixed(self) -> np.ndarray:
        least_ess = LEAST_ESS_PER_CHAIN * len(self.scores)
        poor = (self.r_hat >= MOST_R_HAT) | (self.ess_bulk <= least_ess)
        return poor | (not self.parameters_mixed)


def sample_posterior(sample: Sample, options: SmoothOptions) -> Posterior:
    order = canonical_order(sample)
    ordered = sample.take(order)
    terms = make_terms(ordered, options.returns == "crs")
    grid = make_grid(ordered, len(terms.period_times), padded=True)
    problem = make_problem(ordered, terms, options.noise, grid)
    padded, is_real = pad_columns(problem)
    rng, start = np.random.default_rng(options.seed), first_position(ordered, terms, problem)
    chains = Chains(
        log_posterior,
        start + rng.uniform(-0.7, 0.7, (options.chains, len(start))),
        is_real,
        rng,
        precision=options.precision,
        device=find_devices(options.device)[0],
    )
    with progress_bar(options.warmup + options.draws, options.progress, "draw") as bar:
        _warm_up(chains, padded, options.warmup, bar.update)
        # A run that is short on purpose could never meet the standard, so it is not prolonged.
        prolonged = options.draws >= 2 * LEAST_ESS_PER_CHAIN
        thinnings = [t for t in _THINNINGS[1:] if prolonged and t * grid.size <= _MOST_THINNED_ROWS]
        record = chains.advance(padded, options.draws, bar.update)
        posterior = _complete(ordered, terms, problem, record, 1, rng)
        for thinning in thinnings:
            if not posterior.poorly_mixed().any():
                break
            bar.total += 5 * BLOCK + thinning * options.draws
            chains.learn_metric(record)
            chains.advance(padded, 5 * BLOCK, bar.update, learning_rate=0.15)
            record = chains.advance(padded, thinning * options.draws, bar.update)
            posterior = _complete(ordered, terms, problem, record, thinning, rng)
    back, by_unit = np.argsort(order), ("scores", "outlier_probability", "r_hat", "ess_bulk")
    restored: dict[str, Any] = {name: getattr(posterior, name)[..., back] for name in by_unit}
    return posterior._replace(**restored)


def _warm_up(chains: Chains, problem: Problem, warmup: int, tick: Callable) -> None:
    for share, softness in _WINDOWS if warmup >= 10 * BLOCK else ():
        softened = problem._replace(wall=np.maximum(problem.wall, softness))
        count = round(share * warmup)
        record = chains.advance(softened, count, tick, learning_rate=0.5, is_new=True)
        # The first draws of a window still show where the chains came from.
        chains.learn_metric(Record(*(field[:, min(count // 2, BLOCK) :] for field in record)))
    last = round(_LAST_WINDOW * warmup) if warmup >= 10 * BLOCK else max(warmup, 1)
    chains.advance(problem, last, tick, learning_rate=0.15, is_new=True)


def _complete(
    sample: Sample,
    terms: Terms,
    problem: Problem,
    record: Record,
    thinning: int,
    rng: np.random.Generator,
) -> Posterior:
    """Add the units' scores and the diagnostics to the chains' draws."""
    statistics = {name: getattr(record, name)[:, thinning - 1 :: thinning] for name in STATISTICS}
    chains, draws = statistics["lp"].shape
    statistics["diverging"] = record.diverging.reshape(chains, draws, thinning).any(axis=2)
    position = record.position[:, thinning - 1 :: thinning]
    flat, _ = constrain(problem, position.reshape(chains * draws, -1))
    if offset := _edge_offset(problem):
        flat.weights[:, 0] += rng.normal(offset, offset / 2, chains * draws)
    grid, wall = make_grid(sample, len(terms.period_times)), float(problem.wall)
    scores, stray = _draw_scores(terms.rows(sample), grid, flat, terms.scale, wall, rng)
    scores = scores.reshape(chains, draws, -1)

    watched = _watched(stray)
    r_hat, ess = np.full((2, len(sample)), np.nan)
    r_hat[watched], ess[watched] = r_hat_and_ess(np.moveaxis(scores[..., watched], 2, 0))
    own_r_hat, own_ess = r_hat_and_ess(np.moveaxis(position[..., : len(PRIORS)], 2, 0))
    mixed = np.all(own_ess > LEAST_PARAMETER_ESS_PER_CHAIN * chains) and (
        chains == 1 or np.all(own_r_hat < MOST_PARAMETER_R_HAT)
    )
    parameters = Parameters(*(v.reshape(chains, draws, *v.shape[1:]) for v in flat))
    return Posterior(
        terms, wall, parameters, scores, stray, r_hat, ess, bool(mixed), statistics, thinning
    )


def _edge_offset(problem: Problem) -> float:
    """How far inside a sharp frontier the fit falls, for softness that no longer shrinks with n.

    The likelihood's edge has a least softness, and the fit sits about that far in. Small tables
    cannot see it, but thousands of exact rows pin the frontier more finely than that.
    """
    if problem.has_noise:
        return 0.0
    shrinking = min(_RESOLVED_ROWS / problem.rows.is_read.sum(), 1)
    return _LEAST_SOFTNESS * (1 - shrinking**2) ** 0.5


def _draw_scores(
    rows: Rows, grid: Grid, flat: Parameters, scale: float, wall: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the scores, and the outlier probabilities. Both are NaN for a row without a ray."""
    units = draw_units(grid.spread(rows), flat, wall, rng)
    stray = np.where(np.isnan(rows.height), np.nan, units.outlier_probability[grid.cells])
    logs = units.inefficiency.take(grid.cells, axis=1)
    logs *= np.where(np.isnan(stray), np.nan, -scale).astype(logs.dtype)
    return np.exp(np.clip(logs, -80, 80, out=logs), out=logs), np.minimum(stray, 1)


def score_new_units(
    units: Sample, posterior: Posterior, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draws and outlier probabilities of units that the fit did not see."""
    terms, flat = posterior.terms, posterior.flat_parameters()
    order = canonical_order(units)
    units, back = units.take(order), np.argsort(order)
    rows, grid = terms.rows(units), make_grid(units, len(terms.period_times))
    # Rows inform each other only where they are one firm's, in different periods.
    if not len(np.unique(units.firm)) < len(np.unique(grid.cells)) == len(units):
        rows, grid = rows._replace(gaps=np.empty(0)), Grid(np.arange(len(units)), len(units))
    check_score_draws(grid.size * len(flat.rho))
    rng = np.random.default_rng(seed)
    draws, stray = _draw_scores(rows, grid, flat, terms.scale, posterior.wall, rng)
    return draws[:, back], stray[back]


def _watched(outlier_probability: np.ndarray) -> np.ndarray:
    """Every unit of a small table. Of a large one, the doubtful ones and an even spread."""
    scored = np.flatnonzero(np.isfinite(outlier_probability))
    if len(scored) <= _WATCHED_UNITS:
        return scored
    doubtful = scored[np.argsort(outlier_probability[scored])[-_WATCHED_UNITS // 10 :]]
    return np.union1d(doubtful, scored[np.linspace(0, len(scored) - 1, _WATCHED_UNITS).astype(int)])
