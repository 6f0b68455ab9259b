import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbf_jax.quasi_bayes.tails.strays import count_apart, find_strays
from qbf_jax.quasi_bayes.tails.trend import fit_trend
from qbf_jax.sample.sample import make_sample
from qbf_jax.simulation import DESIGNS

# Rank times gap is 1 all the way down.
EVEN = -np.cumsum(np.append(0, 1 / np.arange(1, 40)))


@pytest.mark.parametrize("count", [1, 3, 6])
def test_a_gap_tells_once_rank_times_gap_passes_the_ratio(count):
    above = np.arange(len(EVEN)) < count
    lists = np.array([EVEN + above * (ratio - 1) / count for ratio in (4.9, 5.1)])
    assert count_apart(lists, 10, 5).tolist() == [0, count]
    assert count_apart(lists, 10, 5, least_gap=6).tolist() == [0, 0]


def test_the_last_telling_gap_decides():
    top = EVEN + np.select([np.arange(40) < 1, np.arange(40) < 4], [1000, 5])
    assert count_apart(top[None], 10, 5) == 4


def test_nothing_stands_apart_from_ties_or_from_a_short_list():
    short = np.where(np.arange(40) < 6, EVEN + 100 * (np.arange(40) < 1), np.nan)
    assert count_apart(np.array([np.arange(40) < 2, short]), 10, 5).tolist() == [0, 0]


@pytest.mark.parametrize("name", ["half-normal", "two-half-normal", "cost-two-outputs"])
def test_the_trend_runs_parallel_to_the_frontier(name):
    design = DESIGNS[name]
    x, y, _ = design.draw(3000)
    sample = make_sample(x, y, kind=design.kind)
    truth = sample.sign * np.log(design.frontier(x if sample.sign > 0 else y))
    errors = fit_trend(sample, 10).level - truth
    assert np.ptp(np.quantile(errors, [0.1, 0.9])) < 0.06


def test_the_trend_bends_with_the_frontier():
    design = DESIGNS["s-shaped"]
    x, y, _ = design.draw(3000)
    truth = np.log(design.frontier(x))
    straight = np.polyval(np.polyfit(np.log(x), truth, 1), np.log(x))
    assert np.std(fit_trend(make_sample(x, y), 10).level - truth) < np.std(straight - truth) / 4


@given(st.integers(0, 1000), st.sampled_from([200, 2500]))
def test_strays_ignore_units_and_the_order_of_rows_and_columns(seed, n):
    x, y, _ = DESIGNS["two-half-normal+4-mixed"].draw(n, seed)
    rng = np.random.default_rng(seed)
    order, units = rng.permutation(len(y)), rng.lognormal(0, 5, 3)
    plain = find_strays(make_sample(x, y))
    other = find_strays(make_sample(x[order, ::-1] * units[:2], y[order] * units[2]))
    assert plain.suspect[-3:].all()
    np.testing.assert_allclose(other.trend.excess, plain.trend.excess[order], atol=1e-6)
    np.testing.assert_array_equal(other.suspect, plain.suspect[order])


def test_widely_spread_small_firms_do_not_hide_the_strays_among_large_ones():
    rng = np.random.default_rng(0)
    x = np.append(rng.uniform(1, 10, 900), [8, 8.5, 9])
    noise = rng.normal(0, np.where(x < 3, 0.5, 0.02))
    y = x * np.exp(noise) * np.append(np.ones(900), [1.3] * 3)
    assert find_strays(make_sample(x, y)).plain[-3:].all()


def test_too_few_rows_have_no_trend_and_no_strays():
    strays = find_strays(make_sample(np.arange(1, 16), np.append(np.arange(1, 15), 1000)))
    assert strays.trend is None
    assert not strays.suspect.any()
    assert not strays.usual_for_size().any()
