"""Panels, drivers in the mean, prices and constant returns: against R, and by integration."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qbf_jax as qbf
from qbf_jax import InputError
from qbf_jax.stochastic.likelihood import LIKELIHOODS, Data

pytestmark = pytest.mark.usefixtures("caveats_ignored")
FROM_R = json.loads((Path(__file__).parents[1] / "reference/peers/firm_years_sfa.json").read_text())
X, PANEL = ["x1", "x2"], {"id": "firm", "period": "year"}
COST = {"x": "cost", "y": "y", "orientation": "input", "prices": ["w1", "w2"]}
# Each model's arguments, and R's names of its coefficients by ours.
SLOPES = {"elasticity[x1]": "log(x1)", "elasticity[x2]": "log(x2)"}
MODELS = {
    "constant": (PANEL | {"panel": "constant"}, SLOPES | {"technical_change": "t"}),
    "decaying": (PANEL | {"panel": "decaying"}, SLOPES | {"decay": "time"}),
    "drivers_in_mean": (
        {"y": "y_driven", "drivers": "z", "driver_form": "mean"},
        SLOPES | {"mu": "Z_(Intercept)", "driver[z]": "Z_z"},
    ),
    "cost_with_prices": (COST, {"intercept": "(Intercept)", "cost_share[w1]": "log(w1/w2)"}),
}


@pytest.fixture(scope="module")
def table(dataset):
    return dataset("peers/firm_years")


@pytest.mark.parametrize("name", MODELS)
def test_the_fit_is_that_of_r_and_survives_saving(table, name, tmp_path):
    (arguments, names), expected = MODELS[name], FROM_R[name]
    qbf.fit_sfa(**{"x": X, "y": "y"} | arguments, data=table).save(tmp_path / "fit.nc")
    fit = qbf.load(tmp_path / "fit.nc")
    found, theirs = fit.summary()["estimate"], expected["coefficients"]
    assert found["log_likelihood"] == pytest.approx(expected["log_likelihood"], abs=1e-4)
    np.testing.assert_allclose(
        found[list(names)], [theirs[one] for one in names.values()], atol=1e-4
    )
    variances = found[["sigma_u", "sigma_v"]].to_numpy() ** 2
    np.testing.assert_allclose(
        variances, theirs["sigmaSq"] * np.array([theirs["gamma"], 1 - theirs["gamma"]]), atol=1e-4
    )
    for scores in (fit.scores(), fit.predict(table, id=arguments.get("id"))):
        np.testing.assert_allclose(scores["score"], expected["scores"], atol=1e-4)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"panel": "constant"}, -86.43),
        ({"panel": "decaying"}, -84.55),
        (
            {"drivers": ["EDYRS", "BANRAT"], "driver_form": "mean", "inefficiency": "half-normal"},
            -77.85,
        ),
    ],
)
def test_the_published_likelihoods_of_the_rice_farms(dataset, options, expected):
    panel = {"data": dataset("ricephil"), "id": "FMERCODE", "period": "YEARDUM", "trend": False}
    fit = qbf.fit_sfa(["AREA", "LABOR", "NPK"], "PROD", **panel, **options)
    assert fit.summary().loc["log_likelihood", "estimate"] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("panel", ["pooled", "constant", "random-effects"])
def test_each_likelihoods_derivatives_by_finite_differences(panel):
    rng, firm = np.random.default_rng(0), np.repeat([3, 0, 7, 5], [1, 2, 4, 5])
    frontier, scale = (np.c_[np.ones(12), rng.normal(size=12)] for _ in range(2))
    data = Data(rng.normal(size=12), frontier, scale, rng.normal(size=(8, 1))[firm], firm)
    likelihood = LIKELIHOODS[panel]("truncated-normal", data)
    point = rng.normal(0, 0.5, likelihood.size)
    _, gradients, information = likelihood.evaluate(point)
    for place, step in enumerate(1e-5 * np.eye(len(point))):
        up, down = (likelihood.evaluate(point + sign * step) for sign in (1, -1))
        assert (up[0] - down[0]) / 2e-5 == pytest.approx(gradients[:, place].sum(), abs=1e-5)
        np.testing.assert_allclose(
            (down[1] - up[1]).sum(axis=0) / 2e-5, information[place], atol=1e-4
        )


@pytest.fixture(scope="module")
def differing():
    """Firms that differ for good, by a standard deviation of 0.3."""
    rng, firm = np.random.default_rng(1), np.repeat(np.arange(40), 5)
    x = rng.uniform(1, 9, 200)
    logs = rng.normal(0, 0.3, 40)[firm] + rng.normal(0, 0.07, 200) - np.abs(rng.normal(0, 0.3, 200))
    return pd.DataFrame({"firm": firm, "x": x, "y": x**0.7 * np.exp(logs)})[3:]


@pytest.mark.slow
def test_true_random_effects_by_plain_integration(differing):
    fit = qbf.fit_sfa("x", "y", data=differing, id="firm", panel="random-effects")
    summary, scores = fit.summary(), fit.scores()
    level, slope, sigma_u, sigma_v, spread = summary["estimate"][
        ["intercept", "elasticity[x]", "sigma_u", "sigma_v", "lasting_differences"]
    ]
    assert (
        summary.loc["lasting_differences", "lower"]
        < 0.3
        < summary.loc["lasting_differences", "upper"]
    )
    effect, u = np.linspace(-2, 2, 801), (np.arange(2000) + 0.5) / 1000
    residuals = np.log(differing["y"] / differing["x"] ** slope) - level
    noise = stats.skewnorm(-sigma_u / sigma_v, scale=np.hypot(sigma_u, sigma_v))
    by_row = pd.DataFrame(noise.pdf(residuals.to_numpy()[:, None] - effect), differing["firm"])
    by_firm = by_row.groupby("firm").prod() * stats.norm.pdf(effect, scale=spread)
    total = np.log(np.trapezoid(by_firm, effect)).sum()
    assert summary.loc["log_likelihood", "estimate"] == pytest.approx(total, abs=1e-6)

    # The first firm has two rows. Of its first, the joint density of u and the effect:
    others = by_row.iloc[1].to_numpy() * stats.norm.pdf(effect, scale=spread)
    joint = stats.norm.pdf(residuals.iloc[0] - effect + u[:, None], scale=sigma_v) @ others
    chances = joint * stats.halfnorm.pdf(u, scale=sigma_u)
    chances /= chances.sum()
    ends = np.exp(-np.interp([0.975, 0.025], np.cumsum(chances), u + 0.0005))
    np.testing.assert_allclose(
        scores.iloc[0, :3].astype(float), [chances @ np.exp(-u), *ends], atol=1e-4
    )


@pytest.mark.slow
def test_lasting_differences_alone_are_no_inefficiency(differing):
    rng = np.random.default_rng(0)
    logs = -rng.exponential(0.4, 40)[differing["firm"]] + rng.exponential(0.1, len(differing))
    fit = qbf.fit_sfa(
        differing["x"], differing["x"] * np.exp(logs), id=differing["firm"], panel="random-effects"
    )
    assert (fit.scores()["status"] == "no_inefficiency").all()


@pytest.mark.parametrize("lag", [0, 0.5])
def test_inefficiency_that_goes_with_size_is_warned_of(table, lag):
    size = np.log(table[X]).mean(axis=1).groupby(table["firm"]).transform("mean")
    lagging = table.assign(y=table["y"] * np.exp(-lag * size / size.std()))
    fit = qbf.fit_sfa(X, "y", data=lagging, panel="constant", **PANEL)
    assert ("goes_with_size" in [one.kind for one in fit.findings]) == (lag > 0)


@pytest.mark.parametrize("form", ["cobb-douglas", "translog"])
def test_a_cost_function_is_homogeneous_and_its_shares_are_its_slopes(table, form):
    fit = qbf.fit_sfa(**COST, data=table, form=form)
    swapped = qbf.fit_sfa(
        **COST | {"prices": ["w2", "w1"]}, data=table.assign(w2=table["w2"] * 1e6), form=form
    )
    np.testing.assert_allclose(swapped.scores()["score"], fit.scores()["score"], rtol=1e-6)
    at = table[["y", "w1", "w2"]][:5]
    plain, doubled, nudged = (
        fit.frontier(at * by)["estimate"] for by in (1, [1, 2, 2], [1, 1 + 1e-6, 1])
    )
    np.testing.assert_allclose(doubled, 2 * plain)
    shares = fit.elasticities()[["cost_share[w1]", "cost_share[w2]"]][:5]
    np.testing.assert_allclose(shares.iloc[:, 0], np.log(nudged / plain) / 1e-6, atol=1e-5)
    np.testing.assert_allclose(shares.sum(axis=1), 1)


@pytest.mark.parametrize("form", ["cobb-douglas", "translog"])
def test_constant_returns_are_a_fit_to_ratios(table, form):
    fit = qbf.fit_sfa(X, "y", data=table, returns="crs", form=form)
    ratios = qbf.fit_sfa(table["x2"] / table["x1"], table["y"] / table["x1"], form=form)
    np.testing.assert_allclose(fit.scores()["score"], ratios.scores()["score"], rtol=1e-6)
    assert fit.summary().loc["returns_to_scale", "estimate"] == pytest.approx(1, abs=1e-12)
    small, large = fit.frontier([[2, 3], [6, 9]])["estimate"]
    assert large == pytest.approx(3 * small)


def test_the_wrong_skew_leaves_corrected_least_squares():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 9, 81)
    y = x**0.5 * np.exp(rng.exponential(0.3, 81))
    fit = qbf.fit_sfa(x, y)
    residuals = np.log(y) - np.polyval(np.polyfit(np.log(x), np.log(y), 1), np.log(x))
    assert "relative()" in fit.warnings[0]
    for found in (fit.scores()["corrected_score"], fit.relative(1)["score"]):
        np.testing.assert_allclose(found, np.exp(residuals - residuals.max()))
    relative, truth = fit.relative(), y / x**0.5 / np.median(y / x**0.5)
    np.testing.assert_allclose(relative["score"], np.exp(residuals - np.median(residuals)))
    assert np.mean((relative["lower"] <= truth) & (truth <= relative["upper"])) > 0.9
    assert set(relative["verdict"]) == {"better", "worse", "unclear"}
    assert (relative["status"] == "ok").all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"panel": "constant"}, "Name them with id"),
        ({"panel": "decaying", "id": "firm"}, "needs the time"),
        ({"driver_form": "mean"}, "Name some"),
        ({"driver_form": "mean", "drivers": "z", "inefficiency": "exponential"}, "is its scale"),
        (PANEL | {"driver_form": "mean", "drivers": "z", "panel": "constant"}, "must not change"),
        (COST | {"orientation": "output"}, "orientation='input'"),
        (COST | {"x": X}, "the one input is total cost"),
    ],
)
def test_what_has_no_meaning_is_refused(table, options, words):
    with pytest.raises(InputError, match=words):
        qbf.fit_sfa(**{"x": X, "y": "y"} | options, data=table)
