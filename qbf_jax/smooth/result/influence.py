"""How much each firm moves the posterior."""

import numpy as np

from qbf_jax.curves.order import canonical_order
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.design.problem import make_grid
from qbf_jax.smooth.likelihood.arrays import Parameters
from qbf_jax.smooth.sampler.inefficiency import draw_units
from qbf_jax.smooth.sampler.posterior import Posterior

_DRAWS = 250


def influence(sample: Sample, posterior: Posterior) -> np.ndarray:
    """For each row, the variance over the draws of its firm's log likelihood.

    To second order, that is twice the Kullback-Leibler divergence that leaving the firm out brings.
    """
    order, terms = canonical_order(sample), posterior.terms
    ordered, every = sample.take(order), posterior.flat_parameters()
    some = Parameters(*(field[:: max(1, len(field) // _DRAWS)] for field in every))
    grid = make_grid(ordered, len(terms.period_times))
    setting = posterior.setting(grid.spread(terms.rows(ordered)))
    by_firm = draw_units(setting, some, np.random.default_rng(0)).log_likelihood.var(axis=0)
    return by_firm[grid.cells % len(by_firm)][np.argsort(order)]
