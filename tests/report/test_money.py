"""Savings and the rule, against the models' own functions and the rule worked by hand."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.report.files.sheets import SHEETS

pytestmark = pytest.mark.usefixtures("caveats_ignored")
ASIDE = ["Farm 10", "Farm 11"]
OUTPUTS = ["parcels", "letters"]


def test_the_smooth_savings_are_the_fits_and_hold_the_truth(farms, farm_fit, farm_book):
    output = farms.columns[1]
    shown, kept = farm_book["Savings"].loc[farms.index], farms.drop(ASIDE)
    gain = f"{output} to add"
    np.testing.assert_allclose(shown[gain], farm_fit.savings()[f"expected[{output}]"], rtol=1e-6)
    truth = kept[output] * (1 / kept["truth"] - 1)
    lower, upper = (shown[f"{gain}: {end}"].drop(ASIDE) for end in ("lower", "upper"))
    assert truth.between(lower, upper).mean() > 0.85

    sector, total = farm_book["Sector saving"].iloc[0], farm_fit.savings(0.975, total=True).iloc[0]
    assert sector["Amount"] == pytest.approx(total[f"expected[{output}]"])
    assert sector["Amount: lower"] == pytest.approx(total[f"at_least[{output}]"])
    assert sector["Amount: lower"] < truth.sum() < sector["Amount: upper"]
    assert sector["Amount: upper"] < upper.sum()
    assert sector["Share"] == pytest.approx(sector["Amount"] / kept[output].sum())


def test_the_rule_takes_the_best_model_and_the_floor(farms, farm_fit, farm_book, farm_page):
    kept, output = farms.drop(ASIDE), farms.columns[1]
    smooth = farm_fit.scores()["score"].drop(ASIDE)
    dea = qbf.fit_dea(*farms.columns[:2], data=kept).scores()["score"]
    factor = np.maximum(np.maximum(smooth, dea), 0.6)
    shown = farm_book["Rule"]
    assert shown.loc[ASIDE, "Factor"].isna().all()
    shown = shown.loc[kept.index]
    np.testing.assert_allclose(shown[f"Required {output} in year 3"], kept[output] / factor)
    by = np.select([factor == smooth, factor == dea], ["Smooth", "DEA"], "the floor")
    assert shown["Set by"].tolist() == by.tolist()
    assert set(by) == {"Smooth", "DEA", "the floor"}
    years = farm_book["Rule by year"][f"Required {output}"]
    np.testing.assert_allclose(years, [np.sum(kept[output] / factor ** (t / 3)) for t in range(4)])
    assert f"asks {np.sum(factor < 1 - 1e-9)} of 58 units" in farm_page.words("findings")

    draws = pd.DataFrame(farm_fit.score_draws(), columns=farms.index)[kept.index]
    deliverable = kept[output] / draws.clip(upper=1)
    chance = (deliverable < kept[output] / factor - 1e-6).mean()
    np.testing.assert_allclose(shown["Chance that it asks too much"], chance, atol=1e-3)
    assert chance.max() > 0.3


def test_a_quantile_asks_only_the_worse_units_to_reach_it(depots, dea_study):
    page, book = dea_study(returns="crs", benchmark=0.75, years=4)
    fit = qbf.fit_dea("cost", OUTPUTS, "input", data=depots, id="depot", returns="crs")
    score, cost = fit.scores()["score"], depots.set_index("depot")["cost"]
    factor = np.minimum(score / score.quantile(0.75), 1)
    shown = book["Rule"].loc[score.index]
    np.testing.assert_allclose(shown["Allowed cost in year 4"], cost * factor)
    np.testing.assert_allclose((1 + shown["Change a year"]) ** 4, factor)
    np.testing.assert_allclose(
        book["Savings"]["cost to save"][score.index], cost * (1 - score), atol=1e-9
    )
    assert "asks 22 of 30 units" in page.words("findings")
    assert "No model here can say whether they are able to." in page.words("findings")


def test_a_fixed_column_is_neither_saved_nor_cut(dea_study):
    _, book = dea_study(["cost", "vans"], fixed="vans", years=1)
    assert "Allowed cost" in book["Rule"]
    assert not [name for sheet in ("Rule", "Savings") for name in book[sheet] if "vans" in name]


@pytest.mark.parametrize("measure", ["directional", "slacks"])
def test_other_measures_save_what_takes_a_unit_to_the_frontier(depots, dea_study, measure):
    roles = {"undesirable": "vans", "measure": measure, "returns": "crs"}
    _, book = dea_study(orientation="both", **roles)
    saved, moved = book["Savings"].loc[depots["depot"]], depots.set_index("depot")
    for name, sign in {"cost": -1, "parcels": 1, "letters": 1, "vans": -1}.items():
        moved[name] += sign * saved[f"{name} to {'add' if sign > 0 else 'save'}"]
    fit = qbf.fit_dea("cost", OUTPUTS, "both", data=depots, **roles)
    assert fit.scores()["score"].mean() < 0.95
    np.testing.assert_allclose(fit.predict(moved)["score"], 1, atol=1e-6)


def test_a_rule_says_when_it_lacks_one_of_its_models(depots, read_page, tmp_path):
    roles = {
        "data": depots,
        "models": ["dea", "sfa"],
        "returns": "drs",
        "path": tmp_path / "a.html",
    }
    with pytest.warns(qbf.FrontierWarning, match="The rule could not read stochastic"):
        page = read_page(
            qbf.write_report("cost", OUTPUTS, "input", best_of=["dea", "sfa"], **roles)
        )
    assert "It could not read stochastic" in page.words("findings")
    assert "cannot be fitted with decreasing returns" in page.words("models")
    with pytest.raises(qbf.InputError, match="No model in best_of can serve"):
        qbf.write_report("cost", OUTPUTS, "input", best_of="sfa", **roles)


def test_the_workbook_holds_every_table_of_the_page(farm_page, farm_book, plant_page, read_book):
    for page, book in (
        (farm_page, farm_book),
        (plant_page, read_book(plant_page.folder / "plants.xlsx")),
    ):
        names = [a["aria-labelledby"][:-8] for tag, a in page.elements if tag == "table"]
        for name in names:
            shown, sheet = page.table(name), book[SHEETS[name][0]]
            assert list(map(str, sheet.index)) == list(shown.index), name
        assert {"ranking", "sector", "data"} < set(names)
