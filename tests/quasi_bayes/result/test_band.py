import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import qbf_jax as qbf
from qbf_jax.quasi_bayes.result.band import make_monotone


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(1, 3))
def test_the_curve_is_the_least_squares_fit_under_the_order(seed, columns):
    rng = np.random.default_rng(seed)
    points, values = rng.random((12, columns)), rng.normal(size=12)
    low, high = np.nonzero(np.all(points[:, None] <= points, axis=2))
    ordered = {"type": "ineq", "fun": lambda v: v[high] - v[low]}
    best = minimize(
        lambda v: np.sum((v - values) ** 2), np.zeros(12), constraints=ordered, tol=1e-12
    )
    curve, lower, upper = make_monotone(points, values, values - 3, values + 3)
    np.testing.assert_allclose(curve, best.x, atol=1e-4)
    for found in (curve, lower, upper):
        assert np.all(found[low] <= found[high])
    assert np.all((lower >= values - 3) & (upper <= values + 3))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["half-normal", "cost-half-normal"])
def test_the_band_holds_the_whole_curve_and_the_curve_is_no_worse(quick, name):
    design, held, gain = qbf.simulation.DESIGNS[name], [], []
    for seed in range(80):
        fit = quick(*design.draw(800, seed)[:2], kind=design.kind)
        band, plain, truth = fit.monotone(), fit.summary(), design.frontier(fit.points)
        assert band["estimate"].is_monotonic_increasing
        held.append(np.all((band["lower"] <= truth) & (truth <= band["upper"])))
        gain.append(np.mean((plain["estimate"] - truth) ** 2 - (band["estimate"] - truth) ** 2))
    assert np.mean(held) >= 0.93
    assert np.mean(gain) > 0
    assert (set(band["interval"]), set(plain["interval"])) == ({"simultaneous"}, {"pointwise"})


def test_failed_points_stay_empty_and_groups_stay_apart(quick, firms):
    data = firms.assign(group=np.resize([10, 1], len(firms)))
    data["y"] /= data["group"]
    band = quick("x", "y", [4, 0.01, 2], data, by="group").monotone()
    alone = quick("x", "y", [4, 2], data.query("group == 10")).monotone()
    assert band["estimate"].isna().tolist() == [False, True, False] * 2
    np.testing.assert_allclose(band["upper"][[3, 5]], alone["upper"], equal_nan=False)
