import json
import pickle
from pathlib import Path
from unittest.mock import patch

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.optimize import linprog

import qbf_jax as qbf
from qbf_jax import FrontierWarning, InputError
from qbf_jax.stochastic.density import _compile

X = ["x1", "x2"]


def farms(count=300, seed=0, noise=0.1, law=None):
    """The frontier is 1 + 0.5 log x1 + 0.3 log x2."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.uniform(1, 9, (count, 2)), columns=X).assign(
        u=(law or stats.halfnorm(scale=0.3)).rvs(count, rng),
        v=rng.normal(0, noise, count),
        z=rng.normal(size=count),
        soil=rng.choice(["clay", "sand"], count),
    )
    return table.eval("best = exp(1) * x1**0.5 * x2**0.3").eval("y = best * exp(v - u)")


def fit(table, x=X, y="y", **options):
    return qbf.fit_sfa(x, y, data=table, **options)


def assert_covers(summary, truth):
    found = summary.loc[list(truth)]
    np.testing.assert_array_less(
        abs(found["estimate"] - list(truth.values())), 3 * found["std_error"]
    )
    assert found["std_error"].max() < 0.1


def test_the_fit_is_that_of_r(dataset):
    theirs = json.loads((Path(__file__).parents[1] / "reference/peers/sfa.json").read_text())
    found = fit(dataset("peers/farms"))
    estimate = found.summary()["estimate"]
    np.testing.assert_allclose(estimate[:3], theirs["coefficients"], atol=2e-5)
    for name in ("sigma_u", "sigma_v", "log_likelihood"):
        assert estimate[name] == pytest.approx(theirs[name], abs=2e-5)
    np.testing.assert_allclose(found.scores()["score"], theirs["efficiency_bc"], atol=2e-5)


@pytest.mark.parametrize(
    ("law", "drawn"),
    [
        ("half-normal", stats.halfnorm(scale=0.3)),
        ("exponential", stats.expon(scale=0.3)),
        ("truncated-normal", stats.truncnorm(-0.7, np.inf, 0.21, 0.3)),
    ],
)
def test_estimates_and_errors_are_those_of_a_likelihood_found_by_integration(law, drawn):
    table = farms(400, law=drawn).eval("y = best * exp(v - u * exp(0.3 * z))")
    summary = fit(table, inefficiency=law, drivers="z").summary()
    names = ["intercept", "elasticity[x1]", "elasticity[x2]", "driver[z]", "sigma_u", "sigma_v"]
    found = summary.loc[names + ["mu"] * (law == "truncated-normal")]
    logs, z = np.log(table[["y", *X]].to_numpy()), (table["z"] - table["z"].mean()).to_numpy()
    nodes, weights = np.polynomial.legendre.leggauss(120)
    u = 2.5 * (nodes + 1)

    def log_likelihood(point):
        level, first, second, effect, scale, noise, *mode = point
        residuals = logs @ [1, -first, -second] - level
        stretch, ratio = scale * np.exp(effect * z)[:, None], sum(mode) / scale
        density = stats.norm.pdf(u / stretch - ratio) / stats.norm.cdf(ratio)
        if law == "exponential":
            density = np.exp(-u / stretch)
        joint = density / stretch * stats.norm.pdf(residuals[:, None] + u, scale=noise)
        return np.log(2.5 * joint @ weights).sum()

    top, steps = found["estimate"].to_numpy(), 1e-5 * np.eye(len(found))

    def slope(point):
        return (
            np.array([log_likelihood(point + h) - log_likelihood(point - h) for h in steps]) / 2e-5
        )

    errors = np.sqrt(np.diag(np.linalg.inv(-optimize.approx_fprime(top, slope, 1e-5))))
    assert log_likelihood(top) == pytest.approx(summary.loc["log_likelihood", "estimate"], abs=1e-5)
    np.testing.assert_allclose(slope(top) * errors, 0, atol=1e-3)
    np.testing.assert_allclose(found["std_error"], errors, 0.01)


def test_intervals_cover_the_true_scores():
    table = farms(2000)
    scores = fit(table).scores(0.9)
    assert np.exp(-table["u"]).between(scores["lower"], scores["upper"]).mean() == pytest.approx(
        0.9, abs=0.025
    )


def test_a_cost_function_with_context_drivers_and_a_trend():
    table = farms(2000).assign(firm=np.arange(2000) // 4, year=2020 + np.arange(2000) % 4)
    shift = 0.2 * (table["soil"] == "sand") - 0.03 * (table["year"] - 2020)
    table["cost"] = table["best"] * np.exp(shift + table.eval("v + u * exp(0.4 * z)"))
    options = {"context": "soil", "drivers": "z", "id": "firm", "period": "year"}
    truth = {
        "intercept": 1,
        "elasticity[x1]": 0.5,
        "returns_to_scale": 1.25,
        "context[soil=sand]": 0.2,
        "technical_change": 0.03,
        "driver[z]": 0.4,
        "sigma_u": 0.3,
    }
    found = fit(table, "cost", X, orientation="input", **options)
    assert_covers(found.summary(), truth)
    assert found.scores()["rank"].groupby("year").max().tolist() == [500] * 4


def test_translog():
    table = farms(2000)
    first, second = (np.log(table[name]) - np.log(table[name]).mean() for name in X)
    table["y"] *= np.exp(-0.1 * first**2 / 2 + 0.08 * first * second)
    truth = {
        "elasticity[x1]": 0.5,
        "curvature[x1, x1]": -0.1,
        "curvature[x1, x2]": 0.08,
        "curvature[x2, x2]": 0,
    }
    assert_covers(fit(table, form="translog").summary(), truth)


@pytest.mark.parametrize("form", ["cobb-douglas", "translog"])
def test_a_distance_function_treats_its_outputs_alike(form):
    table = farms(1000).eval("y1 = y * exp(0.3 * z)").eval("y2 = y * exp(-0.7 * z)")
    one, other = (fit(table, y=y, form=form) for y in (["y1", "y2"], ["y2", "y1"]))
    np.testing.assert_allclose(
        one.scores()["score"], other.scores()["score"], 1e-6, equal_nan=False
    )
    for found in (one, other):
        truth = {"elasticity[y1]": 0.7, "elasticity[y2]": 0.3, "returns_to_scale": 0.8}
        assert_covers(found.summary(), truth)


def test_copies_of_a_firm_are_not_fresh_evidence(caveats_ignored):
    table = farms(400).assign(firm=range(400))
    once = fit(table).summary()["std_error"][:6]
    often = fit(pd.concat([table] * 4), id="firm").summary()["std_error"][:6]
    np.testing.assert_allclose(often, once, 0.2)


def test_wrong_skew_is_least_squares_with_a_warning():
    table = farms().eval("y = best * exp(v + u)")
    with pytest.warns(FrontierWarning, match="skewed the wrong way"):
        found = fit(table)
    scores, summary = found.scores(), found.summary()
    assert set(zip(scores["score"], scores["status"], strict=True)) == {(1, "no_inefficiency")}
    assert scores[["lower", "upper", "rank"]].isna().all(axis=None)
    design = np.column_stack([np.ones(300), np.log(table[X])])
    np.testing.assert_allclose(
        summary["estimate"][:3], np.linalg.lstsq(design, np.log(table["y"]))[0]
    )
    assert summary.loc["inefficiency_test", "p_value"] == 1


@pytest.mark.usefixtures("caveats_ignored")
def test_wrong_skew_blames_no_drivers_where_there_are_none():
    found = fit(farms(24, seed=14, noise=0, law=stats.uniform(0, 0.5)))
    (message,) = [one.message for one in found.findings if one.kind == "wrong_skew"]
    assert "drivers" not in message


def test_without_noise_the_frontier_is_that_of_the_quadratic_program():
    table = farms(80, noise=0)
    with pytest.warns(FrontierWarning, match="no noise at all"):
        scores = fit(table).scores()
    design, logs = np.column_stack([np.ones(80), np.log(table[X])]), np.log(table["y"])
    best = optimize.minimize(
        lambda b: np.sum((design @ b - logs) ** 2),
        [2, 0.5, 0.3],
        constraints=optimize.LinearConstraint(design, logs),
        tol=1e-12,
    ).x
    np.testing.assert_allclose(scores["score"], np.exp(logs - design @ best), atol=1e-4)
    assert set(scores["status"]) == {"no_noise"}
    assert scores["lower"].isna().all()


def test_a_truncated_normal_can_end_as_an_exponential():
    table = farms(law=stats.gamma(0.4, scale=0.5))
    with pytest.warns(FrontierWarning, match="exponential distribution"):
        limit = fit(table, inefficiency="truncated-normal")
    pd.testing.assert_frame_equal(limit.scores(), fit(table, inefficiency="exponential").scores())


def test_a_category_without_inefficiency_is_flagged():
    table = farms(200).eval("y = best * exp(v - u * (soil == 'clay') + 0.1 * (soil == 'sand'))")
    with pytest.warns(FrontierWarning, match=r"no limit on driver\[soil=sand\]"):
        scores = fit(table, drivers="soil").scores()
    assert (scores["status"] == "no_inefficiency").tolist() == (table["soil"] == "sand").tolist()


def test_the_test_of_inefficiency_is_one_sided_against_least_squares(dataset):
    table = dataset("peers/farms")
    design, logs = np.column_stack([np.ones(300), np.log(table[X])]), np.log(table["y"])
    residuals = logs - design @ np.linalg.lstsq(design, logs)[0]
    summary = fit(table).summary()
    null = stats.norm.logpdf(residuals, scale=np.std(residuals)).sum()
    statistic = 2 * (summary.loc["log_likelihood", "estimate"] - null)
    found = summary.loc["inefficiency_test", ["estimate", "p_value"]].tolist()
    assert found == pytest.approx([statistic, stats.norm.sf(statistic**0.5)])


@pytest.mark.parametrize(
    ("extra", "unknown"),
    [
        ("7 + 0 * x1", ["elasticity[x3]", "returns_to_scale"]),
        ("3 * x1", ["elasticity[x1]", "elasticity[x3]"]),
    ],
)
def test_redundant_columns_leave_the_scores_alone(extra, unknown):
    table = farms().eval(f"x3 = {extra}")
    with pytest.warns(FrontierWarning, match="constant or move together"):
        found = fit(table, [*X, "x3"])
    np.testing.assert_allclose(
        found.scores()["score"], fit(table).scores()["score"], 1e-6, equal_nan=False
    )
    estimate = found.summary()["estimate"][1:]
    assert estimate.index[estimate.isna()].tolist() == unknown


def test_the_units_of_covariates_do_not_matter():
    table = farms().eval("w = z**2")
    plain = fit(table, context="w", drivers="z")
    scaled = fit(table.eval("w = 1e-9 * w").eval("z = 1e12 * (z + 50)"), context="w", drivers="z")
    np.testing.assert_allclose(
        scaled.scores()["score"], plain.scores()["score"], 1e-6, equal_nan=False
    )
    np.testing.assert_allclose(
        scaled.summary()["p_value"][1:], plain.summary()["p_value"][1:], 1e-4
    )


def test_zeros_and_marked_rows_are_not_fitted():
    table = farms()
    table.loc[0, "x2"], table.loc[1, "y"] = 0, table.loc[1, "y"] / 100
    with pytest.warns(FrontierWarning, match="1 of 300 rows with a zero in x2"):
        scores = fit(table, outliers=[1]).scores()
    assert scores["status"][:2].tolist() == ["non_positive", "outlier"]
    assert np.isnan(scores["score"][0]) and scores["score"][1] < 0.05
    pd.testing.assert_frame_equal(scores[2:], fit(table[2:]).scores())


def test_a_row_alone_in_its_context_has_no_score(caveats_ignored):
    table = farms()
    table.loc[5, "soil"] = "peat"
    scores = fit(table, context="soil").scores()
    assert scores.index[scores["score"].isna()].tolist() == [5]
    assert scores["status"][5] == "too_few_rows"


def test_a_small_sample_is_warned_of(caveats_ignored):
    assert "With only 40 rows" in fit(farms(40, noise=0.05)).warnings[-1]


def test_a_negative_elasticity_is_named():
    with pytest.warns(FrontierWarning, match="elasticity of x2 is negative"):
        fit(farms().eval("y = y / x2"))


def test_groups_are_fitted_apart_and_come_back_whole(tmp_path):
    table = farms(500)
    table.loc[:2, "soil"] = "peat"
    with pytest.warns(FrontierWarning, match="In soil = peat: .* at least"):
        found = fit(table, by="soil")
    sand = fit(table[table["soil"] == "sand"])
    pd.testing.assert_frame_equal(found.summary().loc["sand"], sand.summary())
    assert found.scores()["status"][:3].tolist() == ["too_few_rows"] * 3
    found.save(tmp_path / "fit.nc")
    for copy in (qbf.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(found))):
        assert repr(copy) == repr(found)
        pd.testing.assert_frame_equal(copy.scores(0.8), found.scores(0.8))
        pd.testing.assert_frame_equal(copy.summary(0.8), found.summary(0.8))


def test_one_compilation_serves_every_shape(caveats_ignored):
    fit(farms())
    compiled = _compile.cache_info().misses
    fit(farms(700), form="translog", drivers="z")
    fit(farms(90), "x1", context="x2")
    assert _compile.cache_info().misses == compiled


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (farms(7), {}, "at least 8 usable rows"),
        (farms(10), {"form": "translog"}, "at least 11"),
        (farms(), {"y": "best"}, "exactly on one frontier"),
        (farms().assign(x1=0.0), {}, "zero in x1"),
        (farms(), {"inefficiency": "gamma"}, "inefficiency must be one of"),
        (farms(), {"outliers": 2}, "cannot look for outliers"),
    ],
)
def test_what_cannot_be_fitted(table, options, message):
    with pytest.raises(InputError, match=message):
        fit(table, **options)


@pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")
def test_the_rows_that_bear_a_noiseless_frontier_score_1_and_tie():
    rng = np.random.default_rng(11)
    x = rng.uniform(1, 9, (40, 2))
    y = x.prod(axis=1) ** 0.4 * np.exp(-rng.exponential(0.4, 40))
    scores = qbf.fit_sfa(x, y, inefficiency="exponential").scores()
    # Without noise, the exponential law's frontier is the lowest plane above all the rows.
    design = np.c_[np.ones(40), np.log(x)]
    plane = linprog(design.sum(axis=0), -design, -np.log(y), bounds=(None, None))
    bearing = plane.slack < 1e-9
    assert (set(scores["status"]), bearing.sum()) == ({"no_noise"}, 3)
    assert (scores["score"] == 1).tolist() == (scores["rank"] == 1).tolist() == bearing.tolist()


@pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")
def test_it_moves_no_array_to_the_device_unasked(firms):
    with jax.transfer_guard("disallow"):
        guarded = qbf.fit_sfa("x", "y", data=firms[:80]).scores()
    pd.testing.assert_frame_equal(guarded, qbf.fit_sfa("x", "y", data=firms[:80]).scores())


@pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")
def test_it_computes_on_the_device_that_is_named(firms):
    processor = jax.devices("cpu")[0]
    with patch("jax.default_device", wraps=jax.default_device) as chosen:
        qbf.fit_sfa("x", "y", data=firms[:80], device="cpu")
    chosen.assert_any_call(processor)
    if jax.default_backend() == "cpu":
        with pytest.raises(qbf.InputError, match="no gpu device"):
            qbf.fit_sfa("x", "y", data=firms[:80], device="gpu")
