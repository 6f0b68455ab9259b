"""Cost functions, and undesirable outputs."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.curves.chart import make_chart

pytestmark = pytest.mark.usefixtures("caveats_ignored")


@pytest.fixture(scope="module")
def plants():
    """The least cost has shares of 0.3 and 0.7. The most output is fuel^0.5 smoke^0.3."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.lognormal(0, 0.5, (100, 4)), columns=["fuel", "fumes", "wage", "rent"])
    table["truth"] = np.exp(-np.abs(rng.normal(0, 0.3, 100)))
    table["output"], table["smoke"] = (
        table.eval("fuel**0.5 * fumes**0.3 * truth"),
        table.eval("fumes / truth"),
    )
    return table


def covered(fit, truth):
    return truth.between(fit.scores()["lower"], fit.scores()["upper"]).mean()


def assert_finds(fit, planted):
    """Within intervals that are shorter than the values themselves."""
    found = fit.summary(0.99).loc[list(planted)].assign(truth=planted.values())
    assert found["truth"].between(found["lower"], found["upper"]).all(), found
    assert (found["upper"] - found["lower"] < found["truth"]).all(), found


def test_a_cost_function(plants):
    table = plants.assign(
        output=plants["fuel"], cost=plants.eval("fuel**0.8 * wage**0.3 * rent**0.7 / truth")
    )
    fit = qbf.fit_smooth("cost", "output", "input", data=table, prices=["wage", "rent"])
    assert_finds(fit, {"cost_share[wage]": 0.3, "cost_share[rent]": 0.7, "returns_to_scale": 1.25})
    assert covered(fit, table["truth"]) > 0.9
    plain, doubled = fit.frontier({"output": [1, 1], "wage": [1, 2], "rent": [1.5, 3]})["estimate"]
    assert doubled == pytest.approx(2 * plain)
    assert plain == pytest.approx(1.5**0.7, rel=0.06)
    np.testing.assert_allclose(
        fit.savings()["expected[cost]"], table["cost"] * (1 - fit.scores()["score"]), rtol=0.05
    )
    with pytest.raises(qbf.InputError, match="orientation='input'"):
        qbf.fit_smooth("cost", "output", data=table, prices=["wage", "rent"])


def test_an_undesirable_output(plants, tmp_path):
    qbf.fit_smooth("fuel", "output", data=plants, undesirable="smoke").save(tmp_path / "fit.nc")
    fit = qbf.load(tmp_path / "fit.nc")
    assert_finds(fit, {"elasticity[fuel]": 0.5, "elasticity[smoke]": 0.3, "returns_to_scale": 0.8})
    assert covered(fit, plants["truth"]) > 0.9
    cut = fit.savings(total=True).loc["total", "expected[smoke]"]
    assert cut == pytest.approx((plants["smoke"] - plants["fumes"]).sum(), rel=0.15)
    cleaner = fit.predict(plants.assign(smoke=plants["smoke"] * 0.8))["score"]
    assert (cleaner > fit.scores()["score"]).mean() > 0.95
    with pytest.raises(qbf.InputError, match="use predict"):
        fit.frontier()


@pytest.mark.parametrize("constant_returns", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_ray_keeps_its_place(sign, constant_returns):
    x, y = np.hsplit(
        np.random.default_rng(0).integers([1, 1, 0, 1, 0], 9, (30, 5)).astype(float), [3]
    )
    chart = make_chart(x, y, sign, constant_returns, n_undesirable=1)
    here = chart.locate(x, y)
    better = (
        chart.locate(x * [1, 1, 0.5], 2 * y) if sign > 0 else chart.locate(x * [0.5, 0.5, 1], y)
    )
    np.testing.assert_allclose(better.height - here.height, np.log(2), equal_nan=False)
    np.testing.assert_allclose(better.place, here.place, atol=1e-12)
    assert np.allclose(chart.locate(3 * x, 3 * y).place, here.place) == constant_returns
