import math

import numpy as np
import pytest
from scipy.stats import binom

from qbf_jax.quasi_bayes.classical.index import estimate_index
from qbf_jax.quasi_bayes.classical.paper_prior import (
    paper_index,
    paper_prior,
    paper_priors,
    quantile_positions,
)

BOUNDS = (-1, -1 / 3)


def one_prior(top, share, bounds, rng, **options):
    return paper_prior(top, share, paper_index(top, share, bounds), rng, **options)


def median_of_ratios(top, weights, ranks):
    """The paper's estimate of xi, on weighted quantiles found the slow way."""
    share_above = weights.cumsum() / weights.sum()
    a, b, c, d = (
        top[share_above.searchsorted(factor * ranks / top.size - 1e-12)]
        for factor in (1, 1.5, 4, 6)
    )
    defined = (a > b) & (c > d)
    return np.median(-np.log((c - d)[defined] / (a - b)[defined]) / (2 * np.log(2)))


def bootstrap_scale(top, ranks):
    weights = np.random.default_rng(1).exponential(size=(4000, top.size))
    lower, upper = np.quantile([median_of_ratios(top, w, ranks) for w in weights], [0.25, 0.75])
    return (upper - lower) / 1.349


@pytest.mark.parametrize("half_ranks", [[2, 3, 8, 8, 12, 70, 71, 190], [60, 120], [5, 199]])
def test_positions_have_the_joint_law_of_weighted_quantiles(half_ranks):
    size, replicates = 100, 40_000
    levels = np.array(half_ranks) / (2 * size)
    drawn = quantile_positions(size, np.array(half_ranks), np.random.default_rng(0), replicates)
    weights = np.random.default_rng(1).dirichlet(np.ones(size), replicates).cumsum(axis=1)
    slow = np.stack([(weights < level).sum(axis=1) for level in levels], axis=1)
    grid = np.arange(size)[:, None]
    law = binom.cdf(grid, size - 1, levels)
    for positions in (drawn, slow):
        assert np.abs((positions <= grid[..., None]).mean(axis=1) - law).max() < 2 / replicates**0.5
    np.testing.assert_allclose(np.corrcoef(drawn.T), np.corrcoef(slow.T), atol=0.025)


@pytest.mark.parametrize(
    ("seed", "rho", "share", "moved"),
    [(0, 1.5, 0.75, False), (0, 2.5, 0.25, False), (1, 1.5, 0.75, True), (1, 2.5, 0.25, True)],
)
def test_sigma_matches_a_slow_bootstrap(seed, rho, share, moved, draw):
    top, reach = draw(600, seed, rho), round(20 * share)
    pickands = estimate_index(top, "pickands", (1, 3))
    ranks = np.arange(max(pickands.k - reach, 1), min(pickands.k + reach, 99) + 1)
    assert (ranks.size == 0) == moved
    if moved:
        ranks = np.arange(99 - 2 * reach, 100)
    sigma = (3 if pickands.rho > 2 else 1.5) * bootstrap_scale(top, ranks)
    prior = one_prior(top, share, BOUNDS, np.random.default_rng(0), replicates=10_000)
    assert (prior.xi, prior.fallback) == (-1 / pickands.rho, False)
    assert prior.sigma == pytest.approx(sigma, rel=0.07)


def test_without_pickands_the_median_of_ratios_is_used(draw):
    for top in (draw(195), draw(195).round(2)):
        expected = median_of_ratios(top, np.ones(195), np.arange(10, 31))
        narrow = (expected - 1e-6, expected + 1e-6)
        assert paper_index(top, 0.5, narrow) == pytest.approx((expected, 20, True), rel=1e-12)
        assert paper_index(top, 0.5, (-50, -40)) == (-40, 20, True)
        assert paper_index(top, 0.5, (-2e-6, -1e-6)) == (-2e-6, 20, True)


def test_an_unmeasured_scale_is_flat(draw):
    rng = np.random.default_rng(0)
    assert one_prior(np.array([9.0, 8, 7, 6.5, 0, 0]) ** 2, 1, BOUNDS, rng).sigma == math.inf
    mostly_tied = np.r_[9.0, 8, 7, 6.5, np.zeros(400)]
    prior = one_prior(mostly_tied, 1, (-5, -0.01), rng)
    assert math.isfinite(prior.xi)
    assert prior.sigma == math.inf
    expected = (math.nan, math.inf, True)
    assert one_prior(np.ones(100), 1, BOUNDS, rng) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("bounds", [BOUNDS, (-2, -0.4), (-math.inf, 0)])
def test_units_do_not_matter_even_for_rounded_data(bounds, draw):
    samples = [(scale * draw(300, seed)).round() for scale in (30, 200) for seed in range(20)]
    for top in [*samples, np.arange(300.0, 0, -1)]:
        original, converted = (
            one_prior(values, 0.5, bounds, np.random.default_rng(0))
            for values in (top, 0.037 * top - 1234.567)
        )
        assert converted == pytest.approx(original, nan_ok=True)


def test_awkward_samples_give_a_usable_prior_or_none(awkward):
    for top in awkward:
        for share in (0.01, 1):
            xi, sigma, fallback = one_prior(top, share, BOUNDS, np.random.default_rng(0))
            assert BOUNDS[0] <= xi <= BOUNDS[1] or (math.isnan(xi) and fallback)
            assert sigma > 0


@pytest.mark.parametrize("batch_values", [2**22, 1])
def test_a_batch_gives_each_sample_its_own_prior(monkeypatch, batch_values):
    monkeypatch.setattr("qbf_jax.quasi_bayes.classical.paper_prior.BATCH_VALUES", batch_values)
    rng, bounds = np.random.default_rng(0), (-1, -1 / 3)
    sizes = [0, 1, 9, 60, *range(400, 480, 8), 2000]
    tops = [-np.sort(rng.random(n) ** rng.uniform(0.1, 1)).round(rng.integers(2, 5)) for n in sizes]
    alone = [
        one_prior(top, top.size / 2000, bounds, np.random.default_rng([5, top.size]))
        for top in tops
    ]
    assert {prior.fallback for prior in alone} == {False, True}
    np.testing.assert_equal(list(paper_priors(tops, 2000, bounds, 5, workers=2)), alone)
