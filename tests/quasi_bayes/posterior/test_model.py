import runpy
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.diagnostics import effective_sample_size
from numpyro.distributions.transforms import AffineTransform
from numpyro.infer import MCMC, NUTS, log_likelihood
from numpyro.infer.util import log_density

import qbf_jax as qbf
from qbf_jax.chains.arviz_bridge import import_arviz

MODELS = runpy.run_path(str(Path(__file__).parents[3] / "studies" / "models.py"))["load_models"]()


def sample(model, *arguments, **options):
    @jax.jit  # One program, where NumPyro's start would compile a hundred small ones.
    def run(key):
        mcmc = MCMC(NUTS(model), num_warmup=400, num_samples=1500, progress_bar=False)
        mcmc.run(key, *arguments, **options)
        return mcmc.get_samples()

    return jax.tree.map(np.asarray, run(jax.random.key(0)))


@pytest.mark.slow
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
    options = {"likelihood": likelihood, "xi_prior": "separate"} | priors
    below = draws < quick(*data, **options).summary()["estimate"].to_numpy()
    error = 0.5 / np.sqrt(effective_sample_size(draws[None]))
    np.testing.assert_array_less(abs(below.mean(axis=0) - 0.5), 4 * error)


@pytest.fixture(scope="module")
def halves(firms):
    return qbf.extract_tails("x", "y", 4.0, firms, by=np.arange(1500) % 2)


def test_the_observed_site_holds_each_points_likelihood_alone(float64, halves):
    rng = np.random.default_rng(0)
    draws = {name: rng.normal(size=(5, 2)) for name in ("frontier_coordinate", "xi_coordinate")}
    priors = dist.Uniform(1.0, 3.0), dist.Normal(-0.5, 0.1)
    found = log_likelihood(qbf.frontier_model, draws, halves, *priors)
    sites = numpyro.infer.Predictive(qbf.frontier_model, draws)(jax.random.key(0), halves, *priors)
    assert {name: terms.shape for name, terms in found.items()} == {"tails": (5, 2)}
    for point, (k0, k_max) in enumerate(zip(halves.k0, halves.k_max, strict=True)):
        *values, last = halves.values[point, k0 - 1 : k_max]
        frontier, xi = sites["frontier"][:, point], sites["xi"][:, point]
        given_last = qbf.TopOrderStatistics(frontier, xi, last, k0, k_max).log_prob(values)
        assert np.ptp(found["tails"][:, point] - given_last + np.log(frontier - last)) < 1e-9


@pytest.mark.slow
def test_jit_model_args_and_arviz(halves):
    mcmc = MCMC(
        NUTS(qbf.frontier_model),
        num_warmup=200,
        num_samples=300,
        jit_model_args=True,
        progress_bar=False,
    )
    mcmc.run(jax.random.key(0), halves)
    np.testing.assert_allclose(np.median(mcmc.get_samples()["frontier"], axis=0), 2, atol=0.15)
    assert "simulated_tails" not in mcmc.get_samples()
    data = import_arviz().from_numpyro(mcmc, log_likelihood=True)
    assert data.log_likelihood["tails"].shape == (1, 300, 2)


@pytest.mark.parametrize("form", [{}, {"integral": "grid"}])
def test_one_trace_serves_many_samples(float64, firms, form):
    traces, place = [], dict.fromkeys(["frontier_coordinate", "xi_coordinate"], jnp.array([0.3]))

    def density(tails):
        traces.append(tails)
        return log_density(qbf.frontier_model, (tails,), form, place)[0]

    likelihood, compiled = "ratio" if form else "full", jax.jit(density)
    for rows, kind in [(1500, "production"), (400, "cost")]:
        tails = qbf.extract_tails(
            "x", "y", 1 if kind == "cost" else 4, firms[:rows], kind, likelihood=likelihood
        )
        expected = jax.jit(partial(density, tails))()  # standardised by NumPy, as constants
        assert float(compiled(tails)) == pytest.approx(float(expected), rel=1e-10)
    assert sum(isinstance(tails.k0, jax.Array) for tails in traces) == 1


def test_tails_survive_flattening(halves):
    copy = jax.tree.map(lambda leaf: leaf, halves)
    for name, values in vars(halves).items():
        np.testing.assert_array_equal(getattr(copy, name), values, strict=True)


SAMPLED_BOUNDS = {
    "cap": lambda u: {"frontier_prior": dist.Uniform(0, 2 + u), "xi_prior": -0.5},
    "shift": lambda u: {
        "frontier_prior": dist.TransformedDistribution(
            dist.Exponential(), AffineTransform(2 + u / 9, u)
        ),
        "xi_prior": -0.5,
    },
    "xi": lambda u: {"xi_prior": dist.Uniform(-0.2 - u, -0.2)},
}


@pytest.mark.slow
@pytest.mark.parametrize("priors", SAMPLED_BOUNDS.values(), ids=SAMPLED_BOUNDS)
def test_a_sampled_bound_keeps_the_prior_whole(float64, halves, priors):
    """The mass of a proper prior over its coordinate cannot depend on where its bound lies."""
    name = "frontier" if "frontier_prior" in priors(1.0) else "xi"

    def density(u, z):
        place = {"frontier_coordinate": z[None], "xi_coordinate": z[None]}
        total, sites = log_density(qbf.frontier_model, (halves[0],), priors(u), place)
        return (
            total,
            sites[f"{name}_coordinate"]["fn"].log_prob(z[None]),
            sites["frontier"]["value"][0],
        )

    z = jnp.array(0.4)
    eager, traced = density(jnp.array(0.5), z), jax.jit(density)(0.5, z)
    np.testing.assert_allclose(traced, eager, rtol=1e-10, equal_nan=False)
    np.testing.assert_allclose(density(0.5, z), eager, rtol=1e-10)
    total = jax.jit(jax.value_and_grad(lambda u: density(u, z)[0]))
    slope = (total(0.5 + 1e-6)[0] - total(0.5 - 1e-6)[0]) / 2e-6
    assert float(total(0.5)[1]) == pytest.approx(float(slope), rel=1e-5)
    on_grid = jax.jit(jax.vmap(density, (None, 0)))
    masses = []
    for u in (0.3, 0.9):
        _, log_prior, frontier = on_grid(u, jnp.linspace(-25, 25, 2001))
        allowed = 1 - priors(u)["frontier_prior"].cdf(frontier[0]) if name == "frontier" else 1
        masses.append(float(np.exp(log_prior).sum() / allowed))
    assert masses[0] == pytest.approx(masses[1], rel=1e-6)


def test_a_sampled_cap_under_the_data_is_impossible_and_a_fixed_one_refused(halves):
    place = dict.fromkeys(["frontier_coordinate", "xi_coordinate"], jnp.zeros(2))

    def density(cap):
        return log_density(qbf.frontier_model, (halves, dist.Uniform(0, cap)), {}, place)[0]

    assert density(jnp.array(1.0)) == jax.jit(density)(1.0) == -np.inf
    with pytest.raises(qbf.InputError, match="no weight"):
        density(1.0)


def test_points_that_failed_are_refused(firms):
    with pytest.raises(qbf.InputError, match="too_few_rows"):
        qbf.frontier_model(qbf.extract_tails("x", "y", [0.01, 3], firms))


@pytest.mark.slow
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
    separate = quick("x", "y", 1.0, data, by="region", xi_prior="separate").summary()
    lengths = np.ptp(np.quantile(draws["frontier"], [0.025, 0.975], axis=0), axis=0)
    assert np.median(lengths / (separate["upper"] - separate["lower"])) < 0.8
