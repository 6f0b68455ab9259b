"""The closed forms, against the integrals that define them."""

import numpy as np
import pytest
from scipy import integrate, stats

from qbf_jax.stochastic.density import LEAST_NOISE, derivatives, of_row
from qbf_jax.stochastic.outcomes import Conditional

# The law, the residual, sigma_u, sigma_v and mu / sigma_u. Some lie far in a tail.
CASES = [
    ("half-normal", -0.4, 0.5, 0.2, 0),
    ("half-normal", 0.3, 0.5, 0.2, 0),
    ("half-normal", 6.0, 1.0, 0.2, 0),
    ("half-normal", -3.0, 0.5, 0.05, 0),
    ("exponential", -0.9, 0.3, 0.2, 0),
    ("exponential", 0.5, 0.3, 0.2, 0),
    ("exponential", -0.2, 0.004, 0.3, 0),
    ("truncated-normal", -0.5, 0.3, 0.2, 1.5),
    ("truncated-normal", 0.2, 0.3, 0.2, -2.0),
    ("truncated-normal", -1.0, 8.0, 0.2, -25.0),
]


@pytest.mark.parametrize(("law", "residual", "scale", "noise", "ratio"), CASES)
def test_density_scores_and_intervals_by_integration(law, residual, scale, noise, ratio):
    inefficiency = stats.truncnorm(-ratio, np.inf, ratio * scale, scale)
    if law == "exponential":
        inefficiency = stats.expon(scale=scale)
    u = np.append(0, np.geomspace(1e-8, 8, 160_000))
    joint = inefficiency.logpdf(u) + stats.norm.logpdf(residual + u, scale=noise)
    weights = np.exp(joint - joint.max())
    mass = integrate.cumulative_simpson(weights, x=u, initial=0)

    log_noise = np.log(noise**2 - LEAST_NOISE**2) / 2
    arguments = np.array([[residual, np.log(scale), log_noise, np.arcsinh(ratio)]])
    value = derivatives(of_row, law == "exponential", arguments)[0][0]
    assert value == pytest.approx(joint.max() + np.log(mass[-1]), abs=1e-7)
    given = Conditional.given(np.array([residual]), law, np.array([scale]), noise, ratio)
    mean = integrate.simpson(weights * np.exp(-u), x=u) / mass[-1]
    assert given.mean_score()[0] == pytest.approx(mean, 1e-7)
    for probability in (0.025, 0.975):
        below = np.interp(-np.log(given.score_quantile(probability)[0]), u, mass / mass[-1])
        assert 1 - below == pytest.approx(probability, abs=1e-5)


@pytest.mark.parametrize("exponential", [False, True])
def test_derivatives_by_finite_differences(exponential):
    arguments = np.random.default_rng(0).normal(0, [2, 1, 1, 1], (600, 4))
    arguments[:100, 3] = 0  # where the formula changes branch
    _, gradients, hessians = derivatives(of_row, exponential, arguments)
    for place, step in enumerate(1e-5 * np.eye(4)):
        up, down = (derivatives(of_row, exponential, arguments + sign * step) for sign in (1, -1))
        np.testing.assert_allclose((up[0] - down[0]) / 2e-5, gradients[:, place], 1e-5, 1e-5)
        np.testing.assert_allclose((up[1] - down[1]) / 2e-5, hessians[:, place], 1e-4, 1e-4)
