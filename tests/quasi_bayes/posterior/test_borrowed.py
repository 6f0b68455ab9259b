import numpy as np
import pytest
from scipy.integrate import quad

import qbf_jax as qbf
from qbf_jax.quasi_bayes.options import make_method
from qbf_jax.quasi_bayes.posterior.borrowed import borrowed_xi_priors, index_log_likelihood
from qbf_jax.quasi_bayes.stages import first_stage
from qbf_jax.sample.sample import make_sample
from qbf_jax.simulation import DESIGNS, QuasiBayes, simulate

ENDS = ["lower", "estimate", "upper"]


def prior(x, y, at, **options):
    return first_stage(make_sample(x, y, **options), np.array(at, dtype=float), make_method(), 0)[1]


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


def test_a_hump_in_the_index_is_followed_and_widens_the_prior():
    humped, steady = (
        [prior(*DESIGNS[name].draw(10_000, seed)[:2], [[0.7], [3], [5.7]]) for seed in range(8)]
        for name in ("vary-peak", "half-normal")
    )
    # rho is 1.6, 3.8 and 1.6. No line has its middle above both its ends.
    left, middle, right = np.mean([one.loc for one in humped], axis=0)
    assert middle > max(left, right) + 0.1
    assert np.mean([one.scale[1] for one in humped]) > 1.4 * np.mean(
        [one.scale[1] for one in steady]
    )


def test_at_a_hump_the_interval_covers_as_the_separate_priors_does():
    methods = ["default", "separate", QuasiBayes("line", {"xi_prior": "line"})]
    table = simulate("vary-peak", 1500, methods, replications=100, workers=1, progress=False)
    default, separate, line = table.query("point == '3'")["coverage"]
    assert default >= separate - 0.05 > line


def test_points_with_as_many_peers_borrow_from_the_anchors_on_their_own_side():
    x, y, _ = DESIGNS["vary-by-one-input"].draw(3000)
    points, sample = np.array([[4.0, 9], [9, 4]]), make_sample(x, y)
    tails = qbf.extract_tails(x, y, points, outliers=1)[[0, 0]]
    near, line = (
        borrowed_xi_priors(sample, points, tails, make_method(xi_prior=name), [None])[0]
        for name in ("borrowed", "line")
    )
    assert np.ptp(near.scale) > 0.005
    assert np.ptp(line.scale) == 0


@pytest.mark.parametrize("pattern", ["4-mixed", "6-mild", "6-gross"])
@pytest.mark.parametrize(
    "name", ["rho-3", "two-half-normal", "cost-exponential", "cost-two-outputs"]
)
def test_unmarked_wrong_rows_leave_the_prior_where_it_was(name, pattern):
    design = DESIGNS[f"{name}+{pattern}"]
    at = design.at[:2] if design.kind == "production" else design.at[1:]
    x, y, wrong = design.draw(1500)
    spoilt, clean = (
        prior(x[kept], y[kept], at, kind=design.kind) for kept in (slice(None), ~wrong)
    )
    np.testing.assert_allclose([spoilt.loc, spoilt.scale], [clean.loc, clean.scale], atol=0.03)


def test_marking_some_wrong_rows_does_not_let_the_others_in():
    x, y, wrong = DESIGNS["dgp11+6-gross"].draw(1500)
    some, every = (prior(x, y, [[1.5]], outliers=marks) for marks in ([1500, 1501], wrong))
    np.testing.assert_allclose([some.loc, some.scale], [every.loc, every.scale], atol=0.01)


def test_wrong_rows_stay_out_where_the_trend_cannot_see_them():
    """Losses have logs that grow without bound near zero, which hides all else from the trend."""
    x, y, wrong = DESIGNS["dgp11+6-gross"].draw(1500)
    y[wrong] = np.linspace(4, 5, 6)
    spoilt, clean = (prior(x[kept], y[kept] - 1.2, [[1.5]]) for kept in (slice(None), ~wrong))
    assert spoilt.loc == pytest.approx(clean.loc, abs=0.1)


@pytest.mark.parametrize("orientation", ["output", "input"])
def test_wrong_rows_with_several_outputs_leave_other_scores_alone(caveats_ignored, orientation):
    rng = np.random.default_rng(0)
    x, angle = rng.uniform(1, 9, 1500), rng.uniform(0, np.pi / 2, 1500)
    x[:5], angle[:5] = 5, np.pi / 4
    y = (x * np.append(np.ones(5), rng.uniform(0.5, 1, 1495)) * [np.cos(angle), np.sin(angle)]).T
    factors = np.array([1.3, 1.3, 2, 10, 50])
    if orientation == "output":
        y[:5] *= factors[:, None]
    else:
        x[:5] /= factors
    unit = ([4.0], [[2, 2]]) if orientation == "output" else ([8.0], [[3.7, 3.7]])
    spoilt, clean = (
        qbf.efficiency(*unit, orientation, reference=(x[first:], y[first:]), ordered=False)
        for first in (0, 5)
    )
    np.testing.assert_allclose(spoilt[["lower", "upper"]], clean[["lower", "upper"]], rtol=0.01)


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


def test_a_prior_as_wide_as_the_separate_one_is_still_called_borrowed(quick, firms):
    assert "borrowed" in quick("x", "y", 3, firms, outliers=12).describe()
    assert "borrowed" not in quick("x", "y", 6, firms[:25]).describe()


def test_too_few_rows_to_borrow_from_give_the_separate_prior(quick, firms):
    tables = [quick("x", "y", 6, firms[:25], xi_prior=p).summary() for p in (None, "separate")]
    np.testing.assert_allclose(*(table[ENDS] for table in tables), equal_nan=False)
