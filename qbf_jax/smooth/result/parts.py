"""In a panel, a score as the product of a lasting and a passing part."""

import numpy as np
import pandas as pd

from qbf_jax.sample.sample import Sample
from qbf_jax.scores.units import score_columns
from qbf_jax.smooth.sampler.posterior import Posterior


def part_columns(
    sample: Sample, posterior: Posterior, scores: np.ndarray, outliers: np.ndarray, level: float
) -> dict[str, np.ndarray]:
    """Without lasting terms, what lasts is a firm's best score. An outlier has no parts."""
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
