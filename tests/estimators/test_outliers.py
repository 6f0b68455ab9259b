import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf


@pytest.fixture
def spoilt(firms):
    """Four outliers side by side, which are far from the largest outputs of the sample."""
    cluster = pd.DataFrame({"x": [1.0, 1.0, 1.01, 1.02], "y": [2.0, 2.01, 2.02, 1.99]})
    return pd.concat([firms, cluster], ignore_index=True)


def test_a_cluster_cannot_mask_itself(spoilt):
    report = qbf.find_outliers("x", "y", spoilt)
    flagged = report[report["outlier"]]
    assert flagged.index.tolist() == [1500, 1501, 1502, 1503]
    assert (flagged["probability"] < 0.02).all()
    assert flagged["frontier"].between(0.9, 1.5).all()


def test_the_cost_side_mirrors_the_production_side(spoilt):
    mirrored = qbf.find_outliers(-spoilt["y"], -spoilt["x"], kind="cost")
    expected = qbf.find_outliers("x", "y", spoilt)
    np.testing.assert_allclose(mirrored["probability"], expected["probability"], atol=1e-9)


def test_several_outputs():
    rng = np.random.default_rng(0)
    x, angle = rng.uniform(1, 4, 1500), rng.uniform(0, np.pi / 2, 1500)
    y = (np.sqrt(x) * rng.uniform(0.5, 1, 1500) * [np.cos(angle), np.sin(angle)]).T
    x[7], y[7] = 3, (3, 3)
    assert np.flatnonzero(qbf.find_outliers(x, y)["outlier"]).tolist() == [7]


def test_auto_marks_them_and_the_default_fit_warns_of_them(quick, spoilt):
    fit = quick("x", "y", 1.5, spoilt, outliers="auto")
    assert np.flatnonzero(fit.outliers).tolist() == [1500, 1501, 1502, 1503]
    assert fit.summary()["lower"][0] < np.sqrt(1.5) < fit.summary()["upper"][0]
    with pytest.warns(qbf.FrontierWarning, match="stand out as outliers: 1500, 1501") as caught:
        notes = quick("x", "y", [0.9, 1.5], spoilt).summary()["note"]
    assert len(caught) == 1
    assert ["stand out" in note for note in notes] == [False, True]


def test_clean_samples_are_seldom_flagged():
    design = qbf.simulation.DESIGNS["half-normal"]
    flags = [
        qbf.find_outliers(*design.draw(1000, seed)[:2])["outlier"].sum() for seed in range(100)
    ]
    assert np.mean(flags) < 0.2


def test_a_small_sample_is_not_judged(firms):
    assert set(qbf.find_outliers("x", "y", firms[:12])["status"]) == {"too_few_rows"}


def test_the_post_offices(dataset):
    report = qbf.find_outliers("xinput", "yprod", dataset("post"))
    assert report[report["outlier"]][["xinput", "yprod"]].values.tolist() == [
        [783, 7207],
        [1257, 11762],
    ]


@pytest.mark.parametrize("kind", ["production", "cost"])
def test_firms_of_an_unmatched_size_are_not_judged_unless_size_cannot_explain_them(kind):
    rng = np.random.default_rng(0)
    lone = [60, 70] if kind == "production" else [0.3, 0.25]
    size = np.append(rng.uniform(5, 10, 150), lone)
    best = size * np.append(rng.uniform(0.5, 1, 150), [0.9, 0.8]) ** (1 if lone[0] > 1 else -1)

    def report(factor):
        values = best * np.append(np.ones(151), factor)
        columns = (size, values) if kind == "production" else (values, size)
        return qbf.find_outliers(*columns, kind=kind)[-2:]

    assert report(1)[["outlier", "status"]].values.tolist() == [[False, "unmatched_size"]] * 2
    assert report(10 if kind == "production" else 0.1)["outlier"].tolist() == [False, True]


def test_a_large_sample_is_searched_at_every_size():
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=(25_000, 2))
    best = x.prod(axis=1) ** 0.4
    y, planted = (
        best * rng.uniform(0.4, 1, len(x)),
        np.sort(np.argsort(best)[[900, 12_000, 22_000]]),
    )
    y[planted] = 3 * best[planted]
    assert np.flatnonzero(qbf.find_outliers(x, y)["outlier"]).tolist() == planted.tolist()
