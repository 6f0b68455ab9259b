"""The law, the paths and their derivatives, against SciPy and brute force."""

from functools import partial
from itertools import product

import jax
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import stats

from qbf_jax.smooth.likelihood import law
from qbf_jax.smooth.likelihood.arrays import Parameters, Rows
from qbf_jax.smooth.likelihood.lasting import make_firms
from qbf_jax.smooth.likelihood.paths import path_log_likelihood, transitions
from qbf_jax.smooth.sampler.inefficiency import Setting, draw_residuals, draw_units
from tests.seeds import chain_rng

NODES = law.USUAL_NODES.with_atom()


def law_of(rho, kappa, efficient_share=0.0, nodes=NODES):
    return law.node_law(nodes, *np.array([rho, kappa, efficient_share]))


def density(rho, kappa, residual, noise, nodes=NODES):
    """Of inefficiency with a mean of 1, plus noise."""
    weight, mean, _ = law_of(rho, kappa, nodes=nodes)
    variance = np.full_like(residual, (noise * mean) ** 2)
    return mean * weight @ law.node_densities(nodes, residual * mean, variance, np.ones(1))


@pytest.mark.parametrize(
    ("nodes", "error"), [(NODES, 0.045), (law.FINE_NODES, 0.045), (law.COARSE_NODES, 0.06)]
)
@pytest.mark.parametrize(("rho", "kappa"), [(1.0, 1.0), (1.0, 2.0), (3.0, 1.0), (1.5, 1.5)])
def test_the_mixture_is_close_to_the_generalised_gamma_law(rho, kappa, nodes, error):
    grid = np.linspace(-1, 16, 85001)
    cdf = np.cumsum(density(rho, kappa, grid, 0, nodes)) * 0.0002
    exact = stats.gengamma(rho / kappa, kappa)
    assert cdf[-1] == pytest.approx(1, abs=1e-3)
    assert np.abs(cdf - exact.cdf(grid * exact.mean())).max() < error


def test_noise_is_convolved_exactly():
    grid, at = np.linspace(-1, 16, 34001), np.array([-0.3, 0.0, 0.4, 2.0])
    expected = stats.norm(at[:, None], 0.3).pdf(grid) @ density(1.2, 1.6, grid, 0) * 0.0005
    np.testing.assert_allclose(density(1.2, 1.6, at, 0.3), expected, rtol=1e-5)


def path_arguments():
    rng = np.random.default_rng(0)
    weight = law_of(1.3, 1.5, 0.2).weight
    return weight, transitions(weight, np.array([0.8, 0.3])), *rng.uniform(0.1, 1, (4, 3, 2))


def test_the_forward_algorithm_sums_over_every_path(float64):
    weight, steps, residual, variance, usual, outlying = given = path_arguments()
    spread = np.sqrt(variance[..., None] + NODES.widths**2)
    seen = usual[..., None] * stats.norm(NODES.centres, spread).pdf(residual[..., None])
    seen += outlying[..., None]
    total = sum(
        weight[a] * steps[0, a, b] * steps[1, b, c] * seen[0, :, a] * seen[1, :, b] * seen[2, :, c]
        for a, b, c in product(range(len(weight)), repeat=3)
    )
    np.testing.assert_allclose(
        jax.jit(partial(path_log_likelihood, NODES))(*given), np.log(total), rtol=1e-9
    )


def test_the_written_derivatives_are_the_true_ones(float64):
    weight, _, residual, variance, *_ = given = path_arguments()
    check_grads(jax.jit(partial(path_log_likelihood, NODES)), given, 1, ["rev"], eps=1e-6)
    check_grads(
        jax.jit(partial(law.mixture_density, NODES)),
        (weight, residual[0], variance[0]),
        1,
        eps=1e-6,
    )


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_a_step_keeps_the_law_and_has_its_correlation(correlation):
    weight = law_of(1.0, 2.0, nodes=law.USUAL_NODES).weight
    step = transitions(weight, np.array(correlation))
    score = stats.norm.ppf(np.minimum(np.cumsum(weight) - weight / 2, 1 - 1e-9))
    np.testing.assert_allclose(weight @ step, weight, atol=0.006)
    assert (weight * score) @ step @ score / (weight @ score**2) == pytest.approx(
        correlation, abs=0.03
    )


