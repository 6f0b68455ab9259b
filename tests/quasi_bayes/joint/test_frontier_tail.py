"""The distribution of a row above the threshold, against SciPy and the formula as it is written."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.distributions import biject_to
from scipy import integrate, stats

from qbf_jax import FrontierTail, InputError

NAMES = ("frontier", "threshold", "xi", "kappa", "blur", "outlier_share")
CASES = {
    "sharp": (9.0, 6.0, -0.5, 0.0, 0.0, 0.0),
    "blurred": (9.0, 6.0, -1.0, 0.0, 0.01, 0.0),
    "crowded at the edge": (9.0, 6.0, -2.5, 0.05, 0.002, 0.0),
    "everything": (9e6, 8e6, -0.3, 4.0, 0.02, 0.05),
    "sharp with outliers": (0.9, 0.6, -0.8, 30.0, 0.0, 0.01),
    "cost": (6.0, 9.0, -0.7, 1.5, 0.01, 0.02),
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
LEVELS = np.array([1e-4, 0.01, 0.3, 0.6, 0.9, 0.97])


def tail_of(parameters, like=None):
    frontier, threshold = (like or parameters)[:2]
    return FrontierTail(*parameters, "output" if frontier > threshold else "input")


def plain_cdf(value, frontier, threshold, xi, kappa, blur, share):
    def mass(depth):
        soft = blur * np.logaddexp(0, depth / blur) if blur else np.maximum(depth, 0)
        return -np.expm1(-kappa * soft) if kappa else soft

    gap, excess = np.abs(np.log(frontier / threshold)), np.abs(np.log(value / threshold))
    beyond = (1 - share) * (mass(gap - excess) / mass(gap)) ** (-1 / xi)
    beyond += share * stats.lomax.sf(excess, 2, scale=3 * gap)
    return 1 - beyond if frontier > threshold else beyond


@pytest.mark.parametrize("xi", [-0.3, -1.0, -2.0])
def test_a_sharp_power_law_is_a_generalised_pareto_distribution_in_logs(float64, xi):
    tail, values = FrontierTail(9.0, 6.0, xi, 0.0, 0.0, 0.0), np.array([5, 6.01, 7, 8.99, 9.01])
    exact = stats.genpareto(xi, np.log(6), -xi * np.log(9 / 6))
    np.testing.assert_allclose(tail.log_prob(values), exact.logpdf(np.log(values)) - np.log(values))
    np.testing.assert_allclose(tail.cdf(values), exact.cdf(np.log(values)))
    levels = np.array([0, *LEVELS, 1])
    np.testing.assert_allclose(tail.icdf(levels), np.exp(exact.ppf(levels)))


@every_case
def test_the_quantiles_and_the_cdf_follow_the_formula(float64, case):
    tail = tail_of(case)
    values = np.asarray(tail.icdf(LEVELS))
    np.testing.assert_allclose(plain_cdf(values, *case), LEVELS, rtol=1e-8)
    np.testing.assert_allclose(tail.cdf(values), LEVELS, rtol=1e-8)


@every_case
def test_the_density_integrates_to_the_cdf(float64, case):
    tail = tail_of(case)
    ends, log_prob = np.log(tail.icdf(LEVELS)), jax.jit(tail.log_prob)
    for low, high, mass in zip(ends, ends[1:], np.diff(LEVELS), strict=False):
        found = integrate.quad(lambda z: np.exp(log_prob(np.exp(z)) + z), low, high, limit=200)[0]
        assert found == pytest.approx(mass, rel=1e-6)


@pytest.mark.slow
@every_case
def test_draws_follow_the_formula(case):
    tail = tail_of(case)
    draws = tail.sample(jax.random.key(0), (50_000,))
    assert np.all(tail.support(draws)) and np.isfinite(tail.log_prob(draws)).all()
    assert stats.kstest(np.asarray(draws, float), plain_cdf, case).pvalue > 1e-5


@pytest.mark.parametrize("frontier", [0.9, 0.1])
@pytest.mark.parametrize("share", [0.0, 0.9])
def test_draws_that_crowd_a_sharp_edge_or_lie_far_out_keep_a_density(frontier, share):
    tail = tail_of((frontier, 0.3, -5.0, 0.0, 0.0, share))
    assert np.isfinite(tail.log_prob(tail.sample(jax.random.key(0), (50_000,)))).all()


@pytest.mark.slow
@pytest.mark.parametrize("case", [CASES[name] for name in ("sharp", "everything", "cost")])
@pytest.mark.parametrize("method", ["log_prob", "cdf", "icdf"])
def test_gradients_match_finite_differences(float64, case, method):
    """From above, since several parameters stand at zero."""
    given = LEVELS[1:] if method == "icdf" else tail_of(case).icdf(LEVELS[1:])

    def evaluate(parameters):
        found = getattr(tail_of(parameters, case), method)(given)
        return jnp.log(found) if method == "icdf" else found

    point, evaluate = jnp.array(case), jax.jit(evaluate)
    found = jax.jit(jax.jacrev(evaluate))(point)
    for place, name in enumerate(NAMES):
        size = abs(case[place]) or 1
        here, near, far = (evaluate(point.at[place].add(n * 1e-7 * size)) for n in range(3))
        expected = (4 * near - 3 * here - far) / 2e-7
        np.testing.assert_allclose(found[:, place] * size, expected, 1e-4, 1e-5, err_msg=name)


@pytest.mark.slow
@every_case
def test_float32_agrees_with_float64(case):
    def value_and_slopes(parameters, values):
        def total(logs):
            return tail_of(parameters * jnp.exp(logs), case).log_prob(values).sum()

        return jax.value_and_grad(total)(0 * parameters)

    given = np.float32(case), np.asarray(tail_of(case).icdf(LEVELS[1:]))
    single = jax.jit(value_and_slopes)(*given)
    with jax.enable_x64(True):
        double = jax.jit(value_and_slopes)(*(one.astype(float) for one in given))
    assert single[0].dtype == np.float32
    for found, expected in zip(single, double, strict=True):
        np.testing.assert_allclose(found, expected, rtol=2e-3, atol=2e-3)


def test_float32_keeps_the_density_far_beyond_the_blur():
    """There the tail is exponential, with the scale blur / rho."""
    values = np.float32([7.5, 8, 9])
    found = FrontierTail(7.0, 6.0, -1e7, blur=1e-8, outlier_share=0.0).log_prob(values)
    expected = stats.expon.logpdf(np.log(values / 7), scale=0.1) - np.log(values)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_tiny_rho_cannot_stretch_the_blur_over_the_rows():
    """Chains that started under the threshold would stay there."""
    tail = FrontierTail(5.0, 6.0, -(10.0 ** np.arange(10)), blur=0.2, outlier_share=0.005)
    assert np.all(tail.log_prob(7.0) < -20)


@pytest.mark.parametrize("share", [0.0, 0.005])
@pytest.mark.parametrize("orientation", ["output", "input"])
def test_the_gradient_leads_back_from_the_wrong_side_of_the_threshold(orientation, share):
    """A blur as wide as the rows' spread must not explain them without a frontier."""
    is_cost = orientation == "input"
    frontiers = jnp.array([6.0, 6.001, 7, 1e6] if is_cost else [-1e3, 0, 1e-3, 5, 5.999, 6])

    def log_prob(frontier):
        tail = FrontierTail(frontier, 6.0, -0.8, 1.0, 0.2, share, orientation)
        return tail.log_prob(5.0 if is_cost else 7.0)

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(log_prob)))(frontiers)
    assert np.isfinite(values).all() and np.all(values < log_prob(4.5 if is_cost else 8.0) - 10)
    assert np.isfinite(slopes).all() and np.all(slopes < 0 if is_cost else slopes > 0)


