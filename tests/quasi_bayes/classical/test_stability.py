import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbf_jax.quasi_bayes.classical.stability import most_stable, window_deviations


@given(
    st.lists(st.sampled_from([0.1, 0.2, 0.3, 1e9 + 0.1, 1e9 + 0.2, -1e17]), min_size=7),
    st.integers(1, 3),
)
def test_agrees_with_exact_arithmetic_despite_ties_and_huge_values(values, half_width):
    width = 2 * half_width + 1
    exact = np.array(
        [statistics.pstdev(values[i : i + width]) for i in range(len(values) - width + 1)]
    )
    np.testing.assert_allclose(window_deviations(np.array(values), width), exact, rtol=1e-13)
    first_least = np.flatnonzero(exact <= exact.min() * (1 + 1e-10))[0]
    assert most_stable(np.array(values), half_width) == first_least + half_width


@pytest.mark.parametrize("wild", [1e15, 1e300, np.inf, np.nan])
def test_a_wild_value_does_not_disturb_the_windows_after_it(wild):
    values = np.random.default_rng(0).normal(size=500)
    values[300:321] *= 0.1
    values[[0, 299]] = wild
    assert most_stable(values, 10) == 310


def test_the_first_window_wins_a_tie_that_rounding_blurs():
    assert most_stable(0.1 * np.arange(100), 3) == 3
    assert most_stable(1e7 - 0.1 * np.arange(100), 3, resolution=1e-8) == 3
