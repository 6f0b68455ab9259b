import warnings

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import qbf_jax as qbf
from qbf_jax.simulation.technologies import PANEL_EFFECTS, draw_panel
from tests.monte_carlo import assert_alike


@pytest.fixture(scope="module")
def panel():
    """Unbalanced, shuffled, and without the year 2022."""
    whole = draw_panel(np.random.default_rng(0), 60, 5, 0.8)
    return whole[whole["year"] != 2022].sample(frac=0.9, random_state=0)


@pytest.fixture(scope="module")
def fit(panel, fit_table):
    return fit_table(panel, id="firm", period="year", context="terrain", drivers="public")


def test_scores_come_by_firm_and_period(fit, panel):
    scores, truth = fit.scores(), panel["score"].to_numpy()
    assert scores.index.tolist() == list(zip(panel["firm"], panel["year"], strict=True))
    assert np.mean((scores["lower"] <= truth) & (truth <= scores["upper"])) > 0.88
    assert (scores["rank"].groupby("year").min() == 1).all()


def test_effects_are_recovered(fit, panel):
    # Sixty persistent firms say little of a driver, so it is held to what these firms show.
    private, public = np.log(panel["score"]).groupby(panel["public"]).mean()
    truth = PANEL_EFFECTS | {"driver[public]": np.log(public / private)}
    summary = fit.summary(0.99)
    for name in ("technical_change", "context[terrain]", "driver[public]"):
        assert summary.loc[name, "lower"] < truth[name] < summary.loc[name, "upper"]
    assert summary.loc["context[terrain]", "upper"] < -0.1


@pytest.mark.slow
def test_the_convention_takes_what_lasts_for_inefficiency(fit, panel, fit_table):
    roles = {"id": "firm", "period": "year", "context": "terrain", "drivers": "public"}
    strict = fit_table(panel, lasting="inefficiency", draws=150, **roles)
    found, scores = strict.summary(0.99), strict.scores()
    assert 0.5 < found.loc["persistence", "lower"] < 0.8 < found.loc["persistence", "upper"]
    assert "lasting_differences" not in found.index
    assert (scores.upper - scores.lower).median() < (
        fit.scores().upper - fit.scores().lower
    ).median()
    best = scores["score"].groupby("firm").transform("max")
    np.testing.assert_allclose(scores["lasting"], best, atol=0.06)
    # What lasts cancels in a firm's change, so doubt about it must not blur that.
    spans = [
        (one.efficiency_change_upper / one.efficiency_change_lower).median()
        for one in (fit.changes(), strict.changes())
    ]
    assert np.log(spans[0]) < 1.15 * np.log(spans[1])


def test_a_score_is_the_product_of_its_parts(fit):
    scores = fit.scores().query("status == 'ok'")
    np.testing.assert_allclose(scores["lasting"] * scores["passing"], scores["score"])
    assert (scores["lasting"].groupby("firm").nunique() == 1).all()
    for part in ("lasting", "passing"):
        assert scores.eval(f"0 < {part}_lower <= {part} <= {part}_upper <= 1").all()


@pytest.fixture(scope="module")
def unlike():
    """Firms that differ for good, by 15%. One's output is in other units throughout."""
    panel = draw_panel(np.random.default_rng(4), 60, 4, 0.7, lasting=True, noise=0.04)
    factors = np.append(10, np.random.default_rng(5).lognormal(0, 0.15, 59))
    return panel.assign(output=panel["output"] * factors[panel["firm"]])


@pytest.mark.slow
def test_lasting_differences_are_not_taken_for_inefficiency(unlike, fit_table):
    fit = fit_table(unlike, id="firm", period="year", context="terrain")
    scores, truth = fit.scores(), unlike["score"].to_numpy()
    assert ((scores["lower"] <= truth) & (truth <= scores["upper"])).iloc[4:].mean() > 0.85
    assert scores.index[scores["status"] != "ok"].get_level_values("firm").tolist() == [0] * 4
    assert scores["lasting"].iloc[:4].isna().all()
    assert fit.summary().loc["lasting_differences", "upper"] > 0.15
    assert any("inefficiency or circumstance" in warning for warning in fit.warnings)


