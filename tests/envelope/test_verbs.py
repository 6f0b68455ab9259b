"""DEA's summary, frontier and new units, on tables small enough to solve by hand."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf

pytestmark = pytest.mark.usefixtures("caveats_ignored")
SHOPS = pd.DataFrame({"staff": [2.0, 4, 8, 6, 5], "sales": [1.0, 4, 6, 2.5, 60]})
NAN = np.nan


def fit(orientation="output", **options):
    return qbf.fit_dea("staff", "sales", orientation, data=SHOPS, outliers=[4], **options)


@pytest.mark.parametrize(
    ("returns", "most", "least"),
    [
        ("vrs", [NAN, 2.5, 5, 6], [2, 2, 6, NAN]),
        ("crs", [1, 3, 6, 10], [0, 0.5, 5, 7]),
        ("drs", [1, 3, 5, 6], [0, 0.5, 6, NAN]),
        ("irs", [NAN, 2.5, 6, 10], [2, 2, 5, 7]),
        ("fdh", [NAN, 1, 4, 6], [2, 2, 8, NAN]),
    ],
)
def test_the_frontier_is_the_hull_of_the_unmarked_rows(returns, most, least):
    for orientation, at, expected in (
        ("output", [1, 3, 6, 10], most),
        ("input", [0, 0.5, 5, 7], least),
    ):
        table = fit(orientation, returns=returns).frontier(at)
        np.testing.assert_allclose(table["estimate"], expected, atol=1e-12)
        assert table["status"].tolist() == np.where(np.isnan(expected), "infeasible", "ok").tolist()


def test_the_summary_counts_the_unmarked_units():
    figures = fit().summary()["estimate"]
    counts = figures[["units", "efficient", "too_small", "optimal", "too_large"]]
    assert counts.tolist() == [4, 3, 1, 1, 2]
    assert figures[["mean_score", "least_score"]].tolist() == pytest.approx([3.5 / 4, 0.5])


def test_new_units_meet_the_reference_and_their_own_period():
    against = qbf.fit_dea([3.0], [1.0], reference=(SHOPS["staff"][:4], SHOPS["sales"][:4]))
    assert against.predict([6.0], [10.0])[["score", "status"]].values.tolist() == [
        [pytest.approx(2), "above_frontier"]
    ]
    assert against.frontier(6)["estimate"].item() == pytest.approx(5)
    years = [SHOPS[:4].assign(year=year, sales=SHOPS["sales"] * year) for year in (1, 2)]
    panel = pd.concat(years).rename_axis("shop").reset_index()
    moving = qbf.fit_dea("staff", "sales", data=panel, id="shop", period="year")
    new = pd.DataFrame({"staff": 6.0, "sales": 5.0, "year": [1, 2]})
    assert moving.predict(new)["score"].tolist() == pytest.approx([1, 0.5])
    assert moving.predict(new, period=1)["score"].tolist() == pytest.approx([1, 1])
    assert moving.predict(new.drop(columns="year"))["score"].tolist() == pytest.approx([0.5, 0.5])
    assert moving.frontier(6, period=1)["estimate"].item() == pytest.approx(5)
