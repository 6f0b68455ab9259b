"""Every sampler against posteriors that were computed independently."""

import numpy as np
import pytest
from numpyro.distributions import TruncatedNormal

import qbf_jax as qbf
from qbf_jax.quasi_bayes.options import make_method, make_run
from qbf_jax.quasi_bayes.posterior.priors import data_free_xi_prior
from qbf_jax.quasi_bayes.stages import solve
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.scores.table import central

pytestmark = pytest.mark.usefixtures("caveats_ignored")
COLUMNS = {"sim_a": ("x", "y"), "sim_b": ("x", "y"), "post": ("xinput", "yprod")}
ENDS = ["lower", "estimate", "upper"]


def refit(dataset, row, **options):
    return qbf.fit_frontier(
        *COLUMNS[row.data],
        row.at,
        dataset(row.data),
        row.kind,
        preset="paper",
        likelihood=row.likelihood,
        xi_prior=TruncatedNormal(-0.5, 0.15, low=-1.0, high=-1 / 3),
        k0=row.k0,
        k_max=row.k_max,
        **options,
    )


@pytest.fixture(params=range(16))
def row(request, dataset):
    return list(dataset("posterior").itertuples())[request.param]


def test_quadrature(dataset, row):
    found = refit(dataset, row, sampler="quadrature").summary().iloc[0]
    assert found["n_effective"] == row.n_effective
    expected = [getattr(row, name) for name in ENDS]
    np.testing.assert_allclose(list(found[ENDS]), expected, atol=0.005 * (row.upper - row.lower))


@pytest.mark.parametrize("sampler", ["nuts", "mh"])
def test_chains_within_monte_carlo_error(dataset, row, sampler):
    draws = refit(dataset, row, sampler=sampler).draws().frontier[0]
    below = np.stack([draws <= getattr(row, name) for name in ENDS])
    batches, expected = below.reshape(3, 40, -1).mean(axis=2), np.array([0.025, 0.5, 0.975])
    errors = batches.std(axis=1, ddof=1) / np.sqrt(40)
    # A tail that is visited too seldom also shows too small an error. The median's sets a floor.
    floor = np.sqrt(expected * (1 - expected)) * max(2 * errors[1], draws.size**-0.5)
    np.testing.assert_array_less(
        np.abs(batches.mean(axis=1) - expected), 5 * np.maximum(errors, floor)
    )


@pytest.mark.parametrize("sampler", ["quadrature", "nuts"])
def test_the_grid_integral_gives_nearly_the_same_posterior(dataset, sampler):
    row = next(dataset("posterior").itertuples())
    fit = refit(dataset, row, sampler=sampler, integral="grid", chains=2, draws=700)
    found = fit.summary().iloc[0]
    assert found["estimate"] == pytest.approx(row.estimate, abs=0.04 * (row.upper - row.lower))
    assert found["ess_bulk"] > 300 if sampler == "nuts" else np.isnan(found["ess_bulk"])


@pytest.mark.parametrize("likelihood", ["ratio", "full"])
def test_exact_coverage_in_the_limit_experiment(likelihood):
    """With xi known the interval is exact and the median is median-unbiased."""
    count, xi = 6000, -0.4
    arrivals = np.random.default_rng(0).exponential(size=(count, 40)).cumsum(axis=1)
    facts = 1, np.inf, 2, 1000, 0, 3, 40, 5, 40, 1, "ok"
    tails = Tails(-(arrivals**-xi), *(np.full(count, fact) for fact in facts))
    method = make_method(likelihood=likelihood, xi_prior=xi)
    solution = solve(tails, data_free_xi_prior(tails, xi, None), method, make_run())
    below = np.mean(solution.quantile(central(0.95)) < 0, axis=0)
    expected = np.array([0.5, 0.975, 0.025])
    np.testing.assert_array_less(
        abs(below - expected), 3.5 * np.sqrt(expected * (1 - expected) / count)
    )


@pytest.mark.parametrize("preset", [None, "paper"])
@pytest.mark.parametrize(
    ("kind", "ends", "edge", "n_rows"),
    [("production", (800, 4400), 0, 187), ("cost", (0, 7500), -1, 120)],
)
def test_nuts_on_the_post_offices(dataset, preset, kind, ends, edge, n_rows):
    at = np.linspace(*ends, 24)
    table = qbf.fit_frontier("xinput", "yprod", at, dataset("post"), kind, preset=preset).summary()
    assert table["n_effective"].iloc[edge] == n_rows
    assert np.isfinite(table[ENDS]).all(axis=None)
    assert (table["r_hat"] < 1.01).all()
    assert (table["ess_bulk"] > 400).all()
    assert table["divergences"].sum(skipna=False) < 0.001 * 4000 * len(at)
