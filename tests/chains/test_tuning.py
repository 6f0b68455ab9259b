"""The sampler, on targets whose moments are known."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special

from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.chains.tuning import Chains
from tests.seeds import chain_rng


def chains_from(target, start, is_free=None, **settings):
    is_free = np.ones(start.shape[1], bool) if is_free is None else is_free
    settings |= {"precision": "float64", "device": jax.devices()[0]}
    return Chains(target, start, is_free, chain_rng(), **settings)


def assert_zero_mean(errors, least_ess):
    """Of (quantities, chains, draws), within four standard errors."""
    ess = r_hat_and_ess(errors)[1]
    assert np.all(ess > least_ess)
    assert np.all(np.abs(errors.mean(axis=(1, 2))) < 4 * errors.std(axis=(1, 2)) / ess**0.5)


def skewed_target(mixing, position):
    """Logs of three gamma(2) variables, two of them mixed. The third coordinate is padding."""
    logs = mixing @ position[np.array([0, 1, 3])]
    return jnp.sum(2 * logs - jnp.exp(logs))


@pytest.mark.parametrize("teams", [1, 2])
def test_chains_find_a_skewed_and_correlated_target(teams):
    mixing = np.array([[5.0, 4.0, 0.0], [0.0, 0.5, 0.0], [0.0, 0.0, 9.0]])
    is_free = np.array([True, True, False, True])
    chains = chains_from(skewed_target, np.zeros((4, 4)), is_free, alone=1, teams=teams)
    for _ in range(4):
        chains.learn_metric(
            record := chains.advance(mixing, 50, int, learning_rate=0.3, is_new=True)
        )
    chains.add_jumps(record, 2)
    assert chains.n_jumps == 2
    logs = np.moveaxis(chains.advance(mixing, 3000, int).position[..., is_free] @ mixing.T, 2, 0)
    centred = logs - special.digamma(2)
    assert_zero_mean(centred, 2000)
    assert_zero_mean(centred**2 - special.polygamma(1, 2), 2000)


def two_modes(share, position):
    """A standard normal at -15, and with that share one a third as wide at 15."""
    wide = jnp.log1p(-share) - jnp.sum((position + 15) ** 2) / 2
    narrow = jnp.log(share * 3 ** len(position)) - jnp.sum((3 * (position - 15)) ** 2) / 2
    return jnp.logaddexp(wide, narrow)


def test_jumps_give_each_of_two_modes_its_weight():
    chains = chains_from(two_modes, np.outer([-15.0, -15, 15, 15], np.ones(2)))
    record = chains.advance(0.2, 400, int, learning_rate=0.1, is_new=True)
    assert np.mean(record.position > 0) == 0.5
    chains.add_jumps(record, 1)
    is_narrow = chains.advance(0.2, 2000, int).position[..., 0] > 0
    assert_zero_mean(is_narrow[None] - 0.2, 1000)


def test_chains_that_never_moved_learn_no_jump():
    chains = chains_from(two_modes, np.full((4, 2), 15.0))
    record = chains.advance(0.2, 20, int, is_new=True)
    chains.add_jumps(record._replace(position=0 * record.position), 2)
    assert chains.n_jumps == 0


def normal_target(roots, position):
    return -jnp.sum((roots @ position) ** 2) / 2


def test_a_probe_finds_a_stiff_direction():
    roots, steps = np.array([[20.0, 20, 0], [1, -1, 0], [0, 0, 1]]), {}
    for is_probed in (False, True):
        chains = chains_from(normal_target, np.zeros((4, 3)))
        if is_probed:
            chains.probe(roots)
        record = chains.advance(roots, 200, int, learning_rate=0.3, is_new=True)
        steps[is_probed] = record.step_size[:, 100:].mean()
    assert steps[True] > 4 * steps[False]


@pytest.mark.parametrize("jumps", [0, 2])
def test_every_trajectory_is_kept_and_counted(jumps):
    chains, ticks = chains_from(normal_target, np.zeros((4, 3))), []
    chains.add_jumps(chains.advance(np.eye(3), 100, int, is_new=True), jumps)
    record = chains.advance(np.eye(3), 23, ticks.append)
    assert record.lp.shape == (4, 23)
    assert sum(ticks) == 23
    assert np.all(record.step_size > 0)
