import runpy
from pathlib import Path

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS

import qbf_jax as qbf

MODELS = runpy.run_path(str(Path(__file__).parents[2] / "studies" / "models.py"))["load_models"]()


def sample(model, *arguments, **options):
    mcmc = MCMC(NUTS(model), num_warmup=400, num_samples=1500, progress_bar=False)
    mcmc.run(jax.random.key(0), *arguments, **options)
    return {name: np.asarray(draws) for name, draws in mcmc.get_samples().items()}


@pytest.mark.parametrize(
    ("kind", "likelihood", "priors"),
    [
        ("production", "full", {}),
        ("production", "ratio", {"xi_prior": dist.Uniform(-1, -0.3)}),
        ("cost", "full", {"xi_prior": -0.5, "frontier_prior": dist.LogNormal(0, 1)}),
    ],
)
def test_stock_nuts_agrees_with_quadrature(quick, firms, kind, likelihood, priors):
    data = "x", "y", [1.0, 1.5], firms, kind
    tails = qbf.extract_tails(*data, likelihood=likelihood)
    draws = sample(qbf.frontier_model, tails, likelihood=likelihood, **priors)["frontier"]
    below = draws < quick(*data, likelihood=likelihood, **priors).summary()["estimate"].to_numpy()
    error = 0.5 / np.sqrt(effective_sample_size(draws[None]))
    np.testing.assert_array_less(abs(below.mean(axis=0) - 0.5), 4 * error)


def test_points_that_failed_are_refused(firms):
    with pytest.raises(qbf.InputError, match="too_few_rows"):
        qbf.frontier_model(qbf.extract_tails("x", "y", [0.01, 3], firms))


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("pooled_index", {"mean_log_rho": np.log(2)}),
        ("frontier_regression", {"intercept": 2, "slope": 0.5, "scatter": 0.2}),
    ],
)
def test_hierarchies_recover_their_parameters_and_shorten_intervals(quick, model, truth):
    data, covariate, frontier = MODELS.draw_regions(np.random.default_rng(0))
    tails = qbf.extract_tails("x", "y", 1.0, data, by="region")
    draws = sample(getattr(MODELS, model), tails, *([covariate] if "slope" in truth else []))
    for name, value in (truth | {"frontier": frontier}).items():
        assert np.all(abs(draws[name].mean(axis=0) - value) < 3.5 * draws[name].std(axis=0))
    separate = quick("x", "y", 1.0, data, by="region").summary()
    lengths = np.ptp(np.quantile(draws["frontier"], [0.025, 0.975], axis=0), axis=0)
    assert np.median(lengths / (separate["upper"] - separate["lower"])) < 0.8
