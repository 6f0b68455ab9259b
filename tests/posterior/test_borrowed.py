import numpy as np
import pytest
from scipy.integrate import quad

import qbf_jax as qbf
from qbf_jax.estimators.stages import first_stage
from qbf_jax.posterior.borrowed import index_log_likelihood
from qbf_jax.sample.sample import make_sample
from qbf_jax.settings import make_method
from qbf_jax.simulation import DESIGNS

ENDS = ["lower", "estimate", "upper"]


def prior(x, y, at):
    return first_stage(make_sample(x, y), np.array(at, dtype=float), make_method(), 0)[1]


@pytest.mark.parametrize("k0", [2, 5])
def test_the_frontier_is_integrated_out_as_adaptive_quadrature_does(firms, k0):
    tails, rhos = qbf.extract_tails("x", "y", 4, firms, k0=k0), np.array([0.8, 2, 6])
    k_max = tails.k_max[0]
    top = tails.scores[0, k0 - 1 : k_max]

    def density(log_gap, rho):
        log_d = np.log(np.exp(log_gap) + top[0] - top)
        value = (k_max - k0) * np.log(rho) + (rho - 1) * log_d.sum() + log_gap - log_d[-1]
        return np.exp(value + rho * ((k0 - 1) * log_d[0] - k_max * log_d[-1]))

    exact = np.log([quad(density, -15, 6, (rho,), points=[-3, -1, 0])[0] for rho in rhos])
    found = index_log_likelihood(tails, np.log(rhos))[0]
    np.testing.assert_allclose(np.diff(found), np.diff(exact), atol=0.01)


@pytest.mark.parametrize("name", ["rho-1.2", "rho-3"])
def test_the_prior_finds_the_index(name):
    centres = [prior(*DESIGNS[name].draw(20_000, seed)[:2], [[3]]).loc[0] for seed in range(5)]
    assert np.exp(np.mean(centres)) == pytest.approx(DESIGNS[name].rho, rel=0.15)


def test_an_index_that_varies_is_followed_and_less_is_borrowed():
    steady, rising = (
        prior(*DESIGNS[name].draw(20_000)[:2], [[1], [5]])
        for name in ("half-normal", "vary-rising")
    )
    assert np.diff(rising.loc) > 0.25 > abs(np.diff(steady.loc))
    assert (rising.scale > steady.scale).all()


def test_the_prior_ignores_the_points_asked_for_and_the_order_of_rows_and_columns():
    x, y, _ = DESIGNS["two-half-normal"].draw(600)
    plain, other = (
        prior(x, y.round(2), [[5, 8]]),
        prior(x[::-1, ::-1], y[::-1].round(2), [[9, 9], [8, 5]]),
    )
    assert plain.scale[0] < 0.4
    assert (plain.loc[0], plain.scale[0]) == pytest.approx((other.loc[1], other.scale[1]))


def test_borrowing_shortens_the_interval_and_says_what_it_learnt(quick, firms):
    borrowed, separate = (quick("x", "y", [2, 3, 4], firms, xi_prior=p) for p in (None, "separate"))
    short, long = (fit.summary().eval("upper - lower").sum() for fit in (borrowed, separate))
    assert short < 0.9 * long
    learnt = qbf.sensitivity("x", "y", [2, 3, 4], firms).query("setting == 'baseline'")["prior_rho"]
    assert f"near {learnt.min():.2f} to {learnt.max():.2f}" in borrowed.describe()


def test_too_few_rows_to_borrow_from_give_the_separate_prior(quick, firms):
    tables = [quick("x", "y", 6, firms[:25], xi_prior=p).summary() for p in (None, "separate")]
    np.testing.assert_allclose(*(table[ENDS] for table in tables), equal_nan=False)
