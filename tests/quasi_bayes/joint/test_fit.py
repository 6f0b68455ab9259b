"""What `fit_joint` finds where the truth is known, and what follows from its draws."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax import InputError
from qbf_jax.chains.arviz_bridge import import_arviz
from qbf_jax.quasi_bayes.joint.result import frontier
from qbf_jax.simulation import DESIGNS, NOISY_DESIGNS
from qbf_jax.simulation.technologies import Technology

pytestmark = pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")
SIZE, GRID = 500, np.linspace(0.5, 5.5, 21)


def assert_near(draws, truth, most):
    """Within four posterior standard deviations, which are typically at most `most`."""
    errors = np.log(draws / truth)
    assert np.median(errors.std(axis=0)) < most
    np.testing.assert_array_less(np.abs(errors.mean(axis=0)), 4 * errors.std(axis=0))


@pytest.fixture(scope="module")
def table():
    x, y, _ = DESIGNS["half-normal"].draw(SIZE)
    return pd.DataFrame({"x": x, "y": y, "truth": y / np.sqrt(x)})


@pytest.fixture(scope="module")
def fit(table):
    return qbf.fit_joint("x", "y", data=table)


def test_a_sharp_edge_is_found_closely_and_without_warnings(fit, table):
    assert not fit.findings and set(fit.frontier()["status"]) == {"ok"}
    assert_near(fit.frontier_draws(GRID), np.sqrt(GRID), 0.01)
    scores = fit.scores()
    assert table["truth"].between(scores["lower"], scores["upper"]).mean() > 0.9
    ranks = table["truth"].rank(ascending=False)
    assert ranks.between(scores["rank_lower"], scores["rank_upper"]).mean() > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wavy", "corner-cost", "dgp11+6-gross"])
def test_curves_costs_and_wrong_rows(name):
    design = DESIGNS[name]
    x, y, wrong = design.draw(SIZE)
    fit = qbf.fit_joint(x, y, "input" if design.kind == "cost" else "output")
    assert_near(fit.frontier_draws(design.at), design.truth, 0.04)
    assert (fit.scores()["status"] == "outlier").tolist() == wrong.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wavy", "cost-two-outputs"])
def test_a_value_near_zero_does_not_derail_the_chains(name):
    design = DESIGNS[name]
    x, y, _ = design.draw(SIZE)
    given = (y if design.kind == "cost" else x).reshape(SIZE, -1)
    given[given[:, 0].argmin(), 0] = 1e-9
    fit = qbf.fit_joint(x, y, "input" if design.kind == "cost" else "output")
    assert_near(fit.frontier_draws(design.at), design.truth, 0.06)
    assert set(fit.frontier(design.at)["status"]) == {"ok"}


@pytest.mark.slow
def test_several_outputs_are_scored_along_their_ray():
    technology = Technology("CES", inputs=2, law="half-normal", outputs=2)
    x, y, truth = technology.draw(np.random.default_rng(0), SIZE)
    scores = qbf.fit_joint(x, y).scores()
    assert np.mean((scores["lower"] <= truth) & (truth <= scores["upper"])) > 0.85
    assert np.median(np.abs(scores["score"] - truth)) < 0.02


def test_the_band_holds_whole_draws_as_often_as_it_says(fit):
    draws = fit.frontier_draws(GRID)
    for simultaneous, over in ((False, np.mean), (True, np.all)):
        found = fit.frontier(GRID, 0.8, simultaneous=simultaneous)
        within = (found["lower"].to_numpy() <= draws) & (draws <= found["upper"].to_numpy())
        assert over(within, axis=1).mean() == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("orientation", ["output", "input"])
def test_nothing_falls_even_where_the_data_do(table, orientation):
    hill = table.assign(y=table["truth"] * (4 - np.abs(table["x"] - 3)))
    fit, points = qbf.fit_joint("x", "y", orientation, data=hill), np.geomspace(0.01, 60, 80)
    band = fit.frontier(points, simultaneous=True)[["lower", "estimate", "upper"]]
    assert (np.diff(band, axis=0) >= 0).all() and (np.diff(band, axis=1) >= 0).all()
    assert (np.diff(fit.frontier_draws(points)) >= 0).all()


@pytest.mark.slow
def test_with_two_inputs_no_point_lies_under_a_smaller_one():
    x, y, _ = DESIGNS["bottleneck"].draw(SIZE)
    found = qbf.fit_joint(x, y).frontier(x)[["lower", "estimate", "upper"]].to_numpy()
    larger, smaller = np.nonzero(np.all(x[:, None] >= x, axis=2))
    assert (found[larger] >= found[smaller]).all()


@pytest.mark.parametrize("columns", [1, 2, 4])
def test_the_envelopes_match_brute_force(columns, monkeypatch):
    monkeypatch.setattr(frontier, "_CELL_POINTS", 16)
    rng = np.random.default_rng(columns)
    points = rng.integers(0, 12, (300, columns)).astype(float)
    values = points.sum(axis=1) + rng.integers(0, 6, (2, 300))
    peers, asked = np.arange(200), np.arange(150, 300)
    found = frontier._envelopes(points, values, peers, asked)
    for sign, envelope in zip((1, -1), found, strict=True):
        is_peer = np.all(sign * points[peers] <= sign * points[asked, None], axis=2)
        best = np.where(is_peer, sign * values[:, None, peers], -np.inf).max(axis=2)
        np.testing.assert_array_equal(sign * envelope, np.maximum(best, sign * values[:, asked]))


def test_elasticities_and_savings(fit, table):
    found = fit.summary().loc["elasticity[x]"]
    assert abs(found["estimate"] - 0.5) < found["upper"] - found["lower"] < 0.05
    assert fit.elasticities()["returns_to_scale"].median() == pytest.approx(0.5, abs=0.02)
    gains = np.sqrt(table["x"]) - table["y"]
    np.testing.assert_allclose(fit.savings()["expected[y]"], gains, atol=0.04)
    total = fit.savings(total=True).iloc[0]
    assert total["at_least[y]"] < total["expected[y]"] == pytest.approx(gains.sum(), rel=0.04)


@pytest.mark.slow
def test_context_moves_the_frontier_and_not_the_scores(table, tmp_path):
    is_rich = np.arange(SIZE) % 2
    data = table.assign(y=table["y"] * np.exp(0.4 * is_rich), rich=is_rich)
    qbf.fit_joint("x", "y", data=data, context="rich").save(tmp_path / "fit.nc")
    fit = qbf.load(tmp_path / "fit.nc")
    assert fit.summary()["estimate"]["context[rich]"] == pytest.approx(0.4, abs=0.02)
    assert np.abs(fit.scores()["score"] - table["truth"]).median() < 0.01
    assert_near(
        fit.frontier_draws(pd.DataFrame({"x": 4, "rich": [1, 0]})), 2 * np.exp([0.4, 0]), 0.02
    )
    assert_near(fit.frontier_draws([4]), 2 * np.exp(0.2), 0.02)
    with pytest.raises(InputError, match="rich is the same in every row"):
        qbf.fit_joint("x", "y", data=data, context="rich", outliers=is_rich == 1)


@pytest.mark.parametrize("name", ["half-normal+noise-0.1", "cost-exponential+noise-0.1"])
def test_with_noise_a_share_of_new_firms_pass_the_quantile_curve(name):
    design = NOISY_DESIGNS[name]
    x, y, _ = design.draw(SIZE)
    is_cost = design.kind == "cost"
    fit = qbf.fit_joint(x, y, "input" if is_cost else "output", quantile=0.97)
    values = design.values_at(np.full(100_000, 3.0), np.random.default_rng(0))
    assert_near(fit.frontier_draws([3]), np.quantile(values, 0.03 if is_cost else 0.97), 0.04)
    new = fit.predict(*design.draw(5000, 1)[:2])
    assert (new["upper"] > 1).mean() > 0.03 > (new["lower"] > 1).mean()
    assert "the best 3% of firms pass" in fit.plot_frontier().get_title("left")


def test_a_fit_of_the_end_point_holds_the_curve_of_the_best_hundredth(fit, table):
    """The study reads both from one fit."""
    curve = qbf.fit_joint("x", "y", data=table, quantile=0.99).parts[0].curve
    np.testing.assert_array_equal(curve.weights, fit.parts[0].posterior.quantile_curve.weights)


def test_a_group_that_is_too_small_costs_only_its_own_rows(fit, table, tmp_path):
    data = pd.concat([table[:20].assign(zone="few"), table.assign(zone="many")], ignore_index=True)
    qbf.fit_joint("x", "y", data=data, by="zone").save(tmp_path / "fit.nc")
    both = qbf.load(tmp_path / "fit.nc")
    assert "unfitted_group" in [finding.kind for finding in both.findings]
    draws = both.frontier_draws([4])
    assert np.isnan(draws[:, 0]).all() and both.scores()["score"][:20].isna().all()
    np.testing.assert_allclose(draws[:, 1:], fit.frontier_draws([4]), rtol=1e-6)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_gets_a_term_and_a_prediction_for_each_of_the_best(fit):
    data = fit.to_arviz()
    assert np.asarray(import_arviz().loo(data, pointwise=True).pareto_k).shape == (150,)
    seen, simulated = data["observed_data"]["excess"], data["posterior_predictive"]["excess"]
    assert float((simulated < seen).mean()) == pytest.approx(0.5, abs=0.08)
    # Half-normal losses are nearly even near the edge, so the density is 1 over the gap.
    assert float(data["log_likelihood"]["excess"].mean()) == pytest.approx(-np.log(0.116), abs=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantile": 0.01}, "in either orientation"),
        ({"quantile": 1}, "leave it out"),
        ({"quantile": "high"}, "Got 'high'"),
        ({"outliers": 3}, "Name the rows"),
        ({"outliers": np.arange(SIZE) > 30}, "31 rows can be used"),
    ],
)
def test_what_cannot_be_fitted_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        qbf.fit_joint("x", "y", data=table, **options)
