"""The flags for prices, measures, rules and panel models give what the library gives."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf

pytestmark = pytest.mark.usefixtures("caveats_ignored")
X, Y = ["x1", "x2", "x3"], ["y1", "y2"]
DEA = "efficiency plants.csv -x x1 x2 x3 -y y1 y2 --id name --model dea --format csv"


@pytest.fixture
def plants(run, dataset):
    table = dataset("peers/plants").assign(
        name=[f"P{i}" for i in range(60)], may=np.arange(60) % 3 > 0
    )
    table.assign(may=table["may"].map({True: "yes", False: "no"})).to_csv("plants.csv", index=False)
    return table


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--prices p1 p2 --fixed x3 --eligible may",
            {"prices": ["p1", "p2"], "fixed": "x3", "eligible": "may"},
        ),
        (
            "--orientation both --measure slacks --undesirable bad",
            {"orientation": "both", "measure": "slacks", "undesirable": "bad"},
        ),
        (
            "--weight-ratios x2 x1 0.5 2 y2 y1 1 inf",
            {"weight_ratios": {("x2", "x1"): (0.5, 2), ("y2", "y1"): (1, None)}},
        ),
        ("--outliers auto --fence 0.5", {"outliers": "auto", "fence": 0.5}),
        ("--by may --metafrontier", {"by": "may", "metafrontier": True}),
    ],
)
def test_deas_options(run, plants, flags, options):
    expected = qbf.fit_dea(X, Y, data=plants, **options).scores().select_dtypes(float)
    np.testing.assert_allclose(run(f"{DEA} {flags}").table[expected.columns], expected)


def test_a_reference_brings_who_is_eligible_and_the_units_their_prices(run, plants):
    reference = plants.drop(columns=["p1", "p2"])[::-1]
    reference.to_csv("reference.csv", index=False)
    plants.drop(columns="may").to_csv("plants.csv", index=False)
    found = run(f"{DEA} --reference reference.csv --eligible may --prices p1 p2").table
    expected = qbf.fit_dea(X, Y, data=plants, eligible="may", prices=["p1", "p2"]).scores()
    np.testing.assert_allclose(found["economic"], expected["economic"])


def test_the_two_bootstraps(run, plants):
    flags = "--drivers w1 --replications 30 --seed 2 --level 0.8 --summary summary.csv --bootstrap"
    found, fit = run(f"{DEA} {flags}").table, qbf.fit_dea(X, Y, data=plants, drivers="w1")
    np.testing.assert_allclose(found["lower"], fit.bootstrap(30, 2, level=0.8)["lower"])
    expected = fit.summary(0.8, replications=30, seed=2)["upper"].iloc[-1]
    assert pd.read_csv("summary.csv")["upper"].iloc[-1] == pytest.approx(expected)
    assert "without --bootstrap or --drivers" in run(f"{DEA} --seed 2").err


def test_a_cost_function_in_a_panel_and_the_global_index(run, dataset):
    table = dataset("peers/firm_years")
    table.to_csv("years.csv", index=False)
    shared = "years.csv -y y --id firm --period year --format csv"
    panel = {"id": "firm", "period": "year"}
    model = "--model sfa --prices w1 w2 --panel constant --no-trend"
    found = run(f"efficiency {shared} -x cost --cost {model} --relative").table
    fit = qbf.fit_sfa(
        "cost",
        "y",
        "input",
        data=table,
        prices=["w1", "w2"],
        panel="constant",
        trend=False,
        **panel,
    )
    np.testing.assert_allclose(found["upper"], fit.relative()["upper"])
    found = run(f"malmquist {shared} -x x1 --undesirable x2 --frontier global").table
    expected = qbf.malmquist("x1", "y", data=table, undesirable="x2", frontier="global", **panel)
    np.testing.assert_allclose(found["productivity_change"], expected["productivity_change"])
