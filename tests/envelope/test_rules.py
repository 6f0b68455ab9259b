"""Eligible peers, the fence and the metafrontier, and what regulators have published."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax import InputError

pytestmark = pytest.mark.usefixtures("caveats_ignored")
X, Y = ["x1", "x2", "x3"], ["y1", "y2"]


@pytest.fixture(scope="module")
def plants(dataset):
    table = dataset("peers/plants")
    return table.assign(name=[f"P{i}" for i in range(60)], may=np.arange(60) % 4 > 0)


@pytest.mark.parametrize(
    ("name", "outputs", "eligible"),
    [
        ("norway", ["customers", "hv_km", "substations"], None),
        ("norway_regional", ["lines", "cables", "sea_cables", "stations"], "may_be_peer"),
    ],
)
def test_norways_published_scores(dataset, name, outputs, eligible):
    table = dataset(name)
    averages = table["avg_totex"], table[[f"avg_{one}" for one in outputs]]
    fit = qbf.fit_dea(
        "totex", outputs, "input", data=table, returns="crs", reference=averages, eligible=eligible
    )
    np.testing.assert_allclose(fit.scores()["score"], table["published_stage1"], atol=1e-12)


def test_swedens_published_outliers(dataset):
    table = dataset("sweden")
    columns = ["OPEXp", "CAPEX"], ["CU", "MW", "NS", "MWhl", "MWhh"], "input"
    fit = qbf.fit_dea(*columns, data=table, id="REId", returns="crs", outliers="auto", fence=2)
    assert fit.sample.marked.tolist() == table["listed_outlier"].tolist()
    assert fit.scores().loc["REL00193", "score"] == pytest.approx(0.582885, abs=1e-6)


def test_a_row_that_is_not_eligible_is_found_by_its_id(plants, tmp_path):
    reference = plants.assign(y1=plants["y1"] * 1.2).sample(frac=1, random_state=0)
    units, roles = plants[:12], {"id": "name", "reference": reference, "eligible": "may"}
    qbf.fit_dea(X, Y, data=units, **roles).save(tmp_path / "fit.nc")
    fit = qbf.load(tmp_path / "fit.nc")
    for name, score in fit.scores()["score"].items():
        own = reference[reference["may"] | (reference["name"] == name)]
        alone = qbf.fit_dea(X, Y, data=units[units["name"] == name], reference=own)
        assert score == pytest.approx(alone.scores()["score"].item())
    peers = fit.peers()["peer"]
    closed = peers[peers.isin(plants["name"][~plants["may"]])]
    assert len(closed) and (closed == closed.index).all()
    np.testing.assert_allclose(
        fit.predict(units[::-1], id="name")["score"], fit.scores()["score"][::-1]
    )
    with pytest.raises(InputError, match="Give id"):
        qbf.fit_dea(X, Y, data=units, **roles | {"id": None})


def test_the_fence_finds_an_outlier_that_another_hid(plants):
    table = plants.copy()
    table.loc[[7, 8], X + Y] = table.loc[7, X + Y].to_numpy(float) / [
        [20, 20, 20, 1, 1],
        [6, 6, 6, 1, 1],
    ]
    fit = qbf.fit_dea(X, Y, "input", data=table, id="name", returns="crs", outliers="auto", fence=3)
    (message,) = [one.message for one in fit.findings if one.kind == "fenced_out"]
    assert "P7 (3.333 against" in message and message.index("round 1") < message.index("P8")
    assert "round 2" in message
    by_hand = qbf.fit_dea(X, Y, "input", data=table, id="name", returns="crs", outliers=[7, 8])
    pd.testing.assert_frame_equal(
        fit.scores().drop(columns="note"), by_hand.scores().drop(columns="note")
    )
    assert fit.scores()["note"].str.contains("passed the fence").sum() == 2


def test_variable_returns_do_not_fence_out_the_largest_unit():
    fit = qbf.fit_dea([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6], "input", outliers="auto", fence=9e9)
    assert not fit.sample.marked[-1]
    assert "untested_by_fence" in [one.kind for one in fit.findings]


@pytest.mark.parametrize(
    "options",
    [
        {"fixed": "x3"},
        {"fixed": ["x2", "x3"], "measure": "slacks"},
        {"undesirable": "bad", "measure": "directional"},
        {"undesirable": "bad", "measure": "directional", "fixed": Y, "orientation": "output"},
        {"undesirable": "bad", "measure": "slacks", "orientation": "both"},
    ],
)
def test_beside_held_columns_the_fence_takes_a_wrong_row_and_few_others(plants, options):
    table = plants.copy()
    table.loc[7, Y] *= 10
    options = {"orientation": "input", "returns": "crs", "outliers": "auto"} | options
    fit = qbf.fit_dea(X, Y, data=table, **options)
    assert fit.sample.marked[7] and fit.sample.marked.mean() <= 0.1
    assert "unsettled_fence" not in [one.kind for one in fit.findings]


def test_a_fixed_input_leaves_the_finnish_outliers_as_they_are(dataset):
    columns = ["OPEX", "CAPEX"], ["Energy", "Length", "Customers"], "input"
    options = {"data": dataset("finnish"), "returns": "crs", "outliers": "auto"}
    held, free = (qbf.fit_dea(*columns, **options, fixed=one) for one in ("CAPEX", None))
    assert held.sample.marked.tolist() == free.sample.marked.tolist()
    assert held.sample.marked.sum() == 6


def test_a_fence_that_peels_layer_after_layer_is_stopped():
    rng = np.random.default_rng(0)
    x = rng.lognormal(0, 1, (200, 1)) * rng.lognormal(0, 0.2, (200, 2))
    y = x.mean(axis=1) * np.exp(-rng.exponential(0.1, 200))
    x[7] /= 20
    fit = qbf.fit_dea(x, y, "input", returns="fdh", outliers="auto")
    assert "unsettled_fence" in [one.kind for one in fit.findings]
    assert fit.sample.marked[7] and fit.sample.marked.sum() == 10


def test_a_group_of_one_is_untested_and_scores_1(plants):
    table = plants.assign(group=["solo"] + ["rest"] * (len(plants) - 1))
    fit = qbf.fit_dea(X, Y, "input", data=table, by="group", returns="crs", outliers="auto")
    assert fit.scores()[["score", "status"]].iloc[0].tolist() == [1, "ok"]
    assert any("could not test row 0," in warning for warning in fit.warnings)


def test_under_constant_returns_a_false_zero_is_still_fenced_out(plants):
    table = plants.assign(x2=plants["x2"].mask(plants.index == 7, 0))
    assert qbf.fit_dea(X, Y, "input", data=table, returns="crs", outliers="auto").sample.marked[7]


@pytest.mark.parametrize("measure", ["radial", "slacks"])
def test_the_metafrontier_is_that_of_all_groups(plants, measure, tmp_path):
    qbf.fit_dea(X, Y, data=plants, by="may", metafrontier=True, measure=measure).save(
        tmp_path / "fit.nc"
    )
    fit = qbf.load(tmp_path / "fit.nc")
    scores, pooled = fit.scores(), qbf.fit_dea(X, Y, data=plants, measure=measure).scores()["score"]
    for found in (
        scores["meta_score"],
        scores["score"] * scores["technology_gap"],
        fit.predict(plants)["meta_score"],
    ):
        np.testing.assert_allclose(found, pooled)
    assert scores["technology_gap"].min() < 0.95 < scores["technology_gap"].max() == 1