def known_setting(height, gaps, **values):
    """Rows under a frontier of zero, and 200 draws of parameters that are known."""
    none, gaps = np.zeros((1, len(height))), np.array(gaps)
    rows = Rows(none, none, none, height, *[none[0]] * 3, np.ones(len(height)), gaps, gaps)
    usual = {"rho": 1, "kappa": 1, "inefficiency": 1, "noise": 0.5, "persistence": 0.8}
    usual |= {"outlier_share": 1e-6, "lasting_rho": 1, "slopes": [0], "weights": [0]}
    found = (np.array([(usual | values).get(name, 0)] * 200, float) for name in Parameters._fields)
    firms = make_firms(rows, np.zeros(1)) if "lasting_sd" in values else None
    return Setting(rows, firms, NODES, 0, 0), Parameters(*found)


def exponential_paths(rng, firms, gaps):
    times = np.cumsum([0, *gaps])
    latent = rng.multivariate_normal(0 * times, 0.8 ** np.abs(times[:, None] - times), firms)
    return stats.expon.ppf(stats.norm.cdf(latent.T.ravel()))


def assert_calibrated(draws, truth):
    """These samples are off by up to 0.03. The draws add a standard error of 0.003."""
    ranks = np.mean(draws < truth, axis=0)
    np.testing.assert_allclose(np.quantile(ranks, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.045)


@pytest.mark.parametrize("gaps", [[], [1.0, 2.0]])
def test_draws_of_inefficiency_are_calibrated(gaps):
    """On data simulated without the nodes, with the parameters known."""
    rng = np.random.default_rng(1)
    truth = exponential_paths(rng, 1500, gaps)
    height = rng.normal(0, 0.5, len(truth)) - truth
    known = known_setting(height, gaps)
    assert_calibrated(draw_units(*known, chain_rng()).inefficiency, truth)
    assert stats.ks_2samp(draw_residuals(*known, chain_rng()).ravel(), -height).statistic < 0.05


def test_the_chance_of_being_exactly_efficient_is_bayes_rule():
    residual = np.linspace(-1, 2, 400)
    known = known_setting(-residual, [], efficient_share=0.3, inefficiency=0.7)
    found = np.mean(draw_units(*known, chain_rng()).inefficiency == 0, axis=0)
    on_it = 0.3 * stats.norm(0, 0.5).pdf(residual)
    off_it = 0.7 * stats.exponnorm(2, 0, 0.5).pdf(residual)
    errors = (found - on_it / (on_it + off_it)).reshape(10, -1).mean(axis=1)
    assert np.abs(errors).max() < 0.03


def test_both_parts_of_inefficiency_are_calibrated_beside_lasting_differences():
    rng, gaps, firms = np.random.default_rng(2), [1.0, 2.0], 1200
    lasting, passing = np.abs(rng.normal(0, 2, firms)), exponential_paths(rng, firms, gaps)
    height = (
        np.tile(rng.normal(0, 0.8, firms) - lasting, 3) + rng.normal(0, 0.5, 3 * firms) - passing
    )
    variance = stats.halfnorm(scale=2).var()
    total = variance + 0.8**2
    known = known_setting(height, gaps, lasting_sd=total**0.5, lasting_share=variance / total)
    found = draw_units(*known, chain_rng())
    assert_calibrated(found.lasting, lasting)
    assert_calibrated(found.inefficiency, np.tile(lasting, 3) + passing)
    assert stats.ks_2samp(draw_residuals(*known, chain_rng()).ravel(), -height).statistic < 0.06


def test_a_firms_likelihood_integrates_its_lasting_term_out():
    """With next to no inefficiency, a firm's rows are jointly normal."""
    rng = np.random.default_rng(3)
    exact = stats.multivariate_normal(np.zeros(3), 0.25 * np.eye(3) + 1.2**2, seed=rng)
    height = exact.rvs(20)
    tiny = {"inefficiency": 1e-3, "lasting_share": 1e-6, "outlier_share": 1e-9}
    known = known_setting(height.T.ravel(), [1.0, 1.0], lasting_sd=1.2, **tiny)
    found = draw_units(*known, chain_rng()).log_likelihood
    np.testing.assert_allclose(found, np.tile(exact.logpdf(height), (200, 1)), atol=0.02)
