"""Where an assumption of the joint model is false, the fit says so."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax import FrontierWarning
from qbf_jax.quasi_bayes.joint.result import curves
from qbf_jax.simulation import DESIGNS, NOISY_DESIGNS

pytestmark = pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")


def kinds(fit):
    return {finding.kind for finding in fit.findings}


@pytest.fixture(scope="module")
def exact():
    x, y, _ = DESIGNS["half-normal"].draw(500)
    return pd.DataFrame({"x": x, "y": y})


def test_noise_shows_no_edge_in_every_table_and_figure():
    x, y, _ = NOISY_DESIGNS["half-normal+noise-0.25"].draw(500)
    with pytest.warns(FrontierWarning, match="no edge.*quantile=0.99"):
        fit = qbf.fit_joint(x, y)
    for table in (
        fit.frontier(),
        fit.scores(),
        fit.predict(x, y),
        fit.savings(),
        fit.savings(total=True),
    ):
        assert set(table["status"]) == {"no_edge"}
    for ax in (fit.plot_frontier(), fit.plot_tail().axes[0]):
        assert "show no edge" in ax.get_title("left")


def test_leaders_above_a_bulk_are_warned_of():
    assert kinds(qbf.fit_joint(*DESIGNS["leaders"].draw(500)[:2])) & {"no_edge", "many_outliers"}


def test_many_outliers_are_told_apart_from_a_few(exact):
    for count, kind in ((3, "outliers"), (12, "many_outliers")):
        wrong = exact["x"].between(2, 4).cumsum().between(1, count) & exact["x"].between(2, 4)
        fit = qbf.fit_joint(exact["x"], exact["y"].mask(wrong, 3 * np.sqrt(exact["x"])))
        assert kinds(fit) & {"outliers", "many_outliers"} == {kind}
        assert fit.scores()["status"].eq("outlier").tolist() == wrong.tolist()
    assert "further out" in fit.frontier([3])["note"].item()


@pytest.mark.parametrize(
    ("id", "repeats"), [("firm", True), (["year", "firm"], True), (["year", "name"], False)]
)
def test_repeated_firms_are_warned_of(exact, id, repeats):
    data = exact.assign(firm=exact.index // 5, year=exact.index % 5, name=exact.index)
    fit = qbf.fit_joint("x", "y", data=data, id=id)
    assert ("repeated_firms" in kinds(fit)) == repeats


def test_a_frontier_outside_the_pointwise_intervals_is_warned_of():
    """The pointwise method keeps the level of the smaller firms, where the larger make less."""
    x, y, _ = DESIGNS["half-normal"].draw(2000)
    fit = qbf.fit_joint(x, y / np.sqrt(x) * np.where(x < 0.3, 1.5, 1))
    assert "disagreement" in kinds(fit)


def test_a_quantile_curve_allows_for_wrong_rows_that_were_not_found():
    """Six rows lead the rest by 1. Were they wrong, the curve that five pass would be 1 lower."""
    rng, leads = np.random.default_rng(0), np.repeat([0.0, -1.0], [6, 50])
    levels = np.sort(rng.normal(0, 0.01, 4000))
    found = curves.without_missed_rows(levels, leads, 5, rng)
    np.testing.assert_array_equal(found[2000:], levels[2000:])
    np.testing.assert_allclose(np.quantile(found, [0.025, 0.5]), [-1, 0], atol=0.03)


def test_short_chains_and_a_curve_that_hardly_a_firm_passes(exact):
    fit = qbf.fit_joint("x", "y", data=exact, quantile=0.999, draws=10, warmup=10)
    assert {"not_converged", "few_rows"} <= kinds(fit)
    assert set(fit.frontier()["status"]) == {"not_converged"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "x", "y"),
    [
        ("post", "xinput", "yprod"),
        ("hospitals", ["labor", "capital"], ["inpatients", "outpatients"]),
        ("labour", ["capital", "labour"], "output"),
    ],
)
def test_real_tables_show_no_edge_and_their_share_pass_the_quantile_curve(dataset, name, x, y):
    assert "no_edge" in kinds(qbf.fit_joint(x, y, data=dataset(name)))
    scores = qbf.fit_joint(x, y, data=dataset(name), quantile=0.97).scores()
    assert (
        (scores["upper"] > 1).mean() > 0.03 > (scores["lower"][scores["status"] == "ok"] > 1).mean()
    )
