"""The highest peak of the likelihood, and the test of the formula."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import qbf_jax as qbf

pytestmark = pytest.mark.usefixtures("caveats_ignored")
PANEL = {"id": "firm", "period": "year"}


def growing_firms(seed, firms=30, years=15):
    """Output rises more with size between firms than within one, which makes two peaks."""
    rng, firm, year = np.random.default_rng(seed), *np.divmod(np.arange(firms * years), years)
    size = rng.normal(0, 2, firms)
    log_x = size[firm] + rng.normal(0.06, 0.03, firms)[firm] * year
    lasting = (0.4 * size + rng.normal(0, 0.15, firms))[firm]
    log_y = 0.5 * log_x + lasting + rng.normal(0, 0.1, len(firm))
    columns = {"firm": firm, "year": 2001 + year, "x": np.exp(log_x), "y": np.exp(log_y)}
    return pd.DataFrame(columns).assign(z=rng.normal(size=firms)[firm], w=rng.random(len(firm)))


def estimates(table, x="x", **options):
    return qbf.fit_sfa(x, "y", data=table, **PANEL | options).summary()["estimate"]


def kinds(fit):
    return [one.kind for one in fit.findings]


def test_the_decaying_model_finds_the_peak_beside_the_constant_ones():
    found = estimates(growing_firms(8), panel="decaying")
    assert found[["log_likelihood", "elasticity[x]"]].tolist() == pytest.approx(
        [300.986, 0.532], abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "expected"), [("half-normal", 1251.675), ("truncated-normal", 1273.379)]
)
def test_the_highest_peaks_of_the_countries(dataset, law, expected):
    roles = {"id": "country", "period": "yr", "panel": "decaying", "inefficiency": law}
    fit = qbf.fit_sfa(["k", "l"], "y", data=dataset("worldprod"), **roles)
    assert fit.summary().loc["log_likelihood", "estimate"] == pytest.approx(expected, abs=1e-3)
    assert ("limiting_law" in kinds(fit)) == (law == "truncated-normal")


# A model's options, and those of one that it contains.
NESTINGS = [
    ({"panel": "decaying"}, {"panel": "constant"}),
    ({"panel": "random-effects", "returns": "crs", "trend": False}, {"panel": "pooled"}),
    ({"panel": "constant", "inefficiency": "truncated-normal"}, {"inefficiency": "half-normal"}),
    ({"inefficiency": "truncated-normal"}, {"inefficiency": "exponential"}),
    ({"panel": "decaying", "form": "translog"}, {"form": "cobb-douglas"}),
    ({"panel": "constant"}, {"returns": "crs"}),
    ({"panel": "decaying"}, {"trend": False}),
    ({"context": "w"}, {"context": None}),
    ({"panel": "constant", "drivers": "z"}, {"drivers": None}),
    (
        {"drivers": "z", "driver_form": "mean", "inefficiency": "half-normal"},
        {"drivers": None, "driver_form": "scale"},
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("wider", "restriction"), NESTINGS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), firms=st.sampled_from([8, 20]))
def test_no_model_is_less_likely_than_one_that_it_contains(wider, restriction, seed, firms):
    table = growing_firms(seed, firms, years=firms // 2)
    whole, part = (estimates(table, **one) for one in (wider, wider | restriction))
    assert whole["log_likelihood"] > part["log_likelihood"] - 1e-3


def bent(seed, power, count=300):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 0.7, (count, 2))
    best = np.mean(x**power, axis=1) ** (1 / power)
    return x, best * np.exp(rng.normal(0, 0.05, count) - np.abs(rng.normal(0, 0.3, count)))


def test_a_frontier_far_from_cobb_douglas_is_warned_of():
    assert "wrong_formula" in kinds(qbf.fit_sfa(*bent(3, -2.0)))
    flexible = qbf.fit_sfa(*bent(3, -2.0), form="translog")
    assert (
        "wrong_formula" not in kinds(flexible) and "translog_test" not in flexible.summary().index
    )


def test_the_statistic_is_the_lesser_of_the_plain_one_and_the_jackknifes():
    x, y = bent(0, -0.5, 80)
    first, second = np.log(x).T
    design = np.c_[np.ones(80), first, second, first**2, first * second, second**2]
    whole = np.linalg.lstsq(design, np.log(y))
    gain = np.linalg.lstsq(design[:, :3], np.log(y))[1] - whole[1]
    without_each = [
        np.linalg.lstsq(np.delete(design, i, 0), np.delete(np.log(y), i))[0] for i in range(80)
    ]
    moves, bends = (without_each - whole[0])[:, 3:], whole[0][3:]
    wald = bends @ np.linalg.solve(moves.T @ moves, bends)
    expected = min(gain[0] / (whole[1][0] / 74), wald) / 3
    found = qbf.fit_sfa(x, y).summary().loc["translog_test", ["estimate", "p_value"]]
    assert found.tolist() == pytest.approx([expected, stats.f.sf(expected, 3, 74)])


def test_a_firms_repeated_rows_are_no_further_evidence_of_a_bend():
    x, y = bent(0, 1e-6, 60)
    repeated, firm = (np.repeat(x, 40, axis=0), np.repeat(y, 40)), np.repeat(range(60), 40)
    once, as_firms, as_rows = (
        fit.summary().loc["translog_test", "p_value"]
        for fit in (qbf.fit_sfa(x, y), qbf.fit_sfa(*repeated, id=firm), qbf.fit_sfa(*repeated))
    )
    assert as_firms == pytest.approx(once, abs=0.1) and as_rows < 0.01 < once
