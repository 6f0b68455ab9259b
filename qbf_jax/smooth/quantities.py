"""Draws of what users ask about: the frontier, elasticities, effects and change over time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.curves.inputs import column_names, inputs_of
from qbf_jax.curves.order import canonical_order
from qbf_jax.sample.peers import spans
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.lasting import lasting_law, lasting_sizes
from qbf_jax.smooth.posterior import Posterior
from qbf_jax.smooth.scoring import LIKELY

_AVERAGED_ROWS = 500
_CHUNK_ROWS = 500
_SAME_RATIO = 1e-9
_SHORT_RUN = "the figure for {} as a firm moves from its own usual level; no score counts that"


class Quantity(NamedTuple):
    name: str
    draws: np.ndarray  # chain after chain
    meaning: str

    @property
    def varies(self) -> bool:
        """Not where it is unknown, or fixed but for rounding, as constant returns are."""
        return bool(np.ptp(self.draws) > 1e-4 * np.abs(self.draws).mean())


def frontier_draws(places: Sample, posterior: Posterior) -> np.ndarray:
    """Shape (draws, places), in the units of the one measured column, which is 1 at each place."""
    terms, parameters = posterior.terms, posterior.flat_parameters()
    shape = terms.basis.at(inputs_of(places), places.y)
    columns = terms.frontier_columns(shape.columns, places.context.values, places.period_codes)
    # One normal for all points, so that a point's interval does not depend on the others.
    normal = np.random.default_rng(0).standard_normal((len(parameters.rho), 1))
    unseen = np.outer(parameters.curvature**2, shape.omitted) + posterior.blur**2
    height = posterior.frontier_weights() @ columns.T
    height += terms.scale * normal * np.sqrt(unseen)
    return np.exp(places.sign * (height - shape.height))


def elasticity_names(sample: Sample) -> list[str]:
    kinds = dict.fromkeys(sample.prices.names, "cost_share")
    names = [f"{kinds.get(name, 'elasticity')}[{name}]" for name in column_names(sample)]
    return [*names, "returns_to_scale"]


def _rises(sample: Sample, posterior: Posterior, short_run: bool = False) -> Iterator[np.ndarray]:
    """Shape (columns, draws, rows), some rows at a time: how much 1% of each betters a score."""
    terms, x = posterior.terms, inputs_of(sample)
    weights = posterior.frontier_weights()
    for rows in spans(len(sample), _CHUNK_ROWS):
        slopes = terms.basis.slopes(x[rows], sample.y[rows])
        rises = slopes.height[:, None] - weights[:, : terms.features.stop] @ slopes.columns.mT
        if short_run:
            rises -= weights[:, terms.response] @ (slopes.held @ terms.short_run.to_columns).mT
        rises[: x.shape[1]] *= -1
        yield rises


def _as_elasticities(sample: Sample, rises: np.ndarray) -> np.ndarray:
    """A given column's is the frontier's, and the measured columns' are their shares."""
    of_inputs, of_outputs = (part.sum(axis=0) for part in np.split(rises, [-sample.y.shape[1]]))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Undesirable outputs have a part in the ray, so the outputs' own parts fall short of 1.
        whole = of_outputs if sample.undesirable.names and sample.sign > 0 else 1
        return np.concatenate([rises / whole, (of_inputs / of_outputs)[None]])


def elasticity_draws(sample: Sample, posterior: Posterior) -> Iterator[np.ndarray]:
    """Shape (columns + 1, draws, rows), some rows at a time. The last is returns to scale."""
    return (_as_elasticities(sample, rises) for rises in _rises(sample, posterior))


def constant_columns(sample: Sample) -> np.ndarray:
    """Of `column_names`: given columns that never vary have no elasticity to find.

    Nor have prices that keep the same ratios.
    """
    read = sample.unmarked()
    counts = [
        len(read.prices.names or read.x_names),
        len(read.undesirable.names),
        len(read.y_names),
    ]
    is_given = np.repeat([sample.sign > 0, True, sample.sign < 0], counts)
    constant = is_given & (np.ptp(np.hstack([inputs_of(read), read.y]), axis=0) == 0)
    if len(read.prices.names) > 1:
        logs = np.log(read.prices.values)
        spreads = np.ptp(logs[:, :, None] - logs[:, None], axis=0)
        constant[: counts[0]] = np.sum(spreads < _SAME_RATIO, axis=1) > 1
    return constant


def unknown_elasticities(sample: Sample) -> np.ndarray:
    constant = constant_columns(sample)
    return np.append(constant, constant[len(sample.prices.names) :].any())


def frontier_levels(posterior: Posterior) -> np.ndarray:
    """Shape (draws, periods): the log of what the frontier has gained since the first period."""
    terms, weights = posterior.terms, posterior.frontier_weights()
    levels = np.pad(weights[:, terms.periods], ((0, 0), (1, 0)))
    if posterior.has_short_run:
        counts = terms.period_shares * len(posterior.outlier_probability)
        levels += terms.short_run.doubts(weights[:, terms.response], terms.period_times, counts)
    return levels


