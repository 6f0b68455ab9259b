import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax import FrontierWarning, InputError

PARTS = ["malmquist", "efficiency_change", "technical_change"]


def changes(panel, x=("x1", "x2"), orientation="input", **options):
    return qbf.malmquist(list(x), "y", orientation, data=panel, id="firm", period="year", **options)


@pytest.mark.parametrize("orientation", ["input", "output"])
def test_the_index_is_that_of_r(dataset, orientation):
    table = changes(dataset("peers/panel"), orientation=orientation)
    theirs = dataset("peers/malmquist").set_index(["firm", "year"])
    pd.testing.assert_frame_equal(table[PARTS], theirs, rtol=1e-9)


@pytest.mark.parametrize("span_gaps", [False, True])
def test_an_unbalanced_panel_with_one_input_is_a_matter_of_ratios(dataset, span_gaps):
    panel = dataset("peers/panel").sample(frac=0.75, random_state=0)
    with pytest.warns(FrontierWarning, match="no_earlier_row"):
        table = changes(panel, ["x1"], span_gaps=span_gaps)
    ratio = panel.set_index(["firm", "year"]).eval("y / x1")
    best = ratio.groupby("year").max()
    assert table.index.tolist() == [row for row in ratio.index if row[1] > 2020]
    assert table["note"].str.contains("more than one" if span_gaps else "absent").any()
    for (firm, year), row in table.iterrows():
        before = [y for y in range(2020 if span_gaps else year - 1, year) if (firm, y) in ratio]
        if before:
            assert row["previous"] == before[-1]
            assert row["malmquist"] == pytest.approx(ratio[firm, year] / ratio[firm, before[-1]])
            assert row["technical_change"] == pytest.approx(best[year] / best[before[-1]])
        else:
            assert row["status"] == "no_earlier_row"
            assert row[["previous", *PARTS]].isna().all()


def test_variable_returns_can_leave_the_index_undefined(dataset):
    with pytest.warns(FrontierWarning, match="infeasible"):
        table = changes(dataset("peers/panel"), returns="vrs")
    assert (table["status"] == "infeasible").tolist() == table["malmquist"].isna().tolist()
    assert table["efficiency_change"].notna().all()


def test_groups_have_their_own_frontiers(dataset):
    panel = dataset("peers/panel").eval("odd = firm % 2")
    together, alone = changes(panel, by="odd"), changes(panel[panel["odd"] == 1])
    pd.testing.assert_frame_equal(together.loc[together["odd"] == 1, PARTS], alone[PARTS])


def test_dates_as_periods(dataset):
    panel = dataset("peers/panel")
    table = changes(panel.assign(year=pd.to_datetime(panel["year"].astype(str), format="%Y")))
    assert table["previous"].iloc[0] == pd.Timestamp("2020")


def test_it_needs_a_panel(dataset):
    panel = dataset("peers/panel")
    with pytest.raises(InputError, match="both id and period"):
        qbf.malmquist("x1", "y", data=panel, id="firm")
    with pytest.raises(InputError, match="two periods"):
        changes(panel[panel["year"] == 2020])


@pytest.mark.usefixtures("caveats_ignored")
@pytest.mark.parametrize("frontier", ["adjacent", "global"])
@pytest.mark.parametrize("bad", [None, "bad"])
def test_each_index_from_its_definition(dataset, frontier, bad):
    table = dataset("peers/plants").assign(firm=np.arange(60) % 20, year=np.arange(60) // 20)
    columns, roles = (["x1", "x2"], "y1"), {"undesirable": bad, "returns": "crs"}
    found = qbf.malmquist(
        *columns, data=table, id="firm", period="year", frontier=frontier, **roles
    )
    before, after = table[20:40], table[40:]

    def distances(units, rows):
        fit = qbf.fit_dea(*columns, data=units, reference=rows, measure="directional", **roles)
        return 1 + fit.scores()["distance"].to_numpy()

    frontiers = [table] if frontier == "global" else [before, after]
    views = [distances(before, rows) / distances(after, rows) for rows in frontiers]
    expected = np.prod(views, axis=0) ** (1 / len(views))
    assert np.isfinite(expected).mean() > 0.7
    np.testing.assert_allclose(found["productivity_change"][20:], expected)
    np.testing.assert_allclose(
        found["efficiency_change"][20:], distances(before, before) / distances(after, after)
    )
