import numpy as np
import pytest
import xarray as xr

from qbf_jax.chains import import_arviz
from qbf_jax.posterior.computed import Draws
from qbf_jax.result.convergence import diagnose


@pytest.mark.parametrize(("chains", "length"), [(4, 500), (2, 40_000), (3, 10)])
def test_the_diagnostics_are_those_of_arviz(chains, length):
    walk = np.random.default_rng(0).normal(size=(5, chains, length + 1))
    values = walk[..., 1:] + 0.8 * walk[..., :-1]
    values[1] = values[1].round(1)  # ties, as after rejected steps
    values[2, 0] += 1
    values[3, 0] *= 3  # only the folded R-hat sees this
    values[4] = np.exp(5 * values[4])
    draws = Draws(values, values, np.zeros(values.shape, dtype=bool))
    found = diagnose(draws, np.full(5, True), np.full(5, False))
    posterior, arviz = xr.Dataset({"q": (("point", "chain", "draw"), values)}), import_arviz()
    np.testing.assert_allclose(found.r_hat, arviz.rhat(posterior)["q"], rtol=1e-9)
    np.testing.assert_allclose(found.ess_bulk, arviz.ess(posterior, method="bulk")["q"], rtol=1e-9)


def test_a_frozen_chain_is_poor_whatever_the_length():
    values = np.random.default_rng(0).normal(size=(2, 4, 501))
    values[1, 0] = 0.3
    draws = Draws(values, values, np.zeros(values.shape, dtype=bool))
    assert diagnose(draws, np.full(2, True), np.full(2, True)).is_poor(4).tolist() == [False, True]
