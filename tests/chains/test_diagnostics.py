import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from qbf_jax.chains.arviz_bridge import import_arviz
from qbf_jax.chains.diagnostics import r_hat_and_ess


@pytest.mark.parametrize(("chains", "length"), [(4, 500), (2, 20_000), (3, 10), (2, 4), (1, 301)])
def test_the_diagnostics_are_those_of_arviz(chains, length):
    noise = np.random.default_rng(0).normal(size=(8, chains, length))
    memories = [0.5, 0.5, 0.5, 0.5, 0.5, -0.7, 0, 0.995]
    values = np.array([lfilter([1], [1, -m], e) for m, e in zip(memories, noise, strict=True)])
    values[1] = values[1].round(1)  # ties, as after rejected steps
    values[2, 0] += 1
    values[3, 0] *= 3  # only the folded R-hat sees this
    values[4] = np.exp(5 * values[4])
    r_hat, ess = r_hat_and_ess(values)
    posterior, arviz = xr.Dataset({"q": (("point", "chain", "draw"), values)}), import_arviz()
    np.testing.assert_allclose(ess, arviz.ess(posterior, method="bulk")["q"], 1e-9, equal_nan=False)
    if chains == 1:
        assert np.isnan(r_hat).all()
    else:
        np.testing.assert_allclose(r_hat, arviz.rhat(posterior)["q"], 1e-9, equal_nan=False)


def test_what_never_moves_or_is_missing_has_no_diagnostics():
    values = np.random.default_rng(0).normal(size=(3, 2, 100))
    values[0], values[1, 1, 7] = 1, np.nan
    assert np.isnan(r_hat_and_ess(values)).tolist() == [[True, True, False]] * 2
    assert np.shape(r_hat_and_ess(values[:0])) == (2, 0)
