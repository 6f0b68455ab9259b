import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import qbf_jax as qbf

QUICK = {"draws": 100, "warmup": 100, "period": "year", "id": "firm"}


@pytest.fixture(scope="module")
def zones(table):
    """The south starts a year later than the north, and the isles have too few rows."""
    rows = np.arange(len(table))
    firm = rows // 2
    zone = np.select([firm >= 58, firm % 2 == 1], ["isles", "south"], "north")
    return table.assign(firm=firm, year=2020 + rows % 2 + (zone == "south"), zone=zone)


@pytest.fixture(scope="module")
def fit(fit_table, zones):
    return fit_table(zones, by="zone", **QUICK)


@pytest.mark.slow
def test_a_group_is_fitted_as_if_it_were_alone(fit, fit_table, zones):
    alone = fit_table(zones[zones["zone"] == "south"], **QUICK)
    rows = alone.scores().index
    assert_frame_equal(fit.scores().loc[rows].drop(columns="zone"), alone.scores())
    assert_frame_equal(fit.elasticities().loc[rows], alone.elasticities())
    assert_frame_equal(fit.changes().loc[alone.changes().index], alone.changes())
    assert_frame_equal(fit.summary().loc["south"], alone.summary())
    assert_frame_equal(fit.technical_change().loc["south"], alone.technical_change())
    assert_frame_equal(fit.group("South").frontier([4, 5]), alone.frontier([4, 5]))
    found = fit.frontier([4, 5], period=2021).set_index("zone")["estimate"]
    assert found["south"] == alone.frontier([4, 5], period=2021)["estimate"].item()


@pytest.mark.slow
def test_where_a_group_has_no_frontier_the_others_go_on(fit, zones):
    isles = (zones["zone"] == "isles").to_numpy()
    assert ((fit.scores()["status"] == "too_few_rows") == isles).all()
    assert (fit.scores()["score"].isna() == isles).all()
    (refusal,) = (one.message for one in fit.findings if one.kind == "unfitted_group")
    assert refusal.startswith("In zone = isles: Too few rows")
    first_year = fit.frontier([4, 5], period=2020).set_index("zone")["estimate"]
    assert first_year.notna().to_dict() == {"isles": False, "north": True, "south": False}
    with pytest.raises(qbf.InputError, match="Too few rows"):
        fit.group("isles")


@pytest.mark.slow
def test_units_of_different_groups_are_not_compared(fit):
    north, other, south = (2, 2021), (4, 2021), (3, 2021)
    chances = fit.compare([north, other, south]).to_numpy()
    assert np.isnan(chances).tolist() == [[0, 0, 1], [0, 0, 1], [1, 1, 0]]
    assert chances[0, 1] == fit.group("north").probability_better(north, other)
    with pytest.raises(qbf.InputError, match="different groups"):
        fit.probability_better(north, south)
    with pytest.raises(qbf.InputError, match=r"fit\.group"):
        fit.to_arviz()


@pytest.mark.slow
def test_every_group_is_saved(fit, zones, tmp_path):
    fit.save(tmp_path / "zones.nc")
    again = qbf.load(tmp_path / "zones.nc")
    assert again.findings == fit.findings
    assert_frame_equal(again.scores(), fit.scores())
    assert_frame_equal(again.predict(zones), fit.predict(zones))
