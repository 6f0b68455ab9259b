"""The law, the paths and their derivatives, against SciPy and brute force."""

from itertools import product

import jax
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import stats

from qbf_jax.smooth import law
from qbf_jax.smooth.density import Parameters, Rows
from qbf_jax.smooth.paths import path_log_likelihood, transitions
from qbf_jax.smooth.units import draw_residuals, draw_units


def density(rho, kappa, residual, noise):
    """Of inefficiency with a mean of 1, plus noise."""
    weight, mean = law.node_weights(np.array(rho), np.array(kappa))
    variance = np.full_like(residual, (noise * mean) ** 2)
    return mean * weight @ law.node_terms(residual * mean, variance)[0]


@pytest.mark.parametrize(("rho", "kappa"), [(1.0, 1.0), (1.0, 2.0), (3.0, 1.0), (1.5, 1.5)])
def test_the_mixture_is_close_to_the_generalised_gamma_law(rho, kappa):
    grid = np.linspace(-1, 16, 17001)
    cdf = np.cumsum(density(rho, kappa, grid, 0)) * 0.001
    exact = stats.gengamma(rho / kappa, kappa)
    assert cdf[-1] == pytest.approx(1, abs=1e-3)
    assert np.abs(cdf - exact.cdf(grid * exact.mean())).max() < 0.045


def test_noise_is_convolved_exactly():
    grid, at = np.linspace(-1, 16, 34001), np.array([-0.3, 0.0, 0.4, 2.0])
    expected = stats.norm(at[:, None], 0.3).pdf(grid) @ density(1.2, 1.6, grid, 0) * 0.0005
    np.testing.assert_allclose(density(1.2, 1.6, at, 0.3), expected, rtol=1e-5)


def path_arguments():
    rng = np.random.default_rng(0)
    weight = law.node_weights(np.array(1.3), np.array(1.5))[0]
    return weight, transitions(weight, np.array([0.8, 0.3])), *rng.uniform(0.1, 1, (4, 3, 2))


def test_the_forward_algorithm_sums_over_every_path(float64):
    weight, steps, residual, variance, usual, stray = given = path_arguments()
    spread = np.sqrt(variance[..., None] + law.WIDTHS**2)
    seen = usual[..., None] * stats.norm(law.CENTRES, spread).pdf(residual[..., None])
    seen += stray[..., None]
    total = sum(
        weight[a] * steps[0, a, b] * steps[1, b, c] * seen[0, :, a] * seen[1, :, b] * seen[2, :, c]
        for a, b, c in product(range(law.NODES), repeat=3)
    )
    np.testing.assert_allclose(jax.jit(path_log_likelihood)(*given), np.log(total), rtol=1e-9)


def test_the_written_derivatives_are_the_true_ones(float64):
    weight, _, residual, variance, *_ = given = path_arguments()
    check_grads(jax.jit(path_log_likelihood), given, 1, ["rev"], eps=1e-6)
    check_grads(jax.jit(law.mixture_density), (weight, residual[0], variance[0]), 1, eps=1e-6)


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_a_step_keeps_the_law_and_has_its_correlation(correlation):
    weight = law.node_weights(np.array(1.0), np.array(2.0))[0]
    step = transitions(weight, np.array(correlation))
    score = stats.norm.ppf(np.minimum(np.cumsum(weight) - weight / 2, 1 - 1e-9))
    np.testing.assert_allclose(weight @ step, weight, atol=0.006)
    assert (weight * score) @ step @ score / (weight @ score**2) == pytest.approx(
        correlation, abs=0.03
    )


@pytest.mark.parametrize("gaps", [[], [1.0, 2.0]])
def test_draws_of_inefficiency_are_calibrated(gaps):
    """On data simulated without the nodes, with the parameters known."""
    rng, firms, periods = np.random.default_rng(1), 1500, len(gaps) + 1
    times = np.cumsum([0, *gaps])
    latent = rng.multivariate_normal(0 * times, 0.8 ** np.abs(times[:, None] - times), firms)
    truth = stats.expon.ppf(stats.norm.cdf(latent.T.ravel()))
    size, gaps = firms * periods, np.array(gaps)
    height, none = rng.normal(0, 0.5, size) - truth, np.zeros((1, size))
    rows = Rows(none, none, height, none[0], np.ones(size), gaps, gaps)
    values = 0, 1, 1, 1, 0.5, 1e-6, 0.8, [0], [0]
    parameters = Parameters(*(np.array([value] * 200, float) for value in values))
    ranks = np.mean(draw_units(rows, parameters, 0, rng).inefficiency < truth, axis=0)
    np.testing.assert_allclose(np.quantile(ranks, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.035)
    assert stats.ks_2samp(draw_residuals(rows, parameters, rng)[0], -height).statistic < 0.05
