"""A panel's frontier compares firms, and a firm's own moves have a response of their own."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.smooth.design.short_run import make_short_run

pytestmark = pytest.mark.usefixtures("caveats_ignored")
FIRMS, YEARS = 40, 5
ROLES = {"id": "firm", "period": "year"}


def kinds(fit):
    return [one.kind for one in fit.findings]


def with_size(fit, panel):
    return np.corrcoef(np.log(fit.relative()["score"]), panel["size"])[0, 1]


def assert_holds(fit, name, truth, width):
    lower, upper = fit.summary(0.999).loc[name, ["lower", "upper"]]
    assert lower < truth < upper < lower + width


@pytest.fixture(scope="module")
def panel():
    """Between firms, returns to scale are 1. Within one, results follow half of a year's move."""
    rng, (firm, year) = np.random.default_rng(0), np.divmod(np.arange(FIRMS * YEARS), YEARS)
    size, gap = rng.normal(0, 1.5, FIRMS)[firm], np.abs(rng.normal(0, 0.15, FIRMS))[firm]
    move, other = rng.normal(0, [[0.3], [0.2]], (2, len(firm)))
    mix, luck = rng.normal(0, 0.4, FIRMS)[firm], rng.normal(0, 0.03, len(firm))
    needed, merit, angle = size + 0.5 * move, luck - gap, np.arctan(np.exp(mix))
    logs = {
        "held": size + move,
        "output": needed + merit,
        "cost": needed - merit,
        "priced_cost": needed + 0.3 * mix - merit,
        "wage": mix + other,  # Its yearly moves are errors.
        "rent": 0 * mix,
        "smoke": size + mix - merit,
        "clean_output": 0.7 * needed + 0.3 * (size + mix) + merit,
        "first": needed + merit + np.log(np.cos(angle)),
        "second": needed + merit + np.log(np.sin(angle)),
        "truth": -gap,
    }
    return np.exp(pd.DataFrame(logs)).assign(firm=firm, year=2001 + year, size=size, move=move)


@pytest.fixture(scope="module")
def fit(panel, fit_table):
    return fit_table(panel, ["held"], **ROLES)


@pytest.mark.slow
def test_the_frontier_is_that_of_the_firms_and_the_response_that_of_their_moves(fit, panel):
    assert_holds(fit, "returns_to_scale", 1, 0.2)
    assert_holds(fit, "short_run[held]", 0.5, 0.12)
    assert abs(with_size(fit, panel)) < 0.25 and "goes_with_size" not in kinds(fit)
    scores = fit.scores()
    assert panel["truth"].between(scores["lower"].values, scores["upper"].values).mean() > 0.9
    small, large = fit.frontier([0.5, 2])["estimate"]
    assert large / small == pytest.approx(4, rel=0.15)


@pytest.mark.slow
def test_no_score_and_no_change_counts_the_response(fit, panel):
    """If they did, a move of 0.3 would cost 0.15."""
    own = panel["move"] - panel.groupby("firm")["move"].transform("mean")
    for found in (fit.scores(), fit.relative(), fit.predict(panel, id="firm")):
        assert abs(np.polyfit(own, np.log(found["score"]), 1)[0]) < 0.05
    change = np.log(fit.changes()["productivity_change"])
    assert abs(np.polyfit(panel.groupby("firm")["move"].diff().dropna(), change, 1)[0]) < 0.05


@pytest.mark.slow
def test_a_swing_of_the_whole_sector_is_not_taken_for_technical_change(panel, fit_table):
    swing = 0.4 * (panel["year"] == 2003)
    swung = panel.assign(
        held=panel["held"] * np.exp(swing), output=panel["output"] * np.exp(swing / 2)
    )
    found = fit_table(swung, ["held"], draws=100, **ROLES).technical_change().loc[2003]
    assert found["estimate"] == pytest.approx(1, abs=0.05)
    # Had results followed the swing in full, the truth would be exp(-0.2): well inside.
    assert np.exp(-0.55) < found["lower"] < np.exp(-0.25)


