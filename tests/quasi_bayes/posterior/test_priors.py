import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro.distributions.transforms import AffineTransform, ExpTransform
from scipy import stats

ENDS = ["lower", "estimate", "upper"]


def brute_force(y, k_max, log_prior):
    """Quantiles and moments of the full likelihood's posterior, on a plain grid in (q, xi)."""
    top = np.sort(y)[::-1][1:k_max]
    q = top[0] + np.linspace(0, 1.5, 3001)[1:, None] ** 2
    xi = np.linspace(-1 / 0.7, -1 / 6, 1200)
    rho, log_d = -1 / xi, np.log(q - top)
    log_density = (k_max - 2) * np.log(rho) + (rho - 1) * log_d.sum(axis=1, keepdims=True)
    log_density += rho * (log_d[:, :1] - k_max * log_d[:, -1:]) + log_prior(q, xi)
    density = np.exp(log_density - log_density.max()).sum(axis=1)
    mass = density * np.gradient(q[:, 0])
    mass /= mass.sum()
    quantiles = np.interp([0.025, 0.5, 0.975], np.cumsum(mass) - mass / 2, q[:, 0])
    return [*quantiles, mass @ q[:, 0], q[density.argmax(), 0]]


def default_prior(q, xi):
    return stats.lognorm(0.55, scale=0.5).logpdf(-xi)


BY_HAND = dist.TransformedDistribution(
    dist.Normal(np.log(0.5), 0.55), [ExpTransform(), AffineTransform(0.0, -1.0)]
)


@pytest.mark.parametrize(
    ("options", "log_prior"),
    [
        ({}, default_prior),
        ({"xi_prior": BY_HAND, "xi_bounds": (-1 / 0.7, -1 / 6)}, default_prior),
        ({"xi_prior": dist.Uniform(-0.8, -0.3)}, lambda q, xi: stats.uniform(-0.8, 0.5).logpdf(xi)),
        ({"xi_prior": dist.Normal(-0.6, 0.02)}, lambda q, xi: stats.norm(-0.6, 0.02).logpdf(xi)),
        (
            {"frontier_prior": dist.Normal(2.1, 0.05)},
            lambda q, xi: default_prior(q, xi) + stats.norm(2.1, 0.05).logpdf(q),
        ),
        (
            {"frontier_prior": dist.Uniform(2.0, 2.2)},
            lambda q, xi: default_prior(q, xi) + stats.uniform(2, 0.2).logpdf(q),
        ),
    ],
)
def test_posterior_matches_brute_force(quick, firms, options, log_prior):
    found = quick("x", "y", 4, firms, **{"xi_prior": "separate"} | options).summary().iloc[0]
    expected = brute_force(firms["y"][firms["x"] <= 4], found["k_max"], log_prior)
    tolerance = 0.01 * (found["upper"] - found["lower"])
    np.testing.assert_allclose(list(found[[*ENDS, "mean", "mode"]]), expected, atol=tolerance)


def test_a_batched_prior_goes_point_by_point(quick, firms):
    centres = np.array([1.5, 2.1])
    together = quick("x", "y", [2, 4], firms, frontier_prior=dist.Normal(centres, 0.05)).summary()
    for i, at in enumerate([2, 4]):
        alone = quick("x", "y", at, firms, frontier_prior=dist.Normal(centres[i], 0.05)).summary()
        np.testing.assert_allclose(alone[ENDS].iloc[0], together[ENDS].iloc[i], equal_nan=False)


def test_a_prior_below_the_data_is_a_status(quick, firms):
    table = quick("x", "y", [1, 5], firms, frontier_prior=dist.Uniform(0, 1.5)).summary()
    assert table["status"].tolist() == ["ok", "prior_conflict"]


def test_the_separate_prior_grows_with_the_inputs(quick, firms):
    one, three = (
        quick(firms[["x"] * p].to_numpy(), firms["y"], [4] * p, xi_prior="separate").summary()
        for p in (1, 3)
    )
    assert three["xi"][0] > one["xi"][0] + 0.02


def test_a_fixed_xi_stays_fixed(quick, firms):
    table = quick("x", "y", 4, firms, xi_prior=-0.5).summary()
    np.testing.assert_allclose(table[["xi", "xi_lower", "xi_upper"]], -0.5)
