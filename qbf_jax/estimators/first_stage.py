"""From a sample to the tails and the prior on xi of every group at every point."""

import numpy as np

from qbf_jax.posterior.priors import XiPrior, data_free_xi_prior, pickands_xi_prior
from qbf_jax.sample.sample import Sample
from qbf_jax.settings import Method
from qbf_jax.tails.tails import Tails, make_tails


def first_stage(
    sample: Sample, points: np.ndarray, method: Method, seed: int
) -> tuple[Tails, XiPrior]:
    """`points` are in the user's units. The rows of the result run group by group."""
    points = sample.sign * points
    groups = [(group, make_tails(group, points, method)) for _, group in sample.groups()]
    tails = Tails.concatenate([part for _, part in groups])
    if not method.estimates_xi_prior:
        return tails, data_free_xi_prior(tails, method.xi_prior, method.xi_bounds)
    priors = [pickands_xi_prior(group, points, part, method, seed) for group, part in groups]
    return tails, XiPrior.concatenate(priors)
