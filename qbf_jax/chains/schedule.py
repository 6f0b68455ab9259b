"""A whole run of the chains: warm up, draw, and draw for longer if that was not enough."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qbf_jax.chains.devices import find_devices
from qbf_jax.chains.hmc import Record
from qbf_jax.chains.moves import BLOCK
from qbf_jax.chains.tuning import LONGEST, Chains
from qbf_jax.options import ChainOptions
from qbf_jax.progress import progress_bar

# Shares of the warm-up, each with the least softness of the frontier. A frontier that hardens
# slowly has time to clear the best units, where a hard one would take them for outliers.
_WINDOWS = ((1 / 15, 0.4), (1 / 15, 0.15), (0.1, 0.05), (1 / 6, 0.015), (0.2, 0.005), (0.3, 0))
_LAST_WINDOW = 0.1
_PROBED_WINDOWS = 2
_MOST_EARLY_STEPS = 24  # Until the metric is good, long trajectories are dear and teach little.
_RETUNING = 3 * BLOCK
_LEAST_PROLONGED = 200  # A run that is short on purpose could never meet the standard.
_LEAST_SHARED_ROWS = 256  # Below, a step is mostly overhead, which each thread would pay.
_STATISTICS = Record._fields[2:]
# In lengths of the first run: how much more is drawn, and how much of the latest is thinned.
PROLONGATIONS = ((1, 2), (3, 4), (8, 8))

_Result = TypeVar("_Result")


class Effort(NamedTuple):
    """Of the first run. One that falls short is prolonged, with at least the full effort."""

    longest: float = LONGEST
    jumps: int = 2


class Kept(NamedTuple):
    """Evenly spaced draws, as (chains, draws, ...)."""

    position: np.ndarray
    statistics: dict[str, np.ndarray]
    thinning: float  # trajectories for each


def rounded_up(rows: int) -> int:
    """A few sizes only, so that one compilation serves many tables."""
    step = max(64, (1 << rows.bit_length()) // 8)
    return -(-rows // step) * step


def start_chains(
    log_density: Callable,
    start: np.ndarray,
    is_free: np.ndarray,
    rng: np.random.Generator,
    options: ChainOptions,
    rows: int,
    alone: int = 0,
) -> Chains:
    """On the options' device. On a processor, two teams share the work of many `rows`."""
    device = find_devices(options.device)[0]
    is_shared = device.platform == "cpu" and rows >= _LEAST_SHARED_ROWS and options.chains % 2 == 0
    teams = 2 if is_shared else 1
    return Chains(log_density, start, is_free, rng, options.precision, device, alone, teams)


def run_chains(
    chains: Chains,
    softened: Callable[[float], Any],
    options: ChainOptions,
    effort: Effort,
    prolongations: Iterable[tuple[float, float]],
    complete: Callable[[Kept], _Result],
    wants_more: Callable[[_Result], Any],
) -> _Result:
    """`softened` gives the problem with an edge at least that soft, and with 0 the true one."""
    draws, problem = options.draws, softened(0)
    with progress_bar(options.warmup + draws, options.progress, "draw") as bar:
        _warm_up(chains, softened, options.warmup, effort, bar.update)
        record = chains.advance(problem, draws, bar.update)
        result = complete(_thinned(record, draws))
        for more, thinning in prolongations if draws >= _LEAST_PROLONGED else ():
            if not wants_more(result):
                break
            count, length = round(more * draws), round(thinning * draws)
            bar.total += _RETUNING + count
            chains.learn_metric(record)
            chains.add_jumps(record, max(Effort().jumps - chains.n_jumps, 1))
            chains.advance(problem, _RETUNING, bar.update, learning_rate=0.15)
            later = chains.advance(problem, count, bar.update)
            joined = (np.concatenate(pair, axis=1) for pair in zip(record, later, strict=True))
            record = Record(*(field[:, -length:] for field in joined))
            result = complete(_thinned(record, draws))
    return result


def _warm_up(
    chains: Chains, softened: Callable[[float], Any], warmup: int, effort: Effort, tick: Callable
) -> None:
    if warmup < 10 * BLOCK:
        chains.advance(softened(0), max(warmup, 1), tick, learning_rate=0.15, is_new=True)
        return
    for place, (share, softness) in enumerate(_WINDOWS):
        problem, count = softened(softness), round(share * warmup)
        if place < _PROBED_WINDOWS:
            chains.probe(problem)
        record = chains.advance(
            problem, count, tick, learning_rate=0.5, is_new=True, most_steps=_MOST_EARLY_STEPS
        )
        # The first draws of a window still show where the chains came from.
        record = Record(*(field[:, min(count // 2, BLOCK) :] for field in record))
        chains.learn_metric(record, effort.longest)
    chains.advance(softened(0), round(_LAST_WINDOW * warmup), tick, learning_rate=0.15, is_new=True)
    chains.add_jumps(record, effort.jumps)


def _thinned(record: Record, draws: int) -> Kept:
    length = record.lp.shape[1]
    cuts = np.arange(draws + 1) * length // draws
    statistics = {name: getattr(record, name)[:, cuts[1:] - 1] for name in _STATISTICS}
    statistics["diverging"] = np.logical_or.reduceat(record.diverging, cuts[:-1], axis=1)
    return Kept(record.position[:, cuts[1:] - 1].astype(float), statistics, length / draws)
