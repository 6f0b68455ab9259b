"""The Markov kernels on targets whose laws are known."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC
from scipy import stats

from qbf_jax import RandomWalkMH
from qbf_jax.samplers.mh import mh_chain
from qbf_jax.samplers.nuts import DEPTH, nuts_chain, transition

LAWS = stats.loggamma(2), stats.norm(0, 0.5)


def potential(z):
    return jnp.exp(z[0]) - 2 * z[0] + 2 * z[1] ** 2


@pytest.mark.parametrize("step_size", [0.2, 0.6, 0.95])
def test_a_nuts_transition_leaves_the_target_invariant(float64, step_size):
    rng, count = np.random.default_rng(0), 100_000
    start = z = np.column_stack([law.rvs(count, random_state=rng) for law in LAWS])
    move = jax.jit(jax.vmap(partial(transition, potential), (0, 0, 0, None)))
    for _ in range(5):
        z = move(z, rng.normal(size=z.shape), rng.random((count, 1 + 2 * DEPTH)), step_size)[0]
    assert np.mean(z != start) > 0.9
    for law, column in zip(LAWS, z.T, strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 1e-3


def test_a_divergent_tree_is_reported_and_not_entered():
    z = jnp.array([0.1, 0.1])
    moved, acceptance, diverged = transition(potential, z, jnp.ones(2), jnp.full(7, 0.3), 50.0)
    assert diverged
    assert acceptance == 0
    np.testing.assert_array_equal(moved, z)


@pytest.mark.parametrize("chain", [nuts_chain, mh_chain])
def test_chains_reach_the_target_from_afar(chain):
    run = partial(chain, potential, start=jnp.array([-3.0, 3.0]), warmup=300, draws=100)
    draws, _ = jax.jit(jax.vmap(run))(jax.random.split(jax.random.key(0), 3000))
    for law, column in zip(LAWS, draws[:, -1].T, strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("chain_method", ["sequential", "vectorized"])
def test_random_walk_as_a_numpyro_kernel(chain_method):
    def model(counts):
        rate = numpyro.sample("rate", dist.Gamma(2, 1))
        numpyro.sample("narrow", dist.Normal(100 * rate, 1))
        numpyro.sample("counts", dist.Poisson(rate), obs=counts)

    lengths = {"num_warmup": 4000, "num_samples": 10_000, "num_chains": 2}
    mcmc = MCMC(RandomWalkMH(model), chain_method=chain_method, progress_bar=False, **lengths)
    mcmc.run(jax.random.key(0), jnp.array([0, 1, 0, 1] * 25))
    rate, exact = np.asarray(mcmc.get_samples(True)["rate"]), stats.gamma(52, scale=1 / 101)
    ess = effective_sample_size(rate)
    assert ess > 400
    assert rate.mean() == pytest.approx(exact.mean(), abs=4 * exact.std() / np.sqrt(ess))
    assert rate.std() == pytest.approx(exact.std(), rel=0.1)