@pytest.mark.slow
def test_norways_scores_survive_the_conditions_that_were_left_out(dataset, fit_table):
    columns = dataset("norway_panel"), ["totex"], ["customers", "hv_km", "substations"]
    roles = {"orientation": "input", "id": "id", "period": "year"}
    without = fit_table(*columns, **roles).scores()
    conditions = ["coast_wind", "incline", "forest", "snow", "frost"]
    moved = fit_table(*columns, **roles, context=conditions).scores()["score"]
    assert moved.between(without["lower"], without["upper"]).mean() >= 0.95
    assert (without["upper"] - without["lower"]).median() < 0.32


def test_a_strong_driver_is_found_in_its_own_units(table, fit_table):
    firms = table.iloc[2:].assign(debt=np.resize([0.0, 100.0], len(table) - 2))
    firms["output"] *= firms["truth"] ** (firms["debt"] / 50)  # three times the inefficiency
    found = fit_table(firms, drivers="debt").summary().loc["driver[debt]"]
    assert 0.005 < found["lower"] < np.log(3) / 100 < found["upper"]


def test_a_categorical_context_is_netted_out_and_serves_new_units(table, fit_table, tmp_path):
    firms = table.iloc[2:].assign(region=np.resize(["coast", "hills", "plain"], len(table) - 2))
    firms["output"] *= firms["region"].map({"coast": 1, "hills": 0.5, "plain": 1})
    fit_table(firms, context="region").save(tmp_path / "fit.nc")
    fit = qbf.load(tmp_path / "fit.nc")
    assert np.abs(fit.scores()["score"].to_numpy() - firms["truth"]).mean() < 0.04
    hills = firms[firms["region"] == "hills"].assign(region="Hills")
    assert np.abs(fit.predict(hills)["score"] - hills["truth"]).mean() < 0.04
    with pytest.raises(qbf.InputError, match="no rows with region = 'desert'"):
        fit.predict(hills.assign(region="desert"))


def test_the_frontier_moves_with_time_and_context(fit):
    at = {"capital": [4, 4], "labour": [5, 5], "terrain": [0, 1]}
    first, last = (fit.frontier(at, period=year)["estimate"] for year in (2020, 2024))
    gain = fit.technical_change().loc[2024, "estimate"]
    assert last[0] / first[0] == pytest.approx(gain, rel=0.01)
    effect = fit.summary().loc["context[terrain]", "estimate"]
    assert np.log(last[1] / last[0]) == pytest.approx(effect, abs=0.01)


def test_changes_span_the_gaps(fit, panel):
    changes, scores = fit.changes(), fit.scores()["score"]
    assert len(changes) == len(panel) - panel["firm"].nunique()
    before = scores.loc[list(zip(changes.index.get_level_values(0), changes["since"], strict=True))]
    ratio = scores.loc[changes.index] / before.to_numpy()
    assert np.abs(changes["efficiency_change"] / ratio - 1).median() < 0.01
    assert changes.xs(2023, level="year")["since"].max() == 2021


def test_a_firm_is_one_observation(fit, panel, tmp_path):
    fit.save(tmp_path / "panel.nc")
    again = qbf.load(tmp_path / "panel.nc")
    assert_frame_equal(again.changes(), fit.changes())
    assert_frame_equal(again.scores(), fit.scores())
    assert again.to_arviz().log_likelihood["log_size"].shape[2] == panel["firm"].nunique()


def test_new_units_need_their_conditions_and_keep_their_periods(fit, panel):
    again, scores = fit.predict(panel, id="firm"), fit.scores()
    assert again.index.equals(scores.index)
    assert_alike(again["score"], scores["score"], fit, fit)
    with pytest.raises(qbf.InputError, match="terrain"):
        fit.predict(panel.drop(columns="terrain"), period=2020)
    with pytest.raises(qbf.InputError, match="no period 2022"):
        fit.predict(panel, period=2022)


def test_changes_have_the_columns_of_the_malmquist_index(fit, panel):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qbf.FrontierWarning)
        columns = list(fit.sample.x_names), list(fit.sample.y_names), fit.sample.orientation
        index = qbf.malmquist(*columns, data=panel, id="firm", period="year", span_gaps=True)
    changes = fit.changes()
    assert set(index) - set(changes) == {"malmquist"}
    assert index["productivity_change"].equals(index["malmquist"])
    assert changes["previous"].tolist() == index["previous"][changes.index].tolist()
    assert changes["previous"].equals(changes["since"])


def test_a_cross_section_has_no_change(noisy):
    with pytest.raises(qbf.InputError, match="needs a panel"):
        noisy.technical_change()
