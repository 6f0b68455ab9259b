import math

import numpy as np
import pytest

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.classical.frontier import (
    FRONTIER_METHODS,
    estimate_frontier,
    pickands_variance,
)

TUNED = ("moment", "pickands", "pwm")
VARIANTS = [(method, "asymptotic") for method in TUNED]
VARIANTS += [("pickands", "estimated_index"), ("pwm", "bootstrap")]
Z = 1.959963984540054


def pwm_estimate(top, m, rho):
    levels, gaps = np.arange(1, top.size) / top.size, np.diff(top[::-1])
    at_m, at_2m = top[0] - levels**m @ gaps, top[0] - levels ** (2 * m) @ gaps
    return at_m + (at_2m - at_m) / (1 - 2 ** (-1 / rho))


def published_candidates(top, method, rho):
    """Each candidate's estimate, standard error, and k or m."""
    y, n, s = np.r_[np.nan, top], top.size, math.isqrt(top.size)
    if method == "moment":
        for k in range(1, s + 1):
            m1 = np.mean(np.log(top[:k] / y[k + 1]))
            error = y[k + 1] * m1 * (1 + 1 / rho) * np.sqrt(rho**2 / ((1 + 2 / rho) * k))
            yield y[k + 1] * (1 + m1 * (1 + rho)), error, k
    elif method == "pickands":
        variance = 2 ** (-2 / rho) / (rho**2 * (2 ** (-1 / rho) - 1) ** 4)
        for k in range(s, 0, -1):
            spacing = y[k] - y[2 * k]
            yield y[k] + spacing / (2 ** (1 / rho) - 1), spacing * np.sqrt(variance / (2 * k)), k
    else:
        a, g = np.arange(1, n) / n, np.diff(top[::-1])
        bridge = np.minimum.outer(a, a) - np.outer(a, a)
        for c in range(1, min(s, 10) + 1):
            m = max(3, round(c * n ** (1 / 3)))
            weighted = a ** (m - 1) * g
            yield pwm_estimate(top, m, rho), np.sqrt(m**2 / n * weighted @ bridge @ weighted), m


def published_frontier(top, method, rho):
    candidates = list(published_candidates(top, method, rho))
    estimates = [estimate for estimate, _, _ in candidates]
    if method != "pwm":
        estimates[-1] = -1e9  # Far from the rest, like the zero that npbr leaves there.
    deviations = [np.std(estimates[i : i + 7]) for i in range(len(estimates) - 6)]
    estimate, error, k = candidates[3 + np.argmin(deviations) if deviations else 0]
    return estimate, estimate - Z * error, estimate + Z * error, k


@pytest.mark.parametrize("method", TUNED)
def test_matches_npbr(method, npbr):
    row, top = npbr
    result = estimate_frontier(top, method, 2.0)
    assert result.k == row["pwm_m" if method == "pwm" else f"{method}_k"]
    assert result.estimate == pytest.approx(row[method], rel=1e-10)
    # npbr rounds z to 1.96.
    assert result.lower == pytest.approx(row[f"{method}_lower"], rel=1e-5)
    assert result.upper == pytest.approx(row[f"{method}_upper"], rel=1e-5)


def test_fdh_is_the_maximum_and_needs_no_index(npbr):
    row, top = npbr
    expected = (row["fdh"], math.nan, math.nan, 1, "ok")
    assert estimate_frontier(top, "fdh", math.nan) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("method", TUNED)
@pytest.mark.parametrize("size", [2, 3, 9, 48, 49, 63, 64, 150, 500])
def test_matches_the_published_formulas(method, size, draw):
    for seed, rho in enumerate([0.7, 1.5, 3.0]):
        top = draw(size, seed)
        expected = published_frontier(top, method, rho)
        assert estimate_frontier(top, method, rho)[:4] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("rho", [1.0, 2.0, 3.0])
@pytest.mark.parametrize("estimated", [False, True])
def test_the_pickands_variances_match_simulation(rho, estimated):
    k = 100_000
    # Up to scale, these are the distances of Y(k), Y(2k) and Y(4k) below a frontier at zero.
    sums = np.random.default_rng(0).gamma([k, k, 2 * k], size=(50_000, 3)).cumsum(axis=1)
    a, b, c = -(sums.T ** (1 / rho))
    ratio = (b - c) / (a - b) if estimated else 2 ** (1 / rho)
    errors = math.sqrt(2 * k) * (a + (a - b) / (ratio - 1)) / (a - b)
    assert errors.var() == pytest.approx(pickands_variance(rho, estimated), rel=0.025)


