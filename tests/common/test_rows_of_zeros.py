"""A row that a model refuses to score changes nobody else's score."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf

pytestmark = pytest.mark.usefixtures("caveats_ignored")
X, Y = ["x1", "x2"], ["y1", "y2"]
SHORT = {"chains": 2, "draws": 20, "warmup": 10}


def scores_of(fit):
    return lambda *columns, **options: fit(*columns, **options).scores()


MODELS = {
    "vrs": scores_of(qbf.fit_dea),
    "crs": partial(scores_of(qbf.fit_dea), returns="crs"),
    "fdh": partial(scores_of(qbf.fit_dea), returns="fdh"),
    "slacks": partial(scores_of(qbf.fit_dea), measure="slacks"),
    "super-efficiency": partial(scores_of(qbf.fit_dea), super_efficiency=True),
    "fence": partial(scores_of(qbf.fit_dea), outliers="auto"),
    "bootstrap": lambda *columns, **options: qbf.fit_dea(*columns, **options).bootstrap(20),
    "order-m": partial(qbf.partial_efficiency, m=5),
    "order-alpha": partial(qbf.partial_efficiency, alpha=0.9),
    "quasi-bayes": qbf.efficiency,
    "sfa": scores_of(qbf.fit_sfa),
}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    x, mix = rng.uniform(1, 9, (150, 2)), rng.uniform(0.3, 1.2, 150)
    size = x.prod(axis=1) ** 0.6 * np.exp(-np.abs(rng.normal(0, 0.3, 150)))
    return pd.DataFrame(np.c_[x, size * np.cos(mix), size * np.sin(mix)], columns=X + Y)


def with_zeros(table, orientation):
    """One row that filed nothing, and one without what the score would change."""
    half = [0.5, 0.5, 0, 0] if orientation == "output" else [0, 0, 3, 3]
    return pd.concat([pd.DataFrame([[0.0] * 4, half], [-2, -1], X + Y), table])


@pytest.mark.parametrize("orientation", ["output", "input"])
@pytest.mark.parametrize("model", MODELS)
def test_the_others_score_as_without_it(table, model, orientation):
    found = MODELS[model](X, Y, orientation, data=with_zeros(table, orientation))
    expected = MODELS[model](X, Y, orientation, data=table)
    assert found["score"].iloc[:2].isna().all() and expected["score"].count() > 75
    assert not found["note"].iloc[:2].str.contains("orientation").any()
    np.testing.assert_allclose(found["score"].iloc[2:], expected["score"], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("orientation", ["output", "input"])
@pytest.mark.parametrize("fit", [qbf.fit_smooth, qbf.fit_joint])
def test_a_sampled_frontier_is_written_in_the_same_terms(table, fit, orientation):
    found, expected = (
        fit(X, Y, orientation, data=one, **SHORT) for one in (with_zeros(table, orientation), table)
    )
    assert found.scores()["score"].iloc[:2].isna().all()
    first, second = (one.parts[0].posterior.terms.basis.chart for one in (found, expected))
    for mine, theirs in zip(first, second, strict=True):
        np.testing.assert_array_equal(mine, theirs)


def test_it_is_no_peer_in_a_reference_to_new_units_or_over_time(table, tmp_path):
    spoilt, new = with_zeros(table, "input"), table[:20] * 0.5
    expected = qbf.fit_dea(X, Y, "input", data=table).predict(new)["score"]
    qbf.fit_dea(X, Y, "input", data=spoilt).save(tmp_path / "fit.nc")
    against = qbf.fit_dea(X, Y, "input", data=new, reference=spoilt)
    assert "rows -2, -1 of the reference" in " ".join(against.warnings)
    for found in (qbf.load(tmp_path / "fit.nc").predict(new), against.scores()):
        np.testing.assert_allclose(found["score"], expected)

    def changes(rows, frontier):
        panel = pd.concat([rows.assign(year=2020), (rows * [1, 2, 3, 1]).assign(year=2021)])
        options = {"id": "index", "period": "year", "returns": "vrs", "frontier": frontier}
        return qbf.malmquist(X, Y, "input", data=panel.reset_index(), **options)["malmquist"]

    for frontier in ("adjacent", "global"):
        np.testing.assert_allclose(changes(spoilt, frontier).iloc[2:], changes(table, frontier))


def test_the_scores_of_a_small_table_by_hand():
    table = pd.DataFrame({"x": [10, 12, 20, 30, 40, 25, 0], "y": [5, 4, 30, 40, 45, 20, 0]})
    scores = qbf.fit_dea("x", "y", "input", data=table).scores()["score"]
    np.testing.assert_allclose(scores, [1, 10 / 12, 1, 1, 1, 16 / 25, np.nan])


def test_output_from_no_input_does_not_make_every_frontier_endless(table):
    free = pd.concat([pd.DataFrame([[0, 0, 3, 3]], [-1], X + Y), table])
    found, expected = (qbf.fit_dea(X, Y, data=one, returns="crs") for one in (free, table))
    np.testing.assert_allclose(found.scores()["score"].iloc[1:], expected.scores()["score"])
    assert np.isnan(found.scores()["score"].iloc[0])
