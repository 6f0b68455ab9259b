import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression, nnls

from qbf_jax.sample.sample import make_sample
from qbf_jax.scores.dominance import increasing_fit, respect_dominance
from qbf_jax.scores.table import rank_scores


def exact_fit(places, values):
    """The dual over every pair in order."""
    low, high = np.nonzero(np.all(places[:, None] <= places, axis=2))
    rises = (np.eye(len(values))[high] - np.eye(len(values))[low]).T
    return values + rises @ nnls(rises, -values)[0]


@given(st.integers(0, 2**32), st.integers(1, 30), st.integers(1, 4))
def test_the_fit_is_increasing_and_nearest(seed, size, columns):
    rng = np.random.default_rng(seed)
    places = rng.integers(0, 6, (size, columns)).astype(float)
    values = places.mean(axis=1) / 10 + rng.normal(0, 0.1, size)
    fitted = increasing_fit(places, values)
    low, high = np.nonzero(np.all(places[:, None] <= places, axis=2))
    assert np.all(fitted[low] <= fitted[high])
    np.testing.assert_allclose(fitted, exact_fit(places, values), atol=2e-3)
    shuffle = rng.permutation(size)
    assert np.array_equal(increasing_fit(places[shuffle], values[shuffle]), fitted[shuffle])


def test_a_long_chain_is_close_to_pooling():
    rng = np.random.default_rng(0)
    line = np.linspace(0, 1, 2000)
    values = line + rng.normal(0, 0.03, len(line))
    error = increasing_fit(line[:, None], values) - isotonic_regression(values).x
    assert np.abs(error).max() < 0.01


def test_groups_and_unscored_units_stay_apart():
    sample = make_sample([1, 2, 3, 4.0], [9, 8, 7, 6.0], by=[0, 0, 0, 1])
    mended = respect_dominance(sample, np.array([0.4, np.nan, 0.6, 0.9]))
    np.testing.assert_allclose(mended, [0.5, np.nan, 0.5, 0.9])


def test_scores_in_order_are_left_as_they_are():
    sample, scores = make_sample([1, 2, 3.0], [9, 8, 7.0]), np.array([0.9, 0.7, 0.1])
    assert np.array_equal(respect_dominance(sample, scores), scores)


def test_ties_share_the_better_rank():
    ranks = rank_scores(np.array([1, 0.5, 1, np.nan, 0.2]), np.array([0, 0, 0, 0, 1]))
    assert ranks.to_numpy(int, na_value=0).tolist() == [1, 3, 1, 0, 1]


def test_doubtful_rows_give_way():
    sample, scores = make_sample([1, 2, 3, 4.0], [9, 8, 7, 6.0]), np.array([3, 0.9, 1.4, 0.5])
    mended = respect_dominance(sample, scores, doubtful=scores > 1)
    np.testing.assert_allclose(mended, [3, 0.9, 0.9, 0.5])
