from itertools import product

import numpy as np
import pytest

import qbf_jax as qbf
from qbf_jax import FrontierWarning, InputError

X, Y = ["x1", "x2"], ["y1", "y2"]


@pytest.mark.parametrize("orientation", ["input", "output"])
@pytest.mark.parametrize(("name", "order"), [("m25", {"m": 25}), ("alpha95", {"alpha": 0.95})])
def test_scores_are_those_of_r(dataset, name, order, orientation):
    table = qbf.partial_efficiency(X, Y, orientation, data=dataset("peers/units"), **order)
    theirs = dataset("peers/partial")[f"{name}_{orientation.removesuffix('put')}"]
    np.testing.assert_allclose(table["score"], theirs, 1e-9)
    assert table.attrs.items() >= order.items()


@pytest.mark.parametrize("orientation", ["input", "output"])
@pytest.mark.parametrize("order", [{"m": 10**9}, {"alpha": 1}])
def test_the_highest_order_is_the_hull(dataset, caveats_ignored, order, orientation):
    units = dataset("peers/units")
    table = qbf.partial_efficiency(X, Y, orientation, data=units, **order)
    hull = qbf.fit_dea(X, Y, orientation, data=units, returns="fdh").scores()
    np.testing.assert_allclose(table["score"], hull["score"], 1e-12, equal_nan=False)


def test_order_m_is_the_mean_over_every_draw():
    outputs = np.array([1.0, 2, 2, 5])
    best = np.mean([max(draw) for draw in product(outputs, repeat=3)])
    with pytest.warns(FrontierWarning, match="1 zero_denominator"):
        table = qbf.partial_efficiency(
            [1, 2, 3, 4], [0, 2, 2, 5], m=3, reference=([1, 0.9, 0.8, 0.7], outputs)
        )
    np.testing.assert_allclose(table["score"], [np.nan, 2 / best, 2 / best, 5 / best])


def test_rounding_does_not_move_the_quantile():
    table = qbf.partial_efficiency(np.arange(1.0, 11), np.ones(10), "input", alpha=0.9)
    assert table["score"].iloc[-1] == 0.2


def test_a_unit_that_does_without_an_input_is_compared_with_its_like():
    x = [[1.0, 0], [2, 0], [0.5, 1], [4, 4]]
    table = qbf.partial_efficiency(x, np.ones(4), "input", m=2)
    assert table["n_effective"].tolist() == [2, 2, 4, 4]
    assert table["score"][1] == 0.75 * 0.5 + 0.25


def test_units_with_few_peers_say_so():
    notes = qbf.partial_efficiency(np.arange(1.0, 7), np.arange(1.0, 7), m=4)["note"]
    assert "by default" in notes[0]
    assert notes.str.contains("too few peers").tolist() == [False, True, True, False, False, False]
    with pytest.warns(FrontierWarning, match="3 of 3 units have no other row"):
        qbf.partial_efficiency([[1, 3], [2, 2], [3, 1]], [1, 2, 3])


@pytest.mark.parametrize(
    "order", [{"m": 0}, {"m": 2.5}, {"alpha": 95}, {"alpha": 0}, {"m": 5, "alpha": 0.9}]
)
def test_bad_orders(order):
    with pytest.raises(InputError, match=next(iter(order))):
        qbf.partial_efficiency([1, 2], [1, 2], **order)