@pytest.mark.parametrize(
    ("change", "value"),
    [({}, v) for v in (5.9, 0.0, -1.0, 9.5, np.inf, np.nan)]
    + [({name: bad}, 7.0) for name, bad in zip(NAMES[2:], (0.1, -1.0, -0.1, 1.5), strict=True)],
)
def test_what_is_impossible_has_no_density_and_no_gradient(change, value):
    def log_prob(parameters):
        return FrontierTail(**parameters, validate_args=False).log_prob(value)

    parameters = dict(zip(NAMES, CASES["sharp"], strict=True)) | change
    found, slopes = jax.jit(jax.value_and_grad(log_prob))(parameters)
    assert found == -np.inf and all(slope == 0 for slope in slopes.values())


def test_batches_survive_jit_and_vmap():
    frontiers, xi = jnp.array([7.0, 8.0, 9.0]), jnp.array([[-0.5], [-1.0]])
    whole = FrontierTail(frontiers, 6.0, xi)
    mapped = jax.vmap(lambda row: FrontierTail(frontiers, 6.0, row))(xi)
    draws = jax.jit(lambda tail: tail.sample(jax.random.key(0), (4,)))(mapped)
    assert whole.batch_shape == mapped.batch_shape == (2, 3) and draws.shape == (4, 2, 3)
    assert len(np.unique(draws)) == draws.size
    np.testing.assert_allclose(mapped.log_prob(draws), whole.log_prob(draws), atol=1e-5)
    alone = FrontierTail(8.0, 6.0, -1.0, blur=0.01 * np.log(8 / 6)).log_prob(draws[:, 1, 1])
    np.testing.assert_allclose(whole.log_prob(draws)[:, 1, 1], alone, atol=1e-4)


@pytest.mark.parametrize("name", ["blurred", "cost"])
def test_it_can_be_a_latent_site(name):
    tail = tail_of(CASES[name])
    assert np.isfinite(tail.log_prob(biject_to(tail.support)(jnp.linspace(-5, 5, 7)))).all()


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="xi must be negative"):
        FrontierTail(9.0, 6.0, 0.5)
    with pytest.raises(InputError, match="orientation must be one of"):
        FrontierTail(9.0, 6.0, -0.5, orientation="cost")
