"""Draws of what users ask about: the frontier, elasticities, effects and change over time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qbf_jax.curves.elasticities import Slopes, elasticity_meanings
from qbf_jax.curves.inputs import column_names, inputs_of
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.summary import Quantity, context_effects, mean_elasticities
from qbf_jax.scores.units import LIKELY
from qbf_jax.smooth.likelihood.lasting import lasting_law, lasting_sizes
from qbf_jax.smooth.sampler.posterior import Posterior

_SHORT_RUN = "the figure for {} as a firm moves from its own usual level; no score counts that"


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


def slopes_of(posterior: Posterior, short_run: bool = False) -> Slopes:
    terms, weights = posterior.terms, posterior.frontier_weights()
    of_held = weights[:, terms.response] @ terms.short_run.to_columns.T if short_run else None
    return Slopes(terms.basis, weights[:, : terms.features.stop], of_held)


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
        law = lasting_law(posterior.nodes, found)
        lasting, differences = scale * np.array(lasting_sizes(law, found))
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
    usual = posterior.outlier_probability <= LIKELY
    yield from mean_elasticities(sample, usual, slopes_of(posterior))
    if posterior.has_short_run:
        means = slopes_of(posterior, short_run=True).means(sample, usual)
        values = pd.DataFrame(np.hstack([inputs_of(sample), sample.y]))
        moves = values.groupby(sample.firm).nunique().max() > 1
        lines = zip(column_names(sample), means, elasticity_meanings(sample), moves, strict=False)
        for name, draws, meaning, does_move in lines:
            if meaning and does_move:
                yield Quantity(f"short_run[{name}]", draws, _SHORT_RUN.format(name))


def _effects(sample: Sample, posterior: Posterior) -> Iterator[Quantity]:
    terms, found = posterior.terms, posterior.flat_parameters()
    yield from context_effects(sample, posterior.context_effects())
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
