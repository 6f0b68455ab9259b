"""Models that run only when they are named, and that the report knows only from their list."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.models import MODELS

pytestmark = pytest.mark.usefixtures("caveats_ignored")


def simulated(noise):
    rng = np.random.default_rng(4)
    x = rng.uniform(1, 6, 400)
    return x, x**0.5 * np.exp(rng.normal(0, noise, 400) - rng.exponential(0.3, 400))


@pytest.mark.parametrize(("noise", "quantile"), [(0, None), (0.2, 0.99)])
def test_the_joint_model_gives_its_edge_or_says_that_there_is_none(
    write_page, read_book, tmp_path, noise, quantile
):
    x, y = simulated(noise)
    page = write_page(x, y, models="joint", refits=False, workbook=tmp_path / "a.xlsx")
    book, fit = (
        read_book(tmp_path / "a.xlsx"),
        qbf.fit_joint(x, y, quantile=quantile, outliers=None),
    )
    np.testing.assert_allclose(book["Joint scores"]["score"], fit.scores()["score"], rtol=1e-6)
    expected = fit.frontier(book["Frontiers"].index.to_numpy())["estimate"]
    np.testing.assert_allclose(book["Frontiers"].iloc[:, 0], expected, rtol=1e-6)
    for section in ("findings", "frontier", "models"):
        assert ("show no edge" in page.words(section)) == bool(quantile)
    assert any("best 1%" in text for text in page.drawn) == bool(quantile)


def test_order_m_ranks_sets_a_rule_and_is_refitted(dea_study, depots):
    page, book = dea_study(models=["order-m", "dea"], order_m={"m": 5}, years=1)
    columns = {"data": depots, "id": "depot", "m": 5}
    scores = qbf.partial_efficiency("cost", ["parcels", "letters"], "input", **columns)["score"]
    np.testing.assert_allclose(book["Ranking"]["Score"][scores.index], scores)
    allowed = depots.set_index("depot")["cost"] * scores.clip(upper=1)
    np.testing.assert_allclose(book["Rule"]["Allowed cost"][scores.index], allowed)
    assert "expected best of 5" in page.words("models")
    assert {"Without parcels", "Without letters"} < set(book["Refits"].index)


@pytest.mark.slow
def test_a_model_without_periods_gets_a_frontier_for_each(write_page, read_book, tmp_path):
    x, y = simulated(0)
    table = pd.DataFrame({"x": [*x, *x], "y": [*y, *2 * y], "firm": [*range(400)] * 2})
    roles = {
        "data": table.assign(year=np.repeat([2020, 2021], 400)),
        "id": "firm",
        "period": "year",
    }
    write_page("x", "y", models="joint", refits=False, workbook=tmp_path / "a.xlsx", **roles)
    book = read_book(tmp_path / "a.xlsx")
    np.testing.assert_allclose(*np.split(book["Joint scores"]["score"].to_numpy(), 2), atol=0.02)
    latest = book["Frontiers"].iloc[3:, 0]
    np.testing.assert_allclose(latest, 2 * latest.index**0.5, rtol=0.05)


def test_only_the_signature_of_write_report_names_a_model():
    names = "|".join(re.escape(name) for name in MODELS)
    named = re.compile(rf"(?i)\b(?:{names})\b(?! draws| distribution)")
    for file in (Path(qbf.__file__).parent / "report").rglob("*"):
        if file.suffix in (".py", ".html") and file.name != "writing.py":
            assert not named.findall(file.read_text("utf-8")), file
