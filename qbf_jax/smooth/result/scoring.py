"""What the smooth model adds to the draws of the scores."""

from dataclasses import replace

import numpy as np

from qbf_jax.curves.inputs import inputs_of
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.dominance import respect_dominance
from qbf_jax.scores.draws import by_units
from qbf_jax.scores.units import LIKELY
from qbf_jax.smooth.sampler.posterior import Posterior


def point_scores(
    sample: Sample, posterior: Posterior, own: np.ndarray, outlier_probability: np.ndarray
) -> np.ndarray:
    """In the order of dominance, among units of one period whose conditions are no easier.

    What a score changes is first freed of the short-run response, as the score itself is.
    """
    x, y, gain = inputs_of(sample).copy(), sample.y, np.exp(posterior.responses(sample))[:, None]
    first_undesirable = x.shape[1] - len(sample.undesirable.names)
    if sample.sign > 0:
        y = y / gain
        x[:, first_undesirable:] *= gain
    else:
        x[:, :first_undesirable] *= gain
    hardship = -sample.context.values @ posterior.context_effects().mean(axis=0)
    return respect_dominance(
        replace(sample, x=x, y=y),
        own,
        blocks=sample.period_codes,
        hardships=hardship[:, None],
        doubtful=outlier_probability > LIKELY,
    )


def probability_columns(
    posterior: Posterior, draws: np.ndarray, outlier_probability: np.ndarray
) -> dict[str, np.ndarray]:
    """In a model without exactly efficient units, their probability is zero by assumption."""
    efficient = by_units(lambda part: np.mean(part == 1, axis=0), draws) * posterior.has_atom
    return {
        "outlier_probability": outlier_probability,
        "efficient_probability": np.where(np.isnan(draws[0]), np.nan, efficient),
    }
