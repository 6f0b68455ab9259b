import math

import numpy as np
import pytest

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.classical.index import INDEX_METHODS, estimate_index
from qbf_jax.quasi_bayes.classical.weighted_moments import shortfalls


def shortfall(top, m):
    return (np.arange(1, top.size) / top.size) ** m @ np.diff(top[::-1])


def published_candidates(top, method):
    y = np.r_[np.nan, top]
    if method == "pickands":
        for k in range(1, top.size // 4 + 1):
            yield k, np.log(2) / np.log((y[2 * k] - y[4 * k]) / (y[k] - y[2 * k]))
    elif method == "moment":
        for k in range(1, top.size):
            excess = np.log(top[:k]) - np.log(y[k + 1])
            m1, m2 = excess.mean(), (excess**2).mean()
            yield k, -1 / (m1 + 1 - 0.5 / (1 - m1**2 / m2))
    else:
        for c in range(1, 151):
            m = max(3, round(c * top.size ** (1 / 3)))
            a, b, c = (shortfall(top, factor * m) for factor in (1, 2, 4))
            yield m, np.log(2) / np.log((a - b) / (b - c))


def published_index(top, method, low, high):
    with np.errstate(all="ignore"):
        candidates = list(published_candidates(top, method))
    kept = [(rho, k) for k, rho in candidates if low < rho < high]
    w = max(math.isqrt(len(candidates)), 3)
    if len(kept) < 2 * w + 1:
        return kept[-1] if kept else (math.nan, 0)
    rhos = [rho for rho, _ in kept]
    return kept[w + np.argmin([np.std(rhos[i : i + 2 * w + 1]) for i in range(len(kept) - 2 * w)])]


def test_matches_npbr(npbr):
    row, top = npbr
    for method in INDEX_METHODS:
        assert estimate_index(top, method).rho == pytest.approx(row[f"rho_{method}"], rel=1e-10)
    bounded = estimate_index(top, "pickands", (1, 3))
    assert bounded.rho == pytest.approx(row["rho_pickands_1_3"], rel=1e-10)


@pytest.mark.parametrize("method", INDEX_METHODS)
@pytest.mark.parametrize("bounds", [(1, math.inf), (0.5, 2.5)])
@pytest.mark.parametrize("size", [5, 20, 60, 400])
def test_matches_the_published_formulas(method, bounds, size, draw):
    for top in (draw(size, 1), draw(size, 2), draw(size, 3) - 1.2):
        expected = published_index(top, method, *bounds)
        assert estimate_index(top, method, bounds) == pytest.approx(expected, nan_ok=True)


def test_dropping_negligible_gaps_does_not_change_the_weighted_moments(draw):
    smooth, orders = draw(3000), np.array([3, 14, 100, 700, 2100])
    for top in (smooth, np.minimum(smooth, smooth[150]), np.r_[smooth, np.full(1500, -1e30)]):
        expected = [[shortfall(top, factor * m) for m in orders] for factor in (1, 2, 4)]
        np.testing.assert_allclose(shortfalls(top, orders), expected, rtol=1e-11)


@pytest.mark.parametrize("method", INDEX_METHODS)
def test_units_do_not_matter_even_for_rounded_data(method, draw):
    shift = 0 if method == "moment" else -1234.567  # Logs make the moment index depend on it.
    for seed in range(20):
        top = (100 * draw(300, seed)).round()
        expected = estimate_index(top, method)
        assert estimate_index(0.37 * top + shift, method) == pytest.approx(expected, nan_ok=True)


def test_a_candidate_on_a_bound_is_outside():
    # Equal spacing puts every candidate at rho = 1, give or take rounding.
    top = 0.1 * np.arange(200.0, 0, -1)
    assert estimate_index(top, "pickands", (1, 3)).k == 0
    assert estimate_index(top, "pickands", (0.5, 1)).k == 0
    assert estimate_index(top, "pickands", (0.5, 3)) == pytest.approx((1, 8))


@pytest.mark.parametrize("method", INDEX_METHODS)
def test_awkward_samples_give_an_index_in_bounds_or_none(method, awkward):
    for top in awkward:
        rho, k = estimate_index(top, method, (0, math.inf))
        assert 0 < rho < math.inf if k else math.isnan(rho)


@pytest.mark.parametrize("method", INDEX_METHODS)
def test_a_million_rows_recover_the_index(method):
    exact_quantiles = 1000 - np.sqrt((np.arange(1_000_000) + 0.5) / 1_000_000)
    assert estimate_index(exact_quantiles, method).rho == pytest.approx(2, rel=0.01)


def test_an_unknown_method_lists_the_choices(draw):
    with pytest.raises(InputError, match="'pickands', 'moment', 'pwm'"):
        estimate_index(draw(50), "hill")
