import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax import FrontierWarning, InputError
from qbf_jax.findings import heard_by

X, Y = ["x1", "x2"], ["y1", "y2"]
# The frontier runs through A, B and C, and B has the best ratio. E is C with input to spare.
SHOPS = pd.DataFrame(
    {
        "staff": [2.0, 4, 8, 6, 10, 4, 7],
        "sales": [1.0, 4, 6, 3, 6, 1, 5],
        "shop": list("ABCDEFG"),
    }
)


def shops(orientation="input", **options):
    return qbf.fit_dea("staff", "sales", orientation, **({"data": SHOPS, "id": "shop"} | options))


@pytest.mark.parametrize("orientation", ["input", "output"])
@pytest.mark.parametrize("returns", ["crs", "vrs", "drs", "irs", "fdh"])
def test_scores_are_those_of_r(dataset, caveats_ignored, returns, orientation):
    fit = qbf.fit_dea(X, Y, orientation, data=dataset("peers/units"), returns=returns)
    farrell = dataset("peers/dea")[f"{returns}_{orientation.removesuffix('put')}"]
    scores = fit.scores()["score"]
    np.testing.assert_allclose(scores, farrell if orientation == "input" else 1 / farrell, 1e-9)
    assert (scores == 1).tolist() == np.isclose(farrell, 1, rtol=1e-9).tolist()


@pytest.mark.parametrize("returns", ["crs", "vrs"])
def test_super_efficiency_is_that_of_r(dataset, caveats_ignored, returns):
    units, theirs = dataset("peers/units"), dataset("peers/dea")[f"super_{returns}_in"]
    table = qbf.fit_dea(X, Y, "input", data=units, returns=returns, super_efficiency=True).scores()
    np.testing.assert_allclose(table["score"], theirs.replace(np.inf, np.nan), 1e-9)
    assert table["status"].tolist() == np.where(np.isinf(theirs), "infeasible", "ok").tolist()


def test_scale_follows_from_the_scores_of_r(dataset):
    table = qbf.fit_dea(X, Y, "input", data=dataset("peers/units")).scores()
    crs, vrs, drs = dataset("peers/dea")[["crs_in", "vrs_in", "drs_in"]].to_numpy().T
    np.testing.assert_allclose(table["scale_efficiency"], crs / vrs, 1e-9)
    sides = np.select(
        [np.isclose(crs, vrs), np.isclose(drs, vrs)], ["optimal", "too large"], "too small"
    )
    assert table["scale"].tolist() == sides.tolist()


def test_a_table_that_can_be_checked_by_hand():
    fit = shops()
    table = fit.scores()
    np.testing.assert_allclose(table["score"], [1, 1, 1, 5 / 9, 0.8, 0.5, 6 / 7])
    assert table["rank"].tolist() == [1, 1, 1, 6, 5, 7, 4]
    assert table["scale"][:3].tolist() == ["too small", "optimal", "too large"]
    assert fit.peers().loc["D", "peer"].tolist() == ["B", "A"]
    np.testing.assert_allclose(fit.peers().loc["D", "weight"], [2 / 3, 1 / 3])
    np.testing.assert_allclose(fit.targets().loc["D"], [10 / 3, 3, 0, 0])
    np.testing.assert_allclose(fit.weights().loc["D"], [1 / 6, 1 / 9, 2 / 9])


def test_a_score_of_one_can_hide_slack(caveats_ignored):
    fit = shops("output")
    assert fit.scores().loc["E", "score"] == 1
    assert fit.peers().loc["E", "peer"] == "C"
    assert fit.targets().loc["E"].to_dict() == pytest.approx(
        {"staff": 8, "sales": 6, "slack_staff": 2, "slack_sales": 0}
    )


def test_twins_are_their_own_peers_and_cover_for_each_other(caveats_ignored):
    twins = pd.concat([SHOPS, SHOPS[1:2].assign(shop="B2")])
    assert shops(data=twins).peers().loc[["B", "B2"], "peer"].tolist() == ["B", "B2"]
    apart = shops(data=twins, super_efficiency=True)
    assert apart.scores().loc[["B", "B2"], "score"].tolist() == [1, 1]
    assert apart.peers().loc[["B", "B2"], "peer"].tolist() == ["B2", "B"]


def test_a_reference_names_the_peers_and_may_be_exceeded():
    new = pd.DataFrame({"staff": [2.0, 8, 20], "sales": [4.0, 4, 7], "shop": list("PQR")})
    with pytest.warns(FrontierWarning, match=r"1 of 3 units \(1 infeasible\)"):
        fit = shops(data=new, reference=SHOPS)
    np.testing.assert_allclose(fit.scores()["score"], [2, 0.5, np.nan])
    assert fit.scores()["status"].tolist() == ["above_frontier", "ok", "infeasible"]
    assert fit.peers()["peer"].to_dict() == {"P": "B", "Q": "B"}
    assert fit.targets().loc["R"].isna().all()
    assert fit.weights().loc["R"].isna().all()


