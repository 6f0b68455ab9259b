"""The refits, against the same fits made one by one."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.smooth.result.influence import influence

pytestmark = pytest.mark.usefixtures("caveats_ignored")
OUTPUTS = ["parcels", "letters"]


def dea_scores(depots, outputs=OUTPUTS, **options):
    return qbf.fit_dea("cost", outputs, "input", data=depots, id="depot", **options).scores()[
        "score"
    ]


def test_each_refit_changes_one_thing_and_each_verdict_is_counted(depots, dea_study):
    page, book = dea_study(returns="crs")
    whole = dea_scores(depots, returns="crs")
    gains = {
        name: (dea_scores(depots[depots["depot"] != name], returns="crs") - whole).sum()
        for name in depots["depot"]
    }
    leaders = pd.Series(gains).nlargest(2).index
    assert f"units ({leaders[0]} and {leaders[1]})" in page.table("refits").index[-1]
    fits = {
        "Without parcels": dea_scores(depots, "letters", returns="crs"),
        "Without letters": dea_scores(depots, "parcels", returns="crs"),
        "With variable returns to scale": dea_scores(depots),
        "Without the 2 most influential units": dea_scores(
            depots[~depots["depot"].isin(leaders)], returns="crs"
        ),
    }
    again = pd.DataFrame(fits).loc[whole.index]
    shown = book["Refits by unit"].loc[whole.index, list(fits)]
    np.testing.assert_allclose(shown, again)
    stays = np.sign(again - again.median()).eq(np.sign(whole - whole.median()), axis=0).sum(axis=1)
    verdicts = book["Verdicts"].loc[whole.index]
    assert verdicts["Stays in"].tolist() == stays.tolist()
    assert verdicts["Of refits"].tolist() == again.count(axis=1).tolist()
    kept = np.sum(stays == again.count(axis=1))
    assert 0 < kept < 30
    assert f"{kept} stay on that side in all 4 refits" in page.words("findings")


def test_a_lone_unit_still_gets_its_report(depots, dea_study):
    page, _ = dea_study(data=depots[:1], years=2)
    assert not [title for title in page.table("refits").index if "influential" in title]


def test_options_that_name_a_dropped_output_go_with_it(dea_study):
    page, _ = dea_study(weight_ratios={("parcels", "letters"): (0.5, 2)})
    assert {"Without parcels", "Without letters"} <= set(page.table("refits").index)


def test_a_refit_that_fails_is_named_and_not_counted(depots, dea_study):
    page, book = dea_study(data=depots.assign(letters=depots["letters"] - 40))
    assert "With constant returns to scale. letters is negative" in page.words("refits")
    assert "With constant returns to scale" not in book["Refits"].index


def test_the_smooth_refit_is_the_fit_with_the_other_returns(farms, farm_book):
    fit = qbf.fit_smooth(*farms.columns[:2], data=farms, outliers="wrong", seed=3, returns="crs")
    expected = fit.scores().query("status == 'ok'").drop("Farm 10", errors="ignore")["score"]
    shown = farm_book["Refits by unit"]["With constant returns to scale"]
    np.testing.assert_allclose(shown[expected.index], expected, atol=1e-6)
    assert (
        farm_book["Refits"]["Verdicts kept"].iloc[1] < farm_book["Refits"]["Verdicts kept"].iloc[2]
    )


def test_influence_finds_a_far_unit_that_bends_the_frontier(farms):
    x, y = farms.iloc[:, 0].to_numpy(copy=True), farms["truth"].to_numpy()
    x[17] = 150
    y = y * x**0.7
    y[17] = 1.25 * 150**0.7
    fit = qbf.fit_smooth(x, y)
    assert 17 in np.argsort(influence(fit.sample, fit.posterior))[-3:]


def test_more_assumed_noise_raises_the_scores_and_the_rules_risk(noisy_page):
    noise = noisy_page.table("noise").drop("As fitted")
    assert noise.index[-1] in ("Noise of 17%", "Noise of 18%", "Noise of 19%", "Noise of 20%")
    means = noise["Average score"].astype(float)
    assert means.is_monotonic_increasing
    risk = noise["Units of which the rule asks too much"].astype(float)
    assert risk.iloc[0] < 5 < 20 < risk.iloc[-1]
    assert f"is {means.iloc[0]:.2f} with {noise.index[0].lower()}" in noisy_page.words("findings")
    assert len(noisy_page.table("noise-units")) == 60


@pytest.mark.slow
def test_a_panel_shows_what_the_other_view_of_lasting_gaps_changes(plants, refitted_plant_page):
    page, roles = refitted_plant_page, {"id": "plant", "period": "<u>year", "context": "terrain"}
    other = qbf.fit_smooth("cost", "output", "input", data=plants, **roles).scores()
    expected = other["score"].xs(2023, level=1).rename(index=str)
    shown = page.table("lasting-units")["Lasting gaps may be circumstance"].astype(float)
    np.testing.assert_allclose(shown[expected.index], expected, atol=5.1e-4)
    assert f"circumstance, the average score is {expected.mean():.2f} (" in page.words("findings")
    assert "Without terrain" in page.table("refits").index


def test_refits_have_a_progress_bar_and_can_be_turned_off(dea_study, capsys):
    dea_study(progress=True)
    assert "refit" in capsys.readouterr().err
    page, book = dea_study(progress=True, refits=False)
    assert "This study turned the refits off." in page.words("refits")
    assert "refit" not in capsys.readouterr().err
    assert "Verdicts" not in book
