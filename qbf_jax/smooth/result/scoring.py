"""What the smooth model adds to the draws of the scores."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qbf_jax.curves.inputs import inputs_of
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.dominance import respect_dominance
from qbf_jax.scores.draws import by_units
from qbf_jax.scores.units import LIKELY, own_scores, score_columns
from qbf_jax.smooth.sampler.posterior import Posterior


def point_scores(
    sample: Sample, posterior: Posterior, draws: np.ndarray, outlier_probability: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """In the order of dominance, among units of one period whose conditions are no easier.

    What a score changes is first freed of the short-run response, as the score itself is.
    The second result is what dominance added to each score.
    """
    x, y, gain = inputs_of(sample).copy(), sample.y, np.exp(posterior.responses(sample))[:, None]
    first_undesirable = x.shape[1] - len(sample.undesirable.names)
    if sample.sign > 0:
        y = y / gain
        x[:, first_undesirable:] *= gain
    else:
        x[:, :first_undesirable] *= gain
    hardship = -sample.context.values @ posterior.context_effects().mean(axis=0)
    own = own_scores(draws, outlier_probability)
    scores = respect_dominance(
        replace(sample, x=x, y=y),
        own,
        blocks=sample.period_codes,
        hardships=hardship[:, None],
        doubtful=outlier_probability > LIKELY,
    )
    return scores, scores - own


def probability_columns(
    posterior: Posterior, draws: np.ndarray, outlier_probability: np.ndarray
) -> dict[str, np.ndarray]:
    """In a model without exactly efficient units, their probability is zero by assumption."""
    efficient = by_units(lambda part: np.mean(part == 1, axis=0), draws) * posterior.has_atom
    return {
        "outlier_probability": outlier_probability,
        "efficient_probability": np.where(np.isnan(draws[0]), np.nan, efficient),
    }


def part_columns(
    sample: Sample, posterior: Posterior, scores: np.ndarray, outliers: np.ndarray, level: float
) -> dict[str, np.ndarray]:
    """In a panel, a score as the product of a lasting and a passing part.

    Without lasting terms, what lasts is a firm's best score. An outlier has no parts.
    """
    firm = np.unique(sample.firm, return_inverse=True)[1]
    draws = posterior.scores.reshape(-1, len(sample))
    usual = np.isfinite(scores) & ~outliers
    if posterior.has_lasting_terms:
        lasting = posterior.lasting_scores.reshape(len(draws), -1)
    else:
        lasting = np.full((len(draws), firm.max() + 1), np.finfo(np.float32).tiny)
        for period in np.unique(sample.period_codes):
            rows = np.flatnonzero(usual & (sample.period_codes == period))
            lasting[:, firm[rows]] = np.maximum(lasting[:, firm[rows]], draws[:, rows])
    # Dominance can lift a score above its firm's lasting part, which then gives way.
    best = pd.Series(np.where(usual, scores, 0)).groupby(firm).max().to_numpy()
    point = np.maximum(np.minimum(lasting, 1).mean(axis=0, dtype=float), best)[firm]
    lasting, columns = lasting[:, firm], {}
    passing = np.where(usual, draws, 0) / lasting
    for name, part, own in (("lasting", lasting, point), ("passing", passing, scores / point)):
        for key, values in score_columns(part, own, np.zeros(len(sample)), level).items():
            columns[name if key == "score" else f"{name}_{key}"] = np.where(usual, values, np.nan)
    return columns
