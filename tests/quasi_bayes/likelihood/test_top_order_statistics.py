import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.distributions import biject_to
from scipy import stats

from qbf_jax import InputError, TopOrderStatistics

KEY = jax.random.key(0)
SIDES = pytest.mark.parametrize(("frontier", "threshold"), [(5.0, 3.0), (1.0, 4.0)])


@SIDES
def test_density_is_that_of_order_statistics_of_a_power_law(float64, frontier, threshold):
    # Given the threshold, the 8 values beyond it are independent, and 2 of them go unread.
    law, one = TopOrderStatistics(frontier, -0.4, threshold, 3, 9), stats.powerlaw(2.5)
    y = np.asarray(law.sample(KEY))
    depth, width = (frontier - y) / (frontier - threshold), abs(frontier - threshold)
    orderings = np.log(40320 / 2)
    expected = orderings + 2 * one.logcdf(depth[0]) + np.sum(one.logpdf(depth) - np.log(width))
    assert law.log_prob(y) == pytest.approx(expected, abs=1e-10)


@SIDES
def test_each_rank_has_its_beta_law(frontier, threshold):
    draws = TopOrderStatistics(frontier, -0.4, threshold, 3, 9).sample(KEY, (10_000,))
    shares = np.asarray((frontier - draws) / (frontier - threshold)) ** 2.5
    for rank, column in enumerate(shares.T, 3):
        assert stats.kstest(column, stats.beta(rank, 9 - rank).cdf).pvalue > 1e-5


def test_outside_the_support():
    law = TopOrderStatistics(5.0, -0.5, 3.0, 1, 3, validate_args=False)
    y = jnp.array([[4.0, 4.0], [5.5, 4.0], [4.0, 4.5], [4.0, 2.0]])
    assert np.isfinite(law.log_prob(y)).tolist() == [True, False, False, False]
    assert law.support(y).tolist() == [True, False, False, False]


def test_batches_survive_jit_and_vmap():
    law = jax.vmap(lambda q: TopOrderStatistics(q, -0.5, 0.0, 2, 6))(jnp.array([1.0, 10.0]))
    draws = jax.jit(lambda d: d.sample(KEY, (5,)))(law)
    assert draws.shape == (5, 2, 4)
    assert not np.allclose(10 * draws[:, 0], draws[:, 1])
    assert np.isfinite(jax.jit(lambda d: d.log_prob(draws))(law)).all()


def test_a_mapped_scalar_lines_up_with_a_batch_of_frontiers():
    frontiers, xi = jnp.array([1.0, 10.0]), jnp.array([-0.3, -0.9])
    mapped = jax.vmap(lambda one: TopOrderStatistics(frontiers, one, 0.0, 2, 6))(xi)
    whole, y = TopOrderStatistics(frontiers, xi[:, None], 0.0, 2, 6), jnp.linspace(0.8, 0.2, 4)
    np.testing.assert_allclose(*(jax.jit(law.log_prob)(y) for law in (mapped, whole)), rtol=1e-5)


def test_biject_to_the_support(float64):
    law = TopOrderStatistics(np.array([3.0, -2.0]), -0.5, 1.0, 2, 42)
    onto, free = biject_to(law.support), np.random.default_rng(0).uniform(-2, 2, law.shape())

    @jax.jit
    def through(free):
        values = onto(free)
        feasible = onto.inv(law.support.feasible_like(values))
        claimed, jacobian = onto.log_abs_det_jacobian(free, values), jax.jacobian(onto)(free)
        return law.log_prob(values), feasible, onto.inv(values), claimed, jacobian

    log_prob, feasible, back, claimed, jacobian = jax.device_get(through(free))
    assert np.isfinite(log_prob).all()
    assert np.isfinite(feasible).all()
    np.testing.assert_allclose(back, free, atol=1e-9)
    np.testing.assert_allclose(claimed, np.linalg.slogdet(jacobian[[0, 1], :, [0, 1]])[1])


K0, K_MAX = np.array([2, 4, 1]), np.array([9, 7, 12])


def test_own_ranks_give_each_point_its_own_density_and_padding_is_ignored(float64):
    frontier, threshold = np.array([5.0, 1.0, 2.0]), np.array([3.0, 4.0, 1.0])
    law = TopOrderStatistics(frontier, -0.4, threshold, K0, K_MAX)
    y = np.array(jax.jit(lambda d: d.sample(KEY))(law))
    assert (law.batch_shape, law.event_shape) == ((3,), (11,))
    y[np.arange(11) >= (K_MAX - K0)[:, None]] = np.nan
    singly = [
        TopOrderStatistics(q, -0.4, last, first, k).log_prob(row[: k - first])
        for q, last, first, k, row in zip(frontier, threshold, K0, K_MAX, y, strict=True)
    ]
    np.testing.assert_allclose(jax.jit(lambda d: d.log_prob(y))(law), singly, equal_nan=False)
    assert law.support(y).all()
    slope = jax.grad(lambda q: TopOrderStatistics(q, -0.4, threshold, K0, K_MAX).log_prob(y).sum())
    assert np.isfinite(jax.jit(slope)(frontier)).all()


def test_own_ranks_have_their_beta_laws():
    shares = (
        1 - np.asarray(TopOrderStatistics(1.0, -0.5, 0.0, K0, K_MAX).sample(KEY, (5000,)))
    ) ** 2
    for point, (k0, k_max) in enumerate(zip(K0, K_MAX, strict=True)):
        for rank in (k0, k_max - 1):
            law = stats.beta(rank, k_max - rank)
            assert stats.kstest(shares[:, point, rank - k0], law.cdf).pvalue > 1e-5


def test_what_own_ranks_cannot_do_is_refused():
    with pytest.raises(InputError, match="not latent"):
        biject_to(TopOrderStatistics(1.0, -0.5, 0.0, K0, K_MAX).support)
    with pytest.raises(InputError, match="cannot be traced"):
        jax.jit(lambda k: TopOrderStatistics(1.0, -0.5, 0.0, 2, k))(K_MAX)
    with pytest.raises(InputError, match="must exceed k0"):
        TopOrderStatistics(1.0, -0.5, 0.0, K0, [9, 4, 12])