def summary_quantities(sample: Sample, posterior: Posterior) -> Iterator[Quantity]:
    yield from _technology(sample, posterior)
    yield from _effects(sample, posterior)
    found, scale = posterior.flat_parameters(), posterior.terms.scale
    if len(posterior.terms.period_times) > 1:
        yield from _time(sample, posterior)
    mean = scale * found.inefficiency
    if posterior.has_lasting_terms:
        lasting, differences = scale * np.array(
            lasting_sizes(lasting_law(posterior.nodes, found), found)
        )
        yield Quantity("lasting_inefficiency", lasting, "the mean of its part that lasts, in logs")
        yield Quantity("passing_inefficiency", mean, "the mean of its part that passes, in logs")
        meaning = "between firms, and no inefficiency: their standard deviation, in logs"
        yield Quantity("lasting_differences", differences, meaning)
        yield from _by_size("differences", found.differences_by_size, posterior)
        mean = mean + lasting
    yield Quantity("mean_inefficiency", mean, "of a typical unit, in logs")
    if found.noise.any():
        noise = np.hypot(scale * found.noise, posterior.terms.least_noise)
        yield Quantity("noise", noise, "its standard deviation, in logs")
    yield from _by_size("noise", found.noise_by_size, posterior)
    if posterior.has_atom:
        meaning = "the chance that a unit, or in a panel a part of its score, is exactly efficient"
        yield Quantity("efficient_share", found.efficient_share, meaning)
    yield Quantity("rho", found.rho, "above 1, few units come close to the frontier")
    yield Quantity("kappa", found.kappa, "inefficiency's tail: 1 is exponential, 2 normal")
    yield Quantity("outlier_share", found.outlier_share, "the chance that a row is an outlier")
    yield Quantity("curvature", scale * found.curvature, "how far the frontier bends, in logs")


def _by_size(name: str, slopes: np.ndarray, posterior: Posterior) -> Iterator[Quantity]:
    if slopes.any():
        meaning = f"% more {name} at a firm that is 1% larger"
        yield Quantity(f"{name}_by_size", slopes / posterior.terms.size_scale, meaning)


def _technology(sample: Sample, posterior: Posterior) -> Iterator[Quantity]:
    order = canonical_order(sample)
    usual = order[posterior.outlier_probability[order] <= LIKELY]
    usual = usual[np.unique(np.linspace(0, len(usual) - 1, _AVERAGED_ROWS).astype(int))]

    def means(short_run: bool) -> np.ndarray:
        (rises,) = _rises(sample.take(usual), posterior, short_run)
        # Ratios of means, since a unit where the frontier is flat has no finite ratio of its own.
        found = _as_elasticities(sample, rises.mean(axis=2))
        found[unknown_elasticities(sample)] = np.nan
        return found

    meanings = _meanings(sample)
    for title, draws, meaning in zip(elasticity_names(sample), means(False), meanings, strict=True):
        if meaning:
            yield Quantity(title, draws, meaning)
    if posterior.has_short_run:
        values = pd.DataFrame(np.hstack([inputs_of(sample), sample.y]))
        moves = values.groupby(sample.firm).nunique().max() > 1
        lines = zip(column_names(sample), means(True), meanings, moves, strict=False)
        for name, draws, meaning, does_move in lines:
            if meaning and does_move:
                yield Quantity(f"short_run[{name}]", draws, _SHORT_RUN.format(name))


def _meanings(sample: Sample) -> list[str]:
    """Of `elasticity_names`. A share that can only be 1 has none."""
    side, priced, bad = sample.orientation, sample.prices.names, sample.undesirable.names
    measured = priced or sample.measured_names
    share = (
        "its input's share in the least cost"
        if priced
        else f"its share in the {side}s at the frontier"
    )
    shares = [share * (len(measured) > 1)] * len(measured)
    given = [f"% more {side} at the frontier for 1% more {name}" for name in sample.given_names]
    gain = "more output" if sample.sign > 0 else "less input"
    of_bad = [f"% {gain} at the frontier for 1% more {name}" for name in bad]
    first, last = (given, shares)[:: sample.sign]
    returns = f"% more output for 1% more of every input{' and undesirable output' * bool(bad)}"
    return [*first, *of_bad, *last, returns]


def _effects(sample: Sample, posterior: Posterior) -> Iterator[Quantity]:
    terms, found = posterior.terms, posterior.flat_parameters()
    moved = "attainable output" if sample.sign > 0 else "needed input"
    for name, draws in zip(sample.context.names, posterior.context_effects().T, strict=True):
        meaning = f"change in the log of {moved} for one more unit"
        yield Quantity(f"context[{name}]", sample.sign * draws, meaning)
    drivers = found.slopes[:, : len(terms.driver_scale)] / terms.driver_scale
    for name, draws in zip(sample.drivers.names, drivers.T, strict=True):
        meaning = "change in the log of mean inefficiency for one more unit"
        yield Quantity(f"driver[{name}]", draws, meaning)


def _time(sample: Sample, posterior: Posterior) -> Iterator[Quantity]:
    times = np.asarray(sample.period_times, float)
    trend = np.polyfit(times - times[0], frontier_levels(posterior).T, 1)[0]
    meaning = f"the frontier's gain in logs, {sample.per_time}"
    yield Quantity("technical_change", trend, meaning)
    part = "passing " * posterior.has_lasting_terms
    meaning = f"correlation of a firm's {part}inefficiency from one period to the next"
    yield Quantity("persistence", posterior.flat_parameters().persistence, meaning)
