"""A frontier of the user's own, under NumPyro's stock tools."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro import handlers
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS, SVI, Predictive, Trace_ELBO, log_likelihood
from numpyro.infer.autoguide import AutoNormal
from numpyro.infer.util import log_density
from scipy import stats

import qbf_jax as qbf
from qbf_jax import InputError
from qbf_jax.chains.arviz_bridge import import_arviz
from qbf_jax.simulation import DESIGNS

KEY = jax.random.key(0)
TRUTH = {"level": np.log(2), "power": 0.5}


def extract(name, n=400, seed=0, **options):
    x, y, _ = DESIGNS[name].draw(n, seed)
    return qbf.extract_exceedances(x, y, "input" if "cost" in name else "output", **options)


def power_law(best):
    level, power = (numpyro.sample(name, dist.Normal(0, 2)) for name in TRUTH)
    qbf.joint_model(best, jnp.exp(level) * (best.given[:, 0] / 4) ** power)


@partial(jax.jit, static_argnums=0)  # One program, where NumPyro's start would compile a hundred.
def run_nuts(model, best):
    mcmc = MCMC(NUTS(model), num_warmup=300, num_samples=600, progress_bar=False)
    mcmc.run(KEY, best, extra_fields=["diverging"])
    return mcmc.get_samples(), mcmc.get_extra_fields()["diverging"].mean()


@partial(jax.jit, static_argnums=0)
def prior_draw(model, best):
    """The latent sites."""
    trace = handlers.trace(handlers.seed(model, KEY)).get_trace(best)
    latent = (site for site in trace.values() if site["type"] == "sample")
    return {site["name"]: site["value"] for site in latent if not site["is_observed"]}


@partial(jax.jit, static_argnums=0)
def log_joint(model, best, values):
    return log_density(model, (best,), {}, values)[0]


@pytest.fixture(scope="module")
def best():
    return extract("half-normal")


@pytest.fixture(scope="module")
def draws(best):
    found, diverging = run_nuts(power_law, best)
    assert diverging < 0.02
    return jax.tree.map(np.asarray, found)


@pytest.mark.slow
def test_stock_nuts_finds_a_parametric_frontier_from_a_wild_start(draws):
    for name, truth in TRUTH.items():
        assert effective_sample_size(draws[name][None]) > 25
        assert abs(draws[name].mean() - truth) < 3 * draws[name].std() < 0.04


@pytest.mark.parametrize("name", ["half-normal", "cost-half-normal"])
def test_a_frontier_behind_the_threshold_is_led_back_and_meets_no_wall(name):
    best, sign = extract(name), -1 if "cost" in name else 1

    def model(best):
        gap = numpyro.sample("gap", dist.Normal(0, 100))
        qbf.joint_model(best, best.threshold * jnp.exp(sign * gap))

    rest = jax.tree.map(np.zeros_like, prior_draw(model, best))
    slope = jax.grad(lambda gap: log_joint(model, best, rest | {"gap": gap}))
    slopes = jax.jit(jax.vmap(slope))(-np.geomspace(1e-6, 5, 50)) * best.spread / len(best)
    assert np.all((slopes > 0) & (slopes < 100))


@pytest.mark.slow
def test_where_firms_crowd_at_the_frontier_it_lies_well_inside_its_interval():
    def model(best):
        qbf.joint_model(
            best, jnp.exp(numpyro.sample("level", dist.Normal(0, 1))) * best.given[:, 0]
        )

    rng = np.random.default_rng(0)
    x = rng.uniform(1, 5, 400)
    best = qbf.extract_exceedances(x, x * rng.beta(1, 0.3, 400), count=120)
    level = run_nuts(model, best)[0]["level"]
    assert abs(level.mean()) < 0.75 * level.std() < 0.001


@pytest.mark.slow
def test_stock_svi_lands_on_the_same_posterior(best, draws):
    guide = AutoNormal(power_law)
    svi = SVI(power_law, guide, numpyro.optim.ClippedAdam(lambda i: 0.1 * 0.998**i), Trace_ELBO())
    found = jax.jit(lambda: svi.run(KEY, 4000, best, progress_bar=False))()
    assert np.isfinite(found.losses).all()
    for name in TRUTH:
        assert abs(found.params[f"{name}_auto_loc"] - draws[name].mean()) < 2 * draws[name].std()


@pytest.mark.slow
def test_posterior_predictive_firms_look_like_the_real_ones(best, draws):
    predictive = Predictive(handlers.uncondition(power_law), draws)
    simulated = np.asarray(jax.jit(predictive)(KEY, best)["best"])
    assert simulated.shape == (600, len(best)) and np.all(simulated >= np.float32(best.threshold))
    assert stats.kstest(np.mean(simulated < best.values, axis=0), "uniform").statistic < 0.15


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_has_a_term_for_each_firm_and_no_other(best, draws):
    terms = jax.jit(partial(log_likelihood, power_law))(draws, best)
    assert {name: one.shape for name, one in terms.items()} == {"best": (600, len(best))}
    arviz = import_arviz()
    groups = {
        "posterior": {"power": draws["power"][None]},
        "log_likelihood": {"best": np.asarray(terms["best"])[None]},
    }
    data = arviz.from_dict(**groups) if arviz.__version__ < "1" else arviz.from_dict(groups)
    pareto_k = np.asarray(arviz.loo(data, pointwise=True).pareto_k)
    assert pareto_k.shape == (len(best),) and np.mean(pareto_k < 0.7) > 0.9


@pytest.mark.parametrize("name", ["half-normal", "cost-half-normal"])
def test_prior_predictive_firms_follow_the_frontier_that_they_were_given(name):
    best, xi = extract(name), -0.7
    frontier = DESIGNS[name].frontier(best.given)
    model = handlers.uncondition(partial(qbf.joint_model, frontier=frontier, xi=xi))
    found = jax.jit(Predictive(model, num_samples=300))(KEY, best)
    rest = found["best_kappa"], found["best_blur"], 0.005, best.orientation
    levels = jax.jit(qbf.FrontierTail(frontier, best.threshold, xi, *rest).cdf)(found["best"])
    assert stats.kstest(np.ravel(levels), "uniform").pvalue > 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("frontier", [None, 1.5], ids=["the library's", "the user's"])
def test_groups_and_plates_add_up_the_samples_own_densities(frontier):
    model = partial(qbf.joint_model, frontier=frontier)
    samples = [DESIGNS["half-normal"].draw(200, seed) for seed in range(3)]
    x, y, _ = map(np.concatenate, zip(*samples, strict=True))
    alone = [qbf.extract_exceedances(x, y) for x, y, _ in samples]
    grouped = qbf.extract_exceedances(x, y, by=np.arange(600) // 200)
    stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *alone)

    def in_plate(dim, best):
        with numpyro.plate("samples", 3, dim=dim):
            model(best)

    values = prior_draw(model, grouped)
    expected = sum(
        log_joint(model, one, {name: v[code, None] for name, v in values.items()})
        for code, one in enumerate(alone)
    )
    np.testing.assert_allclose(log_joint(model, grouped, values), expected, 1e-4)
    for dim, axis in ((-1, 0), (-2, 1)):
        placed = {name: jnp.expand_dims(v, axis) for name, v in values.items()}
        np.testing.assert_allclose(
            log_joint(partial(in_plate, dim), stacked, placed), expected, 1e-4
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["s-shaped", "fixed-cost"])
def test_the_librarys_own_frontier_holds_a_curved_truth(name):
    best = extract(name, 500)
    found, diverging = run_nuts(qbf.joint_model, best)
    lower, upper = np.quantile(np.log(found["frontier"]), [0.025, 0.975], axis=0)
    truth = np.log(DESIGNS[name].frontier(best.given[:, 0]))
    assert diverging < 0.1 and np.mean((lower < truth) & (truth < upper)) > 0.85
    assert np.median(upper - lower) < 2 * best.spread


def test_what_would_count_a_firm_many_times_is_refused(best):
    def in_plate():
        with numpyro.plate("firms", len(best)):
            qbf.joint_model(best, best.threshold * 1.1)

    for model, message in (
        (in_plate, "its own plate"),
        (partial(qbf.joint_model, best, best.given**0.5), r"got \(120, 1\)"),
        (partial(qbf.joint_model, best, xi=np.full(3, -1.0)), r"value\[best.group\]"),
        (partial(qbf.joint_model, best, xi=0.5), "xi must be negative"),
        (partial(qbf.joint_model, best.values), "must come from extract_exceedances"),
    ):
        with pytest.raises(InputError, match=message):
            handlers.seed(model, 0)()


def test_the_density_and_the_draws_lower_for_cuda(best):
    values = jax.eval_shape(partial(prior_draw, qbf.joint_model), best)
    gradient = jax.jit(jax.grad(partial(log_joint, qbf.joint_model, best)))
    simulate = jax.jit(Predictive(handlers.uncondition(qbf.joint_model), num_samples=2))
    for function, given in ((gradient, [values]), (simulate, [KEY, best])):
        assert (
            "custom_call"
            not in jax.export.export(function, platforms=["cuda"])(*given).mlir_module()
        )
