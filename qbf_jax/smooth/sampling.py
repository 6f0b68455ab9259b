"""From a sample to posterior draws: warm up, draw, and draw for longer if that was not enough."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qbf_jax.chains.devices import find_devices
from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.chains.hmc import Record
from qbf_jax.chains.moves import BLOCK
from qbf_jax.chains.tuning import LONGEST, Chains
from qbf_jax.curves.order import canonical_order
from qbf_jax.progress import progress_bar
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.arrays import Parameters, Problem
from qbf_jax.smooth.coordinates import constrain
from qbf_jax.smooth.density import log_posterior
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.posterior import LEAST_ESS_PER_CHAIN, Posterior, as_scores, unit_scores
from qbf_jax.smooth.priors import PRIORS
from qbf_jax.smooth.problem import BLUR, first_position, make_grid, make_problem, pad_columns
from qbf_jax.smooth.terms import Terms, make_terms
from qbf_jax.smooth.units import Setting, draw_units
from qbf_jax.threads import one_blas_thread

# The parameters trade off against each other, and only their joint effect reaches the scores.
MOST_PARAMETER_R_HAT, LEAST_PARAMETER_ESS_PER_CHAIN = 1.05, 25
# Shares of the warm-up, each with the least softness of the frontier. A frontier that hardens
# slowly has time to clear the best units, where a hard one would take them for outliers.
_WINDOWS = ((1 / 15, 0.4), (1 / 15, 0.15), (0.1, 0.05), (1 / 6, 0.015), (0.2, 0.005), (0.3, 0))
_LAST_WINDOW = 0.1
_PROBED_WINDOWS = 2
_MOST_EARLY_STEPS = 24  # Until the metric is good, long trajectories are dear and teach little.
# In lengths of the first run: how much more is drawn, and how much of the latest is thinned.
_PROLONGATIONS = ((1, 2), (3, 4), (8, 8))
# A panel's chains mostly fall just short, and each of their steps is dear.
_PANEL_PROLONGATIONS = ((0.5, 1.5), (0.5, 2), (1, 3), (2, 4), (6, 8))
_RETUNING = 3 * BLOCK
_MOST_THINNED_ROWS = 25_000
_LEAST_SHARED_ROWS = 256  # Below, a step is mostly overhead, which each thread would pay.
_FEW_ROWS, _MANY_ROWS = 256, 4096
_WATCHED_UNITS = 1000
STATISTICS = Record._fields[2:]


class _Effort(NamedTuple):
    """Of the first run. One that falls short is prolonged, with at least the full effort."""

    longest: float
    jumps: int


_FULL_EFFORT = _Effort(LONGEST, 2)


def _first_effort(problem: Problem, n_rows: int) -> _Effort:
    """With few rows the posterior is mostly the prior, and with many it is close to normal."""
    if problem.firms is not None or _FEW_ROWS <= n_rows <= _MANY_ROWS:
        return _FULL_EFFORT
    return _Effort(2.7, 0) if n_rows < _FEW_ROWS else _Effort(2.2, 2)


class _Layout(NamedTuple):
    """The way back from the sampler's arrays to the rows, in the sample's order."""

    cells: np.ndarray
    has_ray: np.ndarray
    firm: np.ndarray
    order: np.ndarray  # the canonical one
    is_real: np.ndarray  # of the coordinates


@one_blas_thread()
def sample_posterior(sample: Sample, options: SmoothOptions) -> Posterior:
    order = canonical_order(sample)
    ordered = sample.take(order)
    terms = make_terms(ordered, options)
    rows, grid = terms.rows(ordered), make_grid(ordered, len(terms.period_times), padded=True)
    problem = make_problem(ordered, terms, rows, options, grid)
    padded, is_real, is_free = pad_columns(problem)
    rng, device = np.random.default_rng(options.seed), find_devices(options.device)[0]
    start = np.zeros((options.chains, len(is_real)))
    start[:, is_real] = rng.uniform(-0.7, 0.7, (options.chains, is_real.sum()))
    start[:, is_real] += first_position(terms, rows, problem)
    is_shared = device.platform == "cpu" and grid.size >= _LEAST_SHARED_ROWS
    chains = Chains(
        log_posterior,
        start,
        is_free,
        rng,
        precision=options.precision,
        device=device,
        alone=0 if problem.firms is None else len(problem.firms.is_read),
        teams=2 if is_shared and options.chains % 2 == 0 else 1,
    )
    effort = _first_effort(problem, grid.size)
    back = np.argsort(order)
    layout = _Layout(grid.cells[back], np.isfinite(rows.height)[back], sample.firm, order, is_real)
    with progress_bar(options.warmup + options.draws, options.progress, "draw") as bar:
        _warm_up(chains, padded, options.warmup, effort, bar.update)
        # A run that is short on purpose could never meet the standard, so it is not prolonged.
        is_prolonged = options.draws >= 2 * LEAST_ESS_PER_CHAIN
        record = chains.advance(padded, options.draws, bar.update)
        posterior = _complete(layout, terms, problem, record, options.draws, rng)
        schedule = _PANEL_PROLONGATIONS if len(rows.gaps) else _PROLONGATIONS
        for more, thinning in schedule if is_prolonged else ():
            if not posterior.poorly_mixed().any() or thinning * grid.size > _MOST_THINNED_ROWS:
                break
            count, length = round(more * options.draws), round(thinning * options.draws)
            bar.total += _RETUNING + count
            chains.learn_metric(record)
            chains.add_jumps(record, max(_FULL_EFFORT.jumps - chains.n_jumps, 1))
            chains.advance(padded, _RETUNING, bar.update, learning_rate=0.15)
            later = chains.advance(padded, count, bar.update)
            joined = (np.concatenate(pair, axis=1) for pair in zip(record, later, strict=True))
            record = Record(*(field[:, -length:] for field in joined))
            posterior = _complete(layout, terms, problem, record, options.draws, rng)
    return posterior


def _warm_up(
    chains: Chains, problem: Problem, warmup: int, effort: _Effort, tick: Callable
) -> None:
    if warmup < 10 * BLOCK:
        chains.advance(problem, max(warmup, 1), tick, learning_rate=0.15, is_new=True)
        return
    for place, (share, softness) in enumerate(_WINDOWS):
        softened = problem._replace(wall=np.maximum(problem.wall, softness))
        if place < _PROBED_WINDOWS:
            chains.probe(softened)
        count = round(share * warmup)
        record = chains.advance(
            softened, count, tick, learning_rate=0.5, is_new=True, most_steps=_MOST_EARLY_STEPS
        )
        # The first draws of a window still show where the chains came from.
        record = Record(*(field[:, min(count // 2, BLOCK) :] for field in record))
        chains.learn_metric(record, effort.longest)
    chains.advance(problem, round(_LAST_WINDOW * warmup), tick, learning_rate=0.15, is_new=True)
    chains.add_jumps(record, effort.jumps)


def _complete(
    layout: _Layout,
    terms: Terms,
    problem: Problem,
    record: Record,
    draws: int,
    rng: np.random.Generator,
) -> Posterior:
    """Add the units' scores and the diagnostics to so many of the chains' draws, evenly spaced."""
    chains, length = record.lp.shape
    cuts = np.arange(draws + 1) * length // draws
    statistics = {name: getattr(record, name)[:, cuts[1:] - 1] for name in STATISTICS}
    statistics["diverging"] = np.logical_or.reduceat(record.diverging, cuts[:-1], axis=1)
    position = record.position[:, cuts[1:] - 1][..., layout.is_real].astype(float)
    flat, offsets, _ = constrain(problem, position.reshape(chains * draws, -1))
    setting = Setting(problem.rows, problem.firms, problem.nodes, float(problem.wall), BLUR)
    units = draw_units(setting, flat, rng, offsets)
    scores, stray = unit_scores(units, layout.cells, layout.has_ray, terms.scale)
    scores, lasting = scores.reshape(chains, draws, -1), np.empty((chains, draws, 0), np.float32)
    if problem.firms is not None:
        places = layout.cells[np.unique(layout.firm, return_index=True)[1]] % offsets.shape[1]
        lasting = as_scores(units.lasting[:, places], terms.scale).reshape(chains, draws, -1)

    watched = layout.order[_watched(stray[layout.order])]
    r_hat, ess = np.full((2, len(stray)), np.nan)
    r_hat[watched], ess[watched] = r_hat_and_ess(np.moveaxis(scores[..., watched], 2, 0))
    scalars = position[..., : len(PRIORS)][..., problem.is_free > 0]
    own_r_hat, own_ess = r_hat_and_ess(np.moveaxis(scalars, 2, 0))
    mixed = np.all(own_ess > LEAST_PARAMETER_ESS_PER_CHAIN * chains) and (
        chains == 1 or np.all(own_r_hat < MOST_PARAMETER_R_HAT)
    )
    return Posterior(
        terms,
        problem.nodes,
        setting.wall,
        setting.blur,
        Parameters(*(v.reshape(chains, draws, *v.shape[1:]) for v in flat)),
        scores,
        lasting,
        stray,
        r_hat,
        ess,
        bool(mixed),
        statistics,
        length / draws,
    )


def _watched(outlier_probability: np.ndarray) -> np.ndarray:
    """Every unit of a small table. Of a large one, the doubtful ones and an even spread."""
    scored = np.flatnonzero(np.isfinite(outlier_probability))
    if len(scored) <= _WATCHED_UNITS:
        return scored
    doubtful = scored[np.argsort(outlier_probability[scored])[-_WATCHED_UNITS // 10 :]]
    return np.union1d(doubtful, scored[np.linspace(0, len(scored) - 1, _WATCHED_UNITS).astype(int)])
