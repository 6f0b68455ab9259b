import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS, Predictive
from scipy import integrate, stats

from qbf_jax import ExtremeQuantiles, InputError

CASES = json.loads((Path(__file__).parents[2] / "reference" / "density.json").read_text())
KEY = jax.random.key(0)


def of_case(case, integral="reduced", xi=None):
    xi = case["xi"] if xi is None else xi
    return ExtremeQuantiles(xi, case["k0"], case["mk0"], case["ranks"], integral)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("integral", "field"), [("reduced", "log_prob"), ("grid", "log_prob_grid")]
)
def test_reference_values(float64, case, integral, field):
    found = jax.jit(of_case(case, integral).log_prob)(jnp.array(case["u"]))
    assert found == pytest.approx(case[field], abs=1e-8, rel=0)


@pytest.mark.parametrize(
    ("integral", "field"), [("reduced", "log_prob"), ("grid", "log_prob_grid")]
)
def test_all_the_reference_values_as_one_batch_with_own_ranks(float64, integral, field):
    xi, k0, mk0, ranks = ([case[name] for case in CASES] for name in ("xi", "k0", "mk0", "ranks"))
    law = ExtremeQuantiles(xi, k0, mk0, ranks, integral)
    u = np.array([[*case["u"], *[np.nan] * 200][: law.event_shape[0]] for case in CASES])
    assert np.isnan(u).any()
    found = jax.jit(lambda d: d.log_prob(u))(law)
    np.testing.assert_allclose(found, [case[field] for case in CASES], atol=1e-8, rtol=0)
    assert law.support(u).all()


def test_own_ranks_sample_as_each_would_alone():
    members = [(2, 7, [8, 9, 20]), (5, 10, [14])]
    sample = jax.jit(lambda law, key: law.sample(key, (2000,)))
    draws = sample(ExtremeQuantiles(-0.5, *zip(*members, strict=True)), KEY)
    for point, ranks in enumerate(members):
        alone = sample(ExtremeQuantiles(-0.5, *ranks), jax.random.key(1))
        assert stats.ks_2samp(draws[:, point, -1], alone[:, -1]).pvalue > 1e-5


@pytest.mark.parametrize("case", CASES)
def test_float32_is_close(case):
    found = jax.jit(of_case(case).log_prob)(jnp.array(case["u"]))
    assert found.dtype == jnp.float32
    assert found == pytest.approx(case["log_prob"], abs=5e-3)


@pytest.mark.parametrize("case", CASES[:3])
@pytest.mark.parametrize("integral", ["reduced", "grid"])
def test_gradients_match_finite_differences_of_the_smooth_density(float64, case, integral):
    def at(shift_and_xi, integral):
        shift, xi = shift_and_xi
        return of_case(case, integral, xi).log_prob(jnp.array(case["u"]) + shift)

    place, smooth = jnp.array([0.0, case["xi"]]), jax.jit(lambda p: at(p, "reduced"))
    differences = [(smooth(place + h) - smooth(place - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    gradient = jax.jit(jax.grad(lambda p: at(p, integral)))(place)
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(("xi", "rank"), [(-0.5, 8), (-0.3, 11), (-0.9, 8)])
def test_one_rank_integrates_to_one_and_agrees_with_its_samples(float64, xi, rank):
    law, log_excess = ExtremeQuantiles(xi, 2, 7, [rank]), np.linspace(-14, 12, 3000)
    u = 1 + np.exp(log_excess)
    density = np.exp(jax.jit(law.log_prob)(u[:, None]) + log_excess)
    cumulative = integrate.cumulative_trapezoid(density, log_excess, initial=0)
    assert cumulative[-1] == pytest.approx(1, abs=1e-6)
    draws = law.sample(KEY, (20_000,))[:, 0]
    assert stats.kstest(draws, lambda v: np.interp(v, u, cumulative)).pvalue > 1e-5


@pytest.mark.parametrize("ranks", [[8, 9], [9, 13]])
def test_two_ranks_integrate_to_one_and_agree_with_their_samples(float64, ranks):
    law = ExtremeQuantiles(-0.5, 2, 7, ranks)
    a, b = np.meshgrid(np.linspace(-10, 8, 110), np.linspace(-18, 8, 150))
    u = np.stack([1 + np.exp(a), 1 + np.exp(a) + np.exp(b)], axis=-1)
    mass = np.exp(jax.jit(law.log_prob)(u) + a + b) * (a[0, 1] - a[0, 0]) * (b[1, 0] - b[0, 0])
    assert mass.sum() == pytest.approx(1, abs=1e-5)
    gaps = np.log(np.diff(law.sample(KEY, (40_000,))))
    assert np.sum(mass * b) == pytest.approx(gaps.mean(), abs=4 * gaps.std() / 200)


@pytest.mark.parametrize("integral", ["reduced", "grid"])
def test_support_allows_ties_and_excludes_the_rest(integral):
    law = ExtremeQuantiles(-0.5, 2, 7, [8, 9], integral, validate_args=False)
    u = jnp.array([[2.0, 2.0], [0.9, 2.0], [3.0, 2.0], [2.0, jnp.nan]])
    assert law.support(u).tolist() == [True, False, False, False]
    values = jax.jit(law.log_prob)(u)
    assert np.isfinite(values[0])
    assert np.all(values[1:] == -np.inf)


def test_batches_survive_jit_and_vmap():
    xi = jnp.array([-0.3, -0.5, -0.9])
    law = jax.vmap(lambda one: ExtremeQuantiles(one, 2, 7, [8, 10]))(xi)
    draws = jax.jit(lambda d: d.sample(KEY, (4,)))(law)
    assert (law.batch_shape, law.event_shape, draws.shape) == ((3,), (2,), (4, 3, 2))
    singly = jax.jit(lambda one, u: ExtremeQuantiles(one, 2, 7, [8, 10]).log_prob(u))
    expected = np.transpose([singly(xi[i], draws[:, i]) for i in range(3)])
    np.testing.assert_allclose(jax.jit(law.log_prob)(draws), expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("integral", ["reduced", "grid"])
def test_stock_nuts_mixes_in_a_users_model(integral):
    def model(u=None):
        xi = numpyro.sample("xi", dist.Uniform(-1, -0.2))
        with numpyro.plate("samples", 3):
            numpyro.sample("u", ExtremeQuantiles(xi, 2, 7, range(8, 41), integral), obs=u)

    @jax.jit  # One program, where NumPyro's start would compile a hundred small ones.
    def simulate_and_fit(key):
        u = Predictive(model, {"xi": jnp.array([-0.5])})(key)["u"][0]
        mcmc = MCMC(NUTS(model), num_warmup=150, num_samples=800, progress_bar=False)
        mcmc.run(key, u)
        return u, mcmc.get_samples()["xi"]

    u, xi = map(np.asarray, simulate_and_fit(KEY))
    assert u.shape == (3, 33)
    assert effective_sample_size(xi[None]) > 80
    assert abs(xi.mean() + 0.5) < 4 * xi.std()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0.1, 2, 7, [8]), "negative"),
        ((-0.5, 0, 7, [8]), "k0"),
        ((-0.5, 7, 7, [8]), "mk0"),
        ((-0.5, 2, 7, [7, 8]), "start above"),
        ((-0.5, 2, 7, [9, 8]), "increase"),
        ((-0.5, 2, 7, [8.5]), "whole"),
        ((-0.5, 2, 7, [8], "gird"), "Did you mean 'grid'"),
    ],
)
def test_bad_parameters(arguments, cause):
    with pytest.raises(InputError, match=cause):
        ExtremeQuantiles(*arguments)
