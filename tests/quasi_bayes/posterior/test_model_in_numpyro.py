"""`frontier_model` under NumPyro's plates, `Predictive` and SVI."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.infer import SVI, Predictive, Trace_ELBO
from numpyro.infer.autoguide import AutoNormal
from numpyro.infer.util import log_density
from scipy import stats

import qbf_jax as qbf

KEY = jax.random.key(0)
PLACE = {"frontier_coordinate": np.array([0.3, -0.2]), "xi_coordinate": np.array([-0.4, 0.1])}


@pytest.fixture(scope="module")
def halves(firms):
    return qbf.extract_tails("x", "y", 4.0, firms, by=np.arange(1500) % 2)


@pytest.fixture(scope="module")
def overlapping(firms):
    return qbf.extract_tails("x", "y", [3.9, 4.0], firms)


def density(model, place=PLACE):
    return float(jax.jit(lambda: log_density(model, (), {}, place)[0])())


def in_a_plate(tails, size):
    with numpyro.plate("group", size):
        qbf.frontier_model(tails, dist.Normal(2, 1))


def test_a_plate_changes_nothing_and_a_wrong_one_is_refused(halves):
    alone = density(lambda: qbf.frontier_model(halves, dist.Normal(2, 1)))
    assert density(lambda: in_a_plate(halves, 2)) == pytest.approx(alone, rel=1e-6)
    with pytest.raises(qbf.InputError, match="'group' of 3, and its tails have 2"):
        density(lambda: in_a_plate(halves, 3))


def test_the_prior_predictive_follows_the_priors_whatever_the_data(halves):
    draws = Predictive(in_a_plate, num_samples=3000)(KEY, halves, 2)
    assert stats.kstest(draws["frontier"][:, 0], stats.norm(2, 1).cdf).pvalue > 1e-5
    ends = np.log(np.array([0.7, 6]) / 2) / 0.55
    log_rho = stats.truncnorm(*ends, np.log(2), 0.55)
    assert stats.kstest(-np.log(-draws["xi"][:, 1]), log_rho.cdf).pvalue > 1e-5
    assert np.all(draws["simulated_tails"] <= draws["frontier"][..., None])
    allowed = np.asarray(draws["frontier"] > halves.values[:, 1])
    np.testing.assert_array_equal(np.isfinite(draws["frontier_coordinate"]), allowed)
    again = Predictive(in_a_plate, {name: draws[name] for name in PLACE})(KEY, halves, 2)
    np.testing.assert_allclose(again["frontier"][allowed], draws["frontier"][allowed], rtol=1e-3)


@pytest.mark.parametrize("prior", [None, dist.ImproperUniform(dist.constraints.positive, (), ())])
def test_a_flat_prior_says_why_it_has_no_draws(halves, prior):
    with pytest.raises(qbf.InputError, match="frontier_prior is flat or improper"):
        Predictive(qbf.frontier_model, num_samples=2)(KEY, halves, prior)


@pytest.mark.parametrize(("kind", "likelihood"), [("production", "ratio"), ("cost", "full")])
def test_simulated_tails_have_the_papers_law_and_the_observed_scale(firms, kind, likelihood):
    tails = qbf.extract_tails("x", "y", 1.5, firms, kind, likelihood=likelihood)
    simulate = Predictive(qbf.frontier_model, {"frontier_coordinate": np.zeros((3000, 1))})
    draws = simulate(KEY, tails, xi_prior=-0.4, likelihood=likelihood)
    new, frontier = draws["simulated_tails"][:, 0], draws["frontier"][:, 0]
    assert new.shape[1:] == tails.values.shape[1:]
    last = 6 if likelihood == "ratio" else -1
    scale = tails.values[0, 1] - tails.values[0, last]
    np.testing.assert_allclose(new[:, 1] - new[:, last], scale, rtol=1e-4)
    expected = qbf.ExtremeQuantiles(-0.4, 2, 7, [20]).sample(jax.random.key(1), (3000,))[:, 0]
    u = (frontier - new[:, 19]) / (new[:, 1] - new[:, 6])
    assert stats.ks_2samp(u, expected).pvalue > 1e-5


def shared_xi(tails):
    qbf.frontier_model(tails, xi_prior=numpyro.sample("common", dist.Uniform(-1, -0.2)))


def shared_level(tails):
    level = numpyro.sample("common", dist.Normal())
    qbf.frontier_model(tails, dist.Normal(level * jnp.array([1, 2]), 1))


@pytest.mark.parametrize("model", [shared_xi, shared_level])
def test_only_overlapping_points_are_warned_against_sharing(halves, overlapping, model):
    place = PLACE | {"common": jnp.array(-0.5)}
    with pytest.warns(qbf.FrontierWarning, match="overlap.*'common'.*joint_model"):
        density(lambda: model(overlapping), place)
    apart = qbf.Tails.concatenate([overlapping[0], halves[1]])
    assert np.isfinite([density(lambda t=t: model(t), place) for t in (halves, apart)]).all()


def test_overlapping_points_that_share_nothing_get_no_warning(overlapping):
    def model():
        with numpyro.plate("point", 2):
            qbf.frontier_model(overlapping, xi_prior=numpyro.sample("own", dist.Uniform(-1, -0.2)))

    assert np.isfinite(density(model, PLACE | {"own": jnp.full(2, -0.5)}))


def test_a_prior_without_a_variance_leaves_the_gradient_finite(halves):
    def total(scale):
        return log_density(qbf.frontier_model, (halves, dist.StudentT(2.0, 2, scale)), {}, PLACE)[0]

    assert np.isfinite(jax.jit(jax.grad(total))(1.0))


@pytest.mark.parametrize("prior", [None, dist.Normal(2.05, 0.01)])
@pytest.mark.slow
def test_a_mean_field_guide_is_near_the_posterior(quick, firms, halves, prior):
    def model():
        qbf.frontier_model(halves, prior)

    @jax.jit
    def fit(key):
        guide = AutoNormal(model)
        svi = SVI(model, guide, numpyro.optim.ClippedAdam(lambda i: 0.05 * 0.998**i), Trace_ELBO(8))
        params = svi.run(key, 2000, progress_bar=False).params
        return Predictive(model, guide=guide, params=params, num_samples=8000)(key)["frontier"]

    options = {"by": np.arange(1500) % 2, "xi_prior": "separate", "frontier_prior": prior}
    exact = quick("x", "y", 4.0, firms, **options).summary()[["lower", "estimate", "upper"]].T
    errors = np.quantile(fit(KEY), [0.025, 0.5, 0.975], axis=0) - exact
    assert np.all(np.abs(errors) < 0.25 * np.ptp(exact.to_numpy(), axis=0))
