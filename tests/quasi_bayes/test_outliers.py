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


@pytest.mark.parametrize("kind", ["production", "cost"])
@pytest.mark.parametrize("n", [40, 150, 1000])
def test_giants_under_increasing_returns_are_no_outliers_but_their_typos_are(kind, n):
    rng = np.random.default_rng(1)
    y = np.append(rng.lognormal(2, 0.6, n), [300, 450])
    x = y**0.8 / np.append(rng.beta(5, 1, n), [0.9, 0.95])
    assert not qbf.find_outliers(x, y, kind=kind)["outlier"][-2:].any()
    if kind == "production":
        y[-1] *= 30
        assert qbf.find_outliers(x, y)["outlier"][-2:].tolist() == [False, True]


@pytest.mark.parametrize("name", ["dgp33", "cost-half-normal"])
def test_a_steep_frontier_seldom_gets_a_false_flag(name):
    design = qbf.simulation.DESIGNS[name]
    samples = (design.draw(500, seed) for seed in range(60))
    flags = [
        qbf.find_outliers(x[:500], y[:500], kind=design.kind)["outlier"] for x, y, _ in samples
    ]
    assert np.any(flags, axis=1).mean() < 0.1


@pytest.mark.parametrize("name", ["rho-3+6-mild", "cost-exponential+6-mild", "dgp11+6-gross"])
def test_six_outliers_are_found_whether_mild_or_gross(quick, name):
    design = qbf.simulation.DESIGNS[name]
    x, y, wrong = design.draw(1500)
    np.testing.assert_array_equal(qbf.find_outliers(x, y, kind=design.kind)["outlier"], wrong)
    fit = quick(x, y, design.at, kind=design.kind, outliers="auto")
    np.testing.assert_array_equal(fit.outliers, wrong)


@pytest.mark.parametrize("kind", ["production", "cost"])
def test_auto_takes_the_rows_that_the_report_flags(quick, dataset, kind):
    columns = {"x": "xinput", "y": "yprod", "data": dataset("post"), "kind": kind}
    found = quick(**columns, at=2000, outliers="auto").outliers
    assert found.any()
    np.testing.assert_array_equal(found, qbf.find_outliers(**columns)["outlier"])


def test_size_does_not_excuse_one_wrong_input_among_several(dataset):
    hospitals = dataset("hospitals")
    columns = ["labor", "capital"], ["inpatients", "outpatients"]
    report = qbf.find_outliers(*columns, hospitals, "cost")
    # Each has five staff or fewer, and over a hundred inpatients.
    assert report["outlier"][[220, 638, 681, 730]].all()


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
