import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.distributions import biject_to
from scipy import stats

from qbf_jax import TopOrderStatistics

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