def test_marked_rows_are_scored_but_shape_nothing():
    typo = pd.concat([SHOPS, pd.DataFrame({"staff": [0.4], "sales": [4.0], "shop": ["T"]})])
    table = shops(data=typo, outliers=[7]).scores()
    pd.testing.assert_frame_equal(table[:7], shops().scores())
    assert table.loc["T", ["score", "status"]].tolist() == [pytest.approx(10), "outlier"]


@pytest.mark.parametrize("split", ["by", "period"])
def test_groups_and_periods_have_their_own_frontiers(dataset, split):
    panel = dataset("peers/panel")
    ids = "firm" if split == "period" else ["firm", "year"]
    fit = qbf.fit_dea(X, "y", data=panel, id=ids, **{split: "year"})
    alone = qbf.fit_dea(X, "y", data=panel[panel["year"] == 2021], id="firm")
    pd.testing.assert_frame_equal(fit.scores().xs(2021, level="year"), alone.scores())
    peers = fit.peers()
    assert peers["peer_year"].tolist() == peers.index.get_level_values("year").tolist()


def test_peers_that_share_a_name_are_told_apart(caveats_ignored):
    peers = shops(data=SHOPS.assign(shop=list("AACDEFG"))).peers()
    assert peers.loc["D", "peer_row"].tolist() == [1, 0]


@pytest.mark.parametrize("returns", ["vrs", "fdh"])
def test_a_typo_that_sets_many_scores_is_named(returns):
    x = np.linspace(1, 9, 80)
    y = x**0.5 * np.random.default_rng(0).uniform(0.6, 1, 80)
    y[30] *= 10
    with pytest.warns(FrontierWarning, match="Many scores rest on row 30,"):
        qbf.fit_dea(x, y, returns=returns)
    assert not qbf.fit_dea(x, y, returns=returns, outliers=[30]).warnings


def test_too_few_rows_for_the_columns():
    x, y = np.random.default_rng(0).uniform(1, 2, (2, 8, 5))
    with pytest.warns(FrontierWarning, match="8 of 8 units are on the frontier"):
        qbf.fit_dea(x, y)


def test_a_constant_input_makes_every_unit_efficient():
    with pytest.warns(FrontierWarning, match="7 of 7 .* tills never varies"):
        qbf.fit_dea(["staff", "tills"], "sales", "input", data=SHOPS.assign(tills=2))


def test_something_from_nothing_has_no_score_and_lowers_none():
    with pytest.warns(FrontierWarning) as caught:
        table = shops(data=SHOPS.assign(staff=[0.0, 4, 8, 6, 10, 4, 7])).scores()
    assert any("no input at all" in str(warning.message) for warning in caught)
    assert table.loc["A", "status"] == "zero_denominator" and np.isnan(table.loc["A", "score"])
    with heard_by(list):
        np.testing.assert_allclose(table["score"][1:], shops(data=SHOPS[1:]).scores()["score"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"returns": "vsr"}, "returns must be one of"),
        ({"super_efficiency": "no"}, "True or False"),
        ({"super_efficiency": True, "reference": SHOPS}, "one or the other"),
        ({"outliers": 2}, "cannot look for outliers"),
        ({"outliers": [True] * 7}, "Every row is marked"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        shops(**options)


def test_the_hull_has_no_weights(caveats_ignored):
    with pytest.raises(InputError, match="not convex"):
        shops(returns="fdh").weights()


def test_a_column_may_be_called_intercept():
    fit = qbf.fit_dea("intercept", "sales", "input", data=SHOPS.assign(intercept=SHOPS["staff"]))
    assert list(fit.weights()) == ["intercept", "sales", "intercept_"]


@pytest.mark.parametrize(
    "options", [{"super_efficiency": True}, {"returns": "fdh"}, {"reference": SHOPS[1:]}]
)
def test_saved_and_pickled_fits_are_whole(tmp_path, caveats_ignored, options):
    fit = shops(**options)
    fit.save(tmp_path / "fit.nc")
    for copy in (qbf.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert repr(copy) == repr(fit)
        for table in ["scores", "peers", "targets"] + ["weights"] * (fit.returns != "fdh"):
            pd.testing.assert_frame_equal(getattr(copy, table)(), getattr(fit, table)())


def test_progress_goes_to_stderr(capsys):
    shops(progress=True)
    printed = capsys.readouterr()
    assert "%|" in printed.err
    assert printed.out == ""


def test_it_needs_neither_jax_nor_scipy():
    code = (
        "import sys, qbf_jax as qbf; qbf.malmquist, qbf.partial_efficiency;"
        "qbf.fit_dea([1, 2, 3], [2, 1, 1], 'input').targets();"
        "assert not {'jax', 'scipy', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
