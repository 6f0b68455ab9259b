"""The fitted frontier at points and at new rows, against the summary's own coefficients."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf

pytestmark = pytest.mark.usefixtures("caveats_ignored")
INPUTS = ["labour", "land"]


@pytest.fixture(scope="module")
def farms():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(0.5, 9, (240, 2)), columns=INPUTS)
    table = table.assign(farm=np.arange(240) // 4, year=np.arange(240) % 4, rain=rng.random(240))
    table["age"] = rng.random(240)
    luck = rng.normal(0, 0.08, 240) - abs(rng.normal(0, 0.25, 240)) * np.exp(table["age"])
    return table.assign(
        crop=table.eval("labour**0.5 * land**0.3 * exp(rain + year / 9)") * np.exp(luck)
    )


@pytest.mark.parametrize("law", ["half-normal", "exponential", "truncated-normal"])
def test_the_frontier_and_its_interval_are_the_summarys(farms, law):
    roles = {"id": "farm", "period": "year", "context": "rain", "drivers": "age"}
    fit = qbf.fit_sfa(INPUTS, "crop", data=farms, inefficiency=law, **roles)
    summary, names = fit.summary(0.9), ["estimate", "lower", "upper"]
    origin = fit.frontier({"labour": [1], "land": [1], "rain": [0]}, 0.9, period=0)
    np.testing.assert_allclose(np.log(origin[names].iloc[0]), summary[names].loc["intercept"])
    expected = summary["estimate"].iloc[[0, 1, 2, 4, 5]] @ [1, np.log(2), np.log(5), 0.3, 3]
    found = fit.frontier({"labour": [2], "land": [5], "rain": [0.3]})["estimate"].item()
    assert found == pytest.approx(np.exp(expected))
    again = fit.predict(farms, id="farm")
    pd.testing.assert_frame_equal(again, fit.scores().drop(columns="rank"))


def test_a_translog_is_centred_on_the_fits_rows_and_not_on_the_new_ones(farms):
    fit = qbf.fit_sfa(INPUTS, "crop", data=farms, form="translog")
    middle = np.exp(np.log(farms[INPUTS]).mean()).to_numpy()
    intercept = fit.summary()["estimate"]["intercept"]
    assert fit.frontier([middle, [9, 9]])["estimate"][0] == pytest.approx(np.exp(intercept))


def test_what_the_rows_cannot_tell_gets_no_number(farms):
    fit = qbf.fit_sfa(INPUTS, "crop", data=farms.assign(land=7.0))
    at = fit.frontier([[3, 7], [3, 8], [0, 7]])
    assert at["status"].tolist() == ["ok", "too_few_rows", "non_positive"]
    assert at["estimate"].notna().tolist() == [True, False, False]
    far = fit.predict([[3, 7], [1e9, 7]], [2, 2])
    assert far["status"].tolist() == ["ok", "too_few_rows"]
    assert far["score"].notna().tolist() == [True, False]
