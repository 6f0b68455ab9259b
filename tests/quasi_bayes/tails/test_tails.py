from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qbf_jax import extract_tails
from qbf_jax.quasi_bayes.tails.top import spread_ties, top_values
from qbf_jax.sample.peers import count_peers, first_peers, leading_rows
from qbf_jax.sample.sample import make_sample

SEEDS, COLUMNS = st.integers(0, 2**32), st.integers(1, 4)
# Sizes on both sides of a machine word and of a block.
ROWS = st.sampled_from([1, 2, 63, 64, 65, 300, 4096, 4097, 9000])


@settings(max_examples=40)
@given(SEEDS, ROWS, COLUMNS, st.sampled_from([3, 1000]))
def test_peers_match_brute_force(seed, n_rows, columns, levels):
    rng = np.random.default_rng(seed)
    rows, points = (rng.integers(0, levels, (n, columns)).astype(float) for n in (n_rows, 30))
    is_peer = np.all(rows <= points[:, None], axis=2)
    np.testing.assert_array_equal(count_peers(rows, points), is_peer.sum(axis=1))
    for found, mask in zip(first_peers(rows, points, 70), is_peer, strict=True):
        np.testing.assert_array_equal(found[found >= 0], np.flatnonzero(mask)[:70])


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([1, 65, 4500]), COLUMNS)
def test_leading_rows_match_brute_force(seed, n_rows, columns):
    rows = np.random.default_rng(seed).integers(0, 200, (n_rows, columns)).astype(float)
    earlier = np.array([np.all(rows[:i] <= row, axis=1).sum() for i, row in enumerate(rows)])
    np.testing.assert_array_equal(leading_rows(rows, 5), np.flatnonzero(earlier < 5))


@pytest.mark.parametrize("kind", ["production", "cost"])
@pytest.mark.parametrize("columns", [1, 2])
def test_ratio_scores_leave_the_unit_out(kind, columns):
    x, y = np.random.default_rng(0).uniform(1, 2, (2, 80, columns))
    sample, rows = make_sample(x, y, kind=kind), np.arange(80)
    found = top_values(sample, rows, sample.given, 10, rows, sample.sign * sample.measured)
    for unit in rows:
        if kind == "production":
            scores, peers = (y / y[unit]).min(axis=1), np.all(x <= x[unit], axis=1)
        else:
            scores, peers = -(x / x[unit]).max(axis=1), np.all(y >= y[unit], axis=1)
        expected = np.sort(scores[peers & (rows != unit)])[::-1][:10]
        np.testing.assert_allclose(found[unit][np.isfinite(found[unit])], expected)


@pytest.mark.parametrize("kind", ["production", "cost"])
@pytest.mark.parametrize("digits", [0, 9])
def test_ratio_scores_of_a_large_sample_match_brute_force(kind, digits):
    x, y = np.random.default_rng(0).uniform(1, 9, (2, 7000, 2)).round(digits)
    sample = replace(make_sample(x[:1], y[:1], kind=kind), x=x, y=y, marked=np.zeros(7000, bool))
    units, kept = np.arange(300), np.arange(100, 7000)
    conditions, scores = sample.given, sample.measured
    divisors = sample.sign * scores[units]
    found = top_values(sample, kept, conditions[units], 100, units, divisors)
    for unit in units:
        peers = kept[np.all(conditions[kept] <= conditions[unit], axis=1) & (kept != unit)]
        best = np.sort((scores[peers] / divisors[unit]).min(axis=1))[::-1][:100]
        np.testing.assert_array_equal(found[unit], np.append(best, [np.nan] * (100 - len(best))))


def test_the_papers_ranks_count_marked_rows_inside_each_sample(dataset):
    data = dataset("sim_a")
    tails = extract_tails("x", "y", [1.5, 3, 4.5], data, outliers="outlier", preset="paper")
    assert tails.k0.tolist() == [3, 5, 6]
    assert tails.k_max.tolist() == [27, 40, 40]
    assert tails.values[0, 0] == data["y"][data["x"] <= 1.5].max()


def test_the_default_removes_marked_rows_and_a_count_skips_ranks(dataset):
    data = dataset("sim_a")
    tails = extract_tails("x", "y", 4.5, data, outliers="outlier")
    assert (tails.k0[0], tails.n_outliers[0]) == (2, 4)
    assert tails.values[0, 0] == data.query("x <= 4.5 and not outlier")["y"].max()
    assert extract_tails("x", "y", 4.5, data, outliers=4).k0[0] == 6


def test_ties_are_spread_within_their_rounding_step():
    top = np.array([[9, 8, 8, 7, 7, 7, 7, np.nan], [9, 8, 7.5, 7, 6, 5, 4, 3]])
    spread = spread_ties(top)
    np.testing.assert_allclose(spread[0, :7], [9, 8.25, 7.75, 7.375, 7.125, 6.875, 6.625])
    np.testing.assert_array_equal(spread[1], top[1])
