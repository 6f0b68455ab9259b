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
from qbf_jax.quasi_bayes.samplers.mh import mh_chain
from qbf_jax.quasi_bayes.samplers.nuts import DEPTH, Noise, nuts_chain, transition
from tests.seeds import chain_rng

LAWS = stats.loggamma(2), stats.norm(0, 0.5)


def potential(z):
    return jnp.exp(z[0]) - 2 * z[0] + 2 * z[1] ** 2


def draw_noise(rng, count):
    return Noise(rng.normal(size=(count, 2)), rng.random(count), *rng.random((2, count, DEPTH)))


def energy(z, r):
    return np.exp(z[0]) - 2 * z[0] + 2 * z[1] ** 2 + r @ r / 2


def leapfrog(z, r, step):
    def kick(z, r):
        return r - step / 2 * np.array([np.exp(z[0]) - 2, 4 * z[1]])

    r = kick(z, r)
    return z + step * r, kick(z + step * r, r)


def has_turned(states):
    (z_first, r_first), (z_last, r_last) = states[0], states[-1]
    return (z_last - z_first) @ r_first < 0 or (z_last - z_first) @ r_last < 0


def turns_anywhere(states):
    half = len(states) // 2
    return half > 0 and (
        has_turned(states) or turns_anywhere(states[:half]) or turns_anywhere(states[half:])
    )


def textbook_nuts(z, noise, step):
    """A tree that is really grown, one doubling at a time: its choice, depth and why it ended."""
    tree = [chosen := (z, noise.momentum)]
    first_energy, directions = energy(*chosen), int(noise.directions * 2**DEPTH)

    def weights(states):
        return np.exp([first_energy - energy(*state) for state in states])

    for depth in range(1, DEPTH + 1):
        backwards = directions >> (depth - 1) & 1
        state, new = tree[0 if backwards else -1], []
        for _ in tree:
            new.append(state := leapfrog(*state, -step if backwards else step))
        new = new[::-1] if backwards else new
        if not all(energy(*state) < first_energy + 1000 for state in new):
            return chosen, depth, "diverged"
        if turns_anywhere(new):
            return chosen, depth, "new half turned"
        if noise.jumps[depth - 1] < weights(new).sum() / weights(tree).sum():
            shares = weights(new).cumsum() / weights(new).sum()
            chosen = new[np.searchsorted(shares, noise.picks[depth - 1])]
        tree = new + tree if backwards else tree + new
        if has_turned(tree):
            return chosen, depth, "turned"
    return chosen, DEPTH, "full"


def test_a_nuts_transition_is_the_textbooks(float64):
    rng, count = np.random.default_rng(0), 1500
    z = np.column_stack([law.rvs(count, random_state=rng) for law in LAWS])
    noise, steps = draw_noise(rng, count), rng.uniform(0.1, 1.8, count)
    found = jax.jit(jax.vmap(partial(transition, potential)))(z, noise, steps)
    with np.errstate(all="ignore"):
        trees = [textbook_nuts(z[i], Noise(*(n[i] for n in noise)), steps[i]) for i in range(count)]
    states, depths, ends = zip(*trees, strict=True)
    assert set(ends) == {"diverged", "new half turned", "turned", "full"}
    np.testing.assert_allclose(found.position, [z for z, _ in states], atol=1e-9)
    np.testing.assert_allclose(found.energy, [energy(*state) for state in states], atol=1e-9)
    np.testing.assert_allclose(found.potential, [energy(z, 0 * r) for z, r in states], atol=1e-9)
    np.testing.assert_array_equal(found.depth, depths)
    np.testing.assert_array_equal(found.diverged, np.array(ends) == "diverged")


@pytest.mark.slow
@pytest.mark.parametrize("step_size", [0.2, 0.6, 0.95])
def test_a_nuts_transition_leaves_the_target_invariant(float64, step_size):
    rng, count = chain_rng(), 100_000
    start = z = np.column_stack([law.rvs(count, random_state=rng) for law in LAWS])
    move = jax.jit(jax.vmap(partial(transition, potential), (0, 0, None)))
    for _ in range(5):
        z = move(z, draw_noise(rng, count), step_size).position
    assert np.mean(z != start) > 0.9
    for law, column in zip(LAWS, z.T, strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 1e-5


def test_a_divergent_tree_is_reported_and_not_entered():
    z = jnp.array([0.1, 0.1])
    noise = Noise(np.ones(2), 0.3, *np.full((2, DEPTH), 0.3))
    made = jax.jit(partial(transition, potential))(z, noise, 50.0)
    assert made.diverged
    assert made.acceptance == 0
    np.testing.assert_array_equal(made.position, z)


@pytest.mark.slow
@pytest.mark.parametrize("chain", [nuts_chain, mh_chain])
def test_chains_reach_the_target_from_afar(chain):
    run = partial(chain, potential, start=jnp.array([-3.0, 3.0]), warmup=300, draws=100)
    draws, _ = jax.jit(jax.vmap(run))(jax.random.split(jax.random.key(0), 3000))
    for law, column in zip(LAWS, draws[:, -1].T, strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 1e-5


@pytest.mark.parametrize("chain_method", ["sequential", "vectorized"])
def test_random_walk_as_a_numpyro_kernel(chain_method):
    def model(counts):
        rate = numpyro.sample("rate", dist.Gamma(2, 1))
        numpyro.sample("narrow", dist.Normal(100 * rate, 1))
        numpyro.sample("counts", dist.Poisson(rate), obs=counts)

    lengths = {"num_warmup": 12_000, "num_samples": 20_000, "num_chains": 2}
    mcmc = MCMC(RandomWalkMH(model), chain_method=chain_method, progress_bar=False, **lengths)
    mcmc.run(jax.random.key(0), jnp.array([0, 1, 0, 1] * 25))
    rate, exact = np.asarray(mcmc.get_samples(True)["rate"]), stats.gamma(52, scale=1 / 101)
    ess = effective_sample_size(rate)
    assert ess > 400
    assert rate.mean() == pytest.approx(exact.mean(), abs=4 * exact.std() / np.sqrt(ess))
    assert rate.std() == pytest.approx(exact.std(), rel=0.1)