@pytest.mark.slow
def test_a_lone_new_row_is_taken_as_usual_and_has_a_wider_interval(fit, panel):
    lone, known = fit.predict(panel), fit.predict(panel, id="firm")
    assert np.polyfit(panel["move"], np.log(lone["score"]), 1)[0] < -0.02
    assert np.median(lone["upper"] - lone["lower"]) > np.median(known["upper"] - known["lower"])
    assert panel["truth"].between(lone["lower"], lone["upper"]).mean() > 0.9


@pytest.mark.slow
def test_common_slopes_follow_the_moves_and_are_warned_of(panel, fit_table):
    fit = fit_table(panel, ["held"], slopes="common", draws=100, **ROLES)
    assert fit.summary().loc["returns_to_scale", "estimate"] < 0.7
    assert with_size(fit, panel) > 0.5
    assert 'slopes="between"' in fit.warnings[kinds(fit).index("goes_with_size")]
    assert "short_run[held]" not in fit.summary().index


@pytest.mark.slow
@pytest.mark.parametrize(
    "columns",
    [
        {"x": "cost", "y": "held", "orientation": "input"},
        {"x": "held", "y": ["first", "second"]},
        {"x": "priced_cost", "y": "held", "orientation": "input", "prices": ["wage", "rent"]},
        {"x": "held", "y": "clean_output", "undesirable": "smoke"},
    ],
    ids=["cost", "outputs", "prices", "emissions"],
)
def test_every_kind_of_frontier_compares_firms(panel, columns):
    fit = qbf.fit_smooth(**columns, data=panel, draws=150, **ROLES)
    assert fit.summary().loc["returns_to_scale", "estimate"] == pytest.approx(1, abs=0.06)
    assert abs(with_size(fit, panel)) < 0.3
    if "prices" in columns:
        assert_holds(fit, "short_run[wage]", 0, 0.2)
        assert_holds(fit, "cost_share[wage]", 0.3, 0.7)


@pytest.mark.slow
def test_a_few_firms_are_too_few_to_compare(panel, fit_table):
    fit = fit_table(panel[: 8 * YEARS], ["held"], draws=10, warmup=10, **ROLES)
    assert "come from comparing firms, and 8 are too few" in " ".join(fit.warnings)


def test_steady_growth_of_all_is_no_move_and_a_wrong_value_is_not_explained_away():
    rng, (firm, year) = np.random.default_rng(0), np.divmod(np.arange(600), 6)
    moves = rng.uniform(-0.1, 0.1, (100, 6))
    moves = (moves - moves.mean(axis=0) - moves.mean(axis=1, keepdims=True) + moves.mean()).ravel()
    moves += np.array([0.1, -0.1, 0, 0, -0.1, 0.1])[year]  # of all firms, and with no trend
    values = np.c_[rng.normal(size=100)[firm] + 0.3 * year + moves, rng.normal(size=100)[firm]]

    def found(values):
        short_run = make_short_run(values, firm, year, np.arange(6))
        return short_run.columns(values, firm, year, firm >= 0) @ short_run.to_columns.T

    np.testing.assert_allclose(found(values), np.c_[moves, 0 * moves], atol=1e-9)
    values[0, 0] += np.log(1000)
    np.testing.assert_allclose(found(values)[1:, 0], moves[1:], atol=0.07)
    assert found(values)[0, 0] < 0.4


# The inputs, the outputs, the orientation, the id and the period.
REAL_PANELS = {
    "norway_panel": ("totex", "customers hv_km substations", "input", "id", "year"),
    "utility": ("k labor fuel", "y", "output", "firm", "year"),
    "worldprod": ("k l", "y", "output", "country", "yr"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL_PANELS)
def test_a_real_panel_agrees_with_its_firms_means(dataset, name):
    (x, y, orientation, firm, period), table = REAL_PANELS[name], dataset(name)
    columns = x.split(), y.split(), orientation
    fit = qbf.fit_smooth(*columns, data=table, id=firm, period=period)
    of_means = qbf.fit_smooth(*columns, data=table.groupby(firm).mean(numeric_only=True))
    found, expected = (one.summary().loc["returns_to_scale", "estimate"] for one in (fit, of_means))
    assert found == pytest.approx(expected, abs=0.08) and "not_converged" not in kinds(fit)
    size = np.log(table[columns[orientation == "input"]]).mean(axis=1)
    assert abs(with_size(fit, table.assign(size=size))) < 0.25
