import numpy as np
import pytest

from qbf_jax.quasi_bayes.options import Run
from qbf_jax.quasi_bayes.posterior.problem import Draws
from qbf_jax.quasi_bayes.result.solution import diagnose

BOTH = np.full(2, True)


def poor(frontier, xi, statistics):
    run = Run(chains=xi.shape[1], draws=xi.shape[2])
    return diagnose(Draws(frontier, xi, None), statistics, BOTH, BOTH).is_poor(run).tolist()


@pytest.mark.parametrize("chains", [1, 4])
@pytest.mark.parametrize("which", [0, 1])
def test_one_frozen_chain_of_either_quantity_is_poor(chains, which):
    values = np.random.default_rng(0).normal(size=(2, 2, chains, 501))
    values[which, 1, 0] = 0.3
    assert poor(*values, {}) == [False, True]


def test_more_than_one_divergence_in_a_hundred_is_poor():
    values = np.random.default_rng(0).normal(size=(2, 2, 4, 500))
    diverging = np.arange(2000).reshape(4, 500) < np.array([20, 21])[:, None, None]
    assert poor(*values, {"diverging": diverging}) == [False, True]
