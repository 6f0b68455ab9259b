from functools import partial

import numpy as np
import pytest

import qbf_jax as qbf

ENDS = ["lower", "estimate", "upper"]


@pytest.mark.parametrize("name", ["sim_a", "sim_b", "post"])
@pytest.mark.parametrize("method", ["moment", "pickands", "pwm"])
def test_npbr_reference_values(dataset, name, method):
    expected, data = dataset("npbr").query("data == @name"), dataset(name)
    arguments = *data.columns[:2], expected["x"]
    xi = qbf.tail_index(*arguments, method, data=data)
    np.testing.assert_allclose(-1 / xi, expected[f"rho_{method}"], rtol=1e-6)
    table = qbf.classical_frontier(*arguments, method, xi=-0.5, data=data)
    np.testing.assert_array_equal(table["k"], expected.filter(regex=f"^{method}_[km]$").iloc[:, 0])
    np.testing.assert_allclose(table["estimate"], expected[method], rtol=1e-6)
    ends = expected[[f"{method}_lower", f"{method}_upper"]]
    np.testing.assert_allclose(table[["lower", "upper"]], ends, rtol=1e-4)


@pytest.mark.parametrize("method", ["pickands", "pwm", "fdh"])
def test_a_cost_frontier_mirrors_a_production_frontier(firms, method):
    production = qbf.classical_frontier(firms["x"], firms["y"], [2, 4], method)
    cost = qbf.classical_frontier(-firms["y"], -firms["x"], [-2, -4], method, kind="cost")
    np.testing.assert_allclose(-cost[ENDS[::-1]], production[ENDS], equal_nan=method == "fdh")
    assert production["estimate"].notna().all()


def test_the_moment_estimator_serves_positive_costs():
    design = qbf.simulation.DESIGNS["cost-half-normal"]
    x, y, _ = design.draw(50_000)
    table = qbf.classical_frontier(x, y, design.points, xi=-0.5, kind="cost")
    np.testing.assert_allclose(table["estimate"], design.truth, rtol=0.03)
    assert (np.diff(table[ENDS], axis=1) > 0).all()
    shifted = qbf.classical_frontier(x - 100, y, design.points, kind="cost")
    assert set(shifted["status"]) == {"non_positive"}


def test_fdh_with_two_inputs_and_a_marked_row():
    x, y = np.array([[1, 1], [1, 3], [2, 2], [2, 1]]), [1, 5, 3, 9]
    table = qbf.classical_frontier(x, y, [[2, 2], [1, 3], [0, 0]], "fdh", outliers=[3])
    np.testing.assert_array_equal(table["estimate"], [3, 5, np.nan])
    assert table["status"][2] == "too_few_rows"


def test_a_fit_gives_the_rivals_on_its_own_rows(quick, firms):
    rivals = quick("x", "y", [2, 4], firms, outliers=[5]).rivals(level=0.9)
    alone = partial(qbf.classical_frontier, "x", "y", [2, 4], data=firms.drop(5), level=0.9)
    assert list(rivals) == ["moment", "pickands", "pwm"]
    assert list(rivals) == ["moment", "pickands", "pwm"]
    assert all(table.equals(alone(method)) for method, table in rivals.items())


def test_rho_given_for_xi_is_refused(firms):
    with pytest.raises(qbf.InputError, match="xi = -1/rho"):
        qbf.classical_frontier("x", "y", 3, xi=2, data=firms)


def test_many_points_need_no_memory_for_posteriors(monkeypatch, firms):
    monkeypatch.setattr("qbf_jax.quasi_bayes.rivals.rival_table", lambda _, at, *__: len(at))
    assert qbf.classical_frontier("x", "y", np.linspace(1, 5, 100_000), data=firms) == 100_000