def test_an_estimated_index_widens_only_the_interval(draw):
    known = estimate_frontier(draw(500), "pickands", 1.0)
    wide = estimate_frontier(draw(500), "pickands", 1.0, interval="estimated_index")
    assert (wide.estimate, wide.k) == (known.estimate, known.k)
    assert wide.upper - wide.lower == pytest.approx(math.sqrt(6) * (known.upper - known.lower))


@pytest.mark.parametrize("size", [30, 1000])
def test_the_bootstrap_matches_resampling_the_rows(size, draw):
    top, rng = draw(size), np.random.default_rng(1)
    result = estimate_frontier(top, "pwm", 2.0, interval="bootstrap", rng=rng, replicates=10_000)
    resamples = np.sort(rng.choice(top, (4000, size)))[:, ::-1]
    slow = np.std([pwm_estimate(resample, result.k, 2.0) for resample in resamples])
    assert result.estimate == estimate_frontier(top, "pwm", 2.0).estimate
    assert (result.upper - result.lower) / (2 * Z) == pytest.approx(slow, rel=0.05)


@pytest.mark.parametrize(("method", "interval"), VARIANTS)
def test_the_level_scales_the_interval(method, interval, draw):
    usual, half = (
        estimate_frontier(draw(300), method, 2.0, interval=interval, level=level)
        for level in (0.95, 0.5)
    )
    assert (half.upper - half.lower) / (usual.upper - usual.lower) == pytest.approx(0.67448975 / Z)


@pytest.mark.parametrize(("method", "interval"), VARIANTS)
def test_results_follow_a_change_of_units(method, interval, draw):
    shift = 0 if method == "moment" else -123.4
    samples = [(300 * draw(400, seed)).round() for seed in range(10)]
    for top in [*samples, np.arange(400.0, 0, -1)]:
        original = estimate_frontier(top, method, 1.0, interval=interval)
        converted = estimate_frontier(0.37 * top + shift, method, 1.0, interval=interval)
        assert converted[3:] == (original.k, "ok")
        np.testing.assert_allclose(converted[:3], 0.37 * np.array(original[:3]) + shift)


@pytest.mark.parametrize(("method", "interval"), VARIANTS)
def test_each_failure_has_its_status(method, interval, draw):
    def status(top, rho=2.0):
        return estimate_frontier(top, method, rho, interval=interval).status

    assert status(draw(0)) == status(draw(1)) == "too_few_rows"
    assert status(draw(100), math.nan) == status(draw(100), -1.0) == "no_index"
    capped = np.minimum(draw(400), 1.2)
    assert status(np.ones(100)) == status(capped) == "tied_top"
    assert status(capped - 1.2) == ("non_positive" if method == "moment" else "tied_top")


def test_the_moment_estimator_needs_only_its_own_values_to_be_positive(draw):
    top = draw(400)
    assert estimate_frontier(top - top[20], "moment", 2.0).status == "ok"
    assert estimate_frontier(top - top[19], "moment", 2.0).status == "non_positive"
    assert estimate_frontier(top - 5, "moment", math.nan).status == "non_positive"


@pytest.mark.parametrize(("method", "interval"), VARIANTS)
def test_awkward_samples_give_an_interval_or_nothing(method, interval, awkward):
    for top in awkward:
        estimate, lower, upper, k, status = estimate_frontier(top, method, 2.0, interval=interval)
        if status == "ok":
            assert -math.inf < lower < estimate < upper < math.inf
        else:
            assert np.isnan([estimate, lower, upper]).all()
        assert (k > 0) == (status == "ok")


def test_a_million_rows_recover_the_frontier(draw):
    top = draw(1_000_000)
    for method in FRONTIER_METHODS:
        assert estimate_frontier(top, method, 2.0).estimate == pytest.approx(2, abs=0.005)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("dea", {}, "method must be one of"),
        ("pwm", {"interval": "exact"}, "interval must be one of"),
        ("moment", {"interval": "bootstrap"}, "needs method='pwm'"),
        ("pwm", {"interval": "estimated_index"}, "needs method='pickands'"),
        ("pwm", {"level": 95}, "level"),
        ("pwm", {"replicates": 1}, "replicates"),
    ],
)
def test_bad_settings_are_refused(method, options, message, draw):
    with pytest.raises(InputError, match=message):
        estimate_frontier(draw(50), method, 2.0, **options)
