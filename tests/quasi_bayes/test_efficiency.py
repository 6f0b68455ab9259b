import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import qbf_jax as qbf

pytestmark = pytest.mark.usefixtures("caveats_ignored")
ENDS = ["lower", "score", "upper"]
ORIENTATIONS = pytest.mark.parametrize("orientation", ["output", "input"])


def technology(seed, inputs=1, outputs=1, n=700):
    """Constant returns, so that both orientations have the same true score."""
    rng = np.random.default_rng(seed)
    x, truth = rng.uniform(0, 10, (n, inputs)), np.exp(-np.abs(rng.normal(0, 0.4, n)))
    y = np.abs(rng.normal(size=(n, outputs)))
    y *= (truth * x.prod(axis=1) ** (1 / inputs) / np.linalg.norm(y, axis=1))[:, None]
    return x, y, truth


@ORIENTATIONS
@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (2, 2)])
def test_intervals_cover_and_scores_beat_fdh(shape, orientation):
    samples = [technology(seed, *shape) for seed in range(4)]
    table = pd.concat(qbf.efficiency(x, y, orientation).assign(truth=t) for x, y, t in samples)
    ok = table[table["status"] == "ok"]
    assert len(ok) > 0.75 * len(table)
    assert ok["truth"].between(ok["lower"], ok["upper"]).mean() >= 0.9
    assert np.mean((ok["score"] - ok["truth"]) ** 2) < np.mean((ok["fdh"] - ok["truth"]) ** 2)
    assert (np.diff(ok[ENDS], axis=1, prepend=0, append=1) >= 0).all()


@ORIENTATIONS
def test_fdh_and_peers_match_brute_force(orientation):
    x, y, _ = technology(0, 2, 2, n=150)
    table = qbf.efficiency(x, y, orientation)
    for unit, row in table.iterrows():
        if orientation == "output":
            peers = np.all(x <= x[unit], axis=1)
            expected = 1 / (y[peers] / y[unit]).min(axis=1).max()
        else:
            peers = np.all(y >= y[unit], axis=1)
            expected = (x[peers] / x[unit]).max(axis=1).min()
        assert (row["fdh"], row["n_effective"]) == pytest.approx((expected, peers.sum() - 1))


@ORIENTATIONS
def test_a_unit_scores_the_same_inside_its_sample_as_against_the_rest(orientation):
    x, y, _ = technology(0, 2, 2)
    inside = qbf.efficiency(x, y, orientation, xi_prior="separate")
    unit = inside["score"].idxmax()
    rest = np.delete(x, unit, 0), np.delete(y, unit, 0)
    outside = qbf.efficiency(x[[unit]], y[[unit]], orientation, reference=rest, xi_prior="separate")
    np.testing.assert_allclose(outside[ENDS].iloc[0], inside[ENDS].iloc[unit], equal_nan=False)


@ORIENTATIONS
def test_scores_do_not_depend_on_units_of_measurement(orientation):
    x, y, _ = technology(0, 2, 2)
    rescaled = qbf.efficiency(x * [1e-6, 3], y * [7, 1e9], orientation)
    assert rescaled["score"].count() > 500
    np.testing.assert_allclose(rescaled[ENDS], qbf.efficiency(x, y, orientation)[ENDS], rtol=1e-5)


def test_attainable_output_is_the_frontier_of_the_other_units(quick, firms):
    unit = firms.query("x > 3 and y < 1").index[0]
    row = qbf.efficiency("x", "y", data=firms, xi_prior="separate").loc[unit]
    frontier = (
        quick("x", "y", firms["x"][unit], firms.drop(unit), xi_prior="separate").summary().iloc[0]
    )
    assert row["attainable_lower"] == pytest.approx(frontier["lower"])
    assert row["attainable_upper"] == pytest.approx(frontier["upper"])
    assert row["attainable"] * row["score"] == pytest.approx(firms["y"][unit])


def test_statuses_and_ids(firms):
    odd = pd.DataFrame({"x": [3, 3, 3, 1e-9], "y": [5, 4, 0, 1e-9]})
    data = pd.concat([odd, firms], ignore_index=True)
    data["name"] = [f"firm {i}" for i in data.index]
    table = qbf.efficiency("x", "y", data=data, id="name", outliers=[0])
    assert table.index[:2].tolist() == ["firm 0", "firm 1"]
    expected = ["outlier", "above_frontier", "zero_denominator", "too_few_rows"]
    assert table["status"].iloc[:4].tolist() == expected
    assert table.index[table["upper"] > 1].tolist() == ["firm 0", "firm 1"]
    assert table["score"].iloc[2:4].isna().all()


def test_a_reference_table_is_read_by_column_name(firms):
    new = pd.DataFrame({"y": [1.0], "x": [4.0]}, index=["new"])
    row = qbf.efficiency("x", "y", data=new, reference=firms).loc["new"]
    assert row["lower"] < 0.5 < row["upper"]
    chains = qbf.efficiency("x", "y", data=new, reference=firms, sampler="nuts").loc["new"]
    assert chains["score"] == pytest.approx(row["score"], abs=0.005)
    with pytest.raises(qbf.InputError, match="same columns"):
        qbf.efficiency("x", "y", data=new, reference=(np.ones((9, 2)), np.ones(9)))


@pytest.mark.parametrize(
    ("name", "inputs", "outputs"),
    [
        ("hospitals", "labor capital", "inpatients outpatients"),
        ("ricefarms", "size seed urea phosphate totlabor", "goutput"),
        ("ricephil", "AREA LABOR NPK OTHER", "PROD"),
    ],
)
def test_real_data_say_how_many_were_scored(dataset, name, inputs, outputs):
    with pytest.warns(qbf.FrontierWarning, match=r"Scored \d+ of") as caught:
        table = qbf.efficiency(inputs.split(), outputs.split(), data=dataset(name))
    assert f"Scored {table['score'].count()} " in str(caught[0].message)
    assert (table["score"].notna() | (table["note"] != "")).all()
    assert table["score"].notna().mean() > 0.7


def skewed_costs(seed):
    rng = np.random.default_rng(seed)
    y, truth = rng.lognormal(4, 1.2, 100), rng.uniform(0.8, 1, 100)
    return y / truth, y, truth


@ORIENTATIONS
def test_no_unit_scores_above_one_that_dominates_it(orientation):
    x, y, _ = technology(1, 2, 2, n=300)
    merits = np.hstack([-x, y])
    dominates = np.all(merits[:, None] >= merits, axis=2)
    ordered, alone = (
        qbf.efficiency(x, y, orientation, ordered=flag)["score"].to_numpy()
        for flag in (None, False)
    )
    assert np.isfinite(ordered).sum() > 150
    assert not np.any(dominates & (ordered[:, None] < ordered))
    assert np.any(dominates & (alone[:, None] < alone))


def test_skewed_costs_are_ranked_as_well_as_by_fdh():
    gaps = []
    for x, y, truth in map(skewed_costs, range(5)):
        table = qbf.efficiency(x, y, "input").assign(truth=truth).dropna()
        ours, fdh = (spearmanr(table[name], table["truth"])[0] for name in ("score", "fdh"))
        gaps.append(fdh - ours)
    assert np.mean(gaps) < 0.05


def test_a_score_that_says_little_has_a_note_and_the_warning_names_the_smooth_model():
    with pytest.warns(qbf.FrontierWarning, match="uninformative score.*fit_smooth"):
        table = qbf.efficiency(*skewed_costs(0)[:2], "input").dropna()
    noted = table["note"].str.contains("next to nothing")
    assert 0 < noted.sum() < len(table)
    assert noted.equals(table["upper"].clip(upper=1) - table["lower"] > 0.5)


def test_a_unit_without_one_output_is_measured_on_the_others():
    x, y, _ = technology(0, 1, 2, n=300)
    unit = x.argmax()
    y[unit, 1] = 0
    both, one = (qbf.efficiency(x, made, xi_prior="separate").loc[unit] for made in (y, y[:, 0]))
    assert both["status"] == "ok"
    assert list(both[[*ENDS, "fdh"]]) == pytest.approx(list(one[[*ENDS, "fdh"]]))


def test_a_unit_without_one_input_is_compared_with_others_that_do_without_it():
    x, y, _ = technology(0, 2, 1, n=300)
    x[::2, 1] = 0
    whole = qbf.efficiency(x, y, "input", xi_prior="separate")[::2]
    part = qbf.efficiency(x[::2, 0], y[::2], "input", xi_prior="separate")
    assert part["score"].count() > 100
    np.testing.assert_allclose(whole[[*ENDS, "n_effective"]], part[[*ENDS, "n_effective"]])


def test_the_papers_recipe_keeps_peers_that_use_nothing_and_gives_a_status():
    x, y, _ = technology(0, n=200)
    x[np.argsort(y[:, 0])[100:102]] = 0
    table = qbf.efficiency(x, y, "input", preset="paper")
    assert (table["status"] == "free_peers").sum() == 100
    assert table["score"].min() > 0


def test_groups_are_scored_apart_in_the_data_and_in_a_reference(firms):
    data = firms[:400].assign(firm=np.arange(400) // 2, year=[2020, 2021] * 200)
    data.loc[data["year"] == 2021, "y"] *= 3
    together = qbf.efficiency("x", "y", data=data, id=["firm", "year"], by="year")
    alone = qbf.efficiency("x", "y", data=data.query("year == 2021"), id="firm")
    assert alone["score"].count() > 150
    np.testing.assert_allclose(together.xs(2021, level="year")[ENDS], alone[ENDS])
    plans = pd.DataFrame({"x": 4.0, "y": 1.0, "year": [2021, 2020]})
    found = qbf.efficiency("x", "y", data=plans, reference=data, by="year")
    assert found["score"].tolist() == pytest.approx([1 / 6, 1 / 2], rel=0.15)


def test_a_new_unit_is_scored_alike_in_any_company_and_told_when_beyond_the_reference(firms):
    reference = firms["x"], firms["y"]
    both = qbf.efficiency([3.0, 50.0], [1.0, 2.0], reference=reference)
    alone = qbf.efficiency([3.0], [1.0], reference=reference)
    assert both["score"][0] == pytest.approx(alone["score"][0])
    assert both["note"].str.contains("beyond the data").tolist() == [False, True]


def test_unmarked_typos_are_named(firms):
    data = firms[:400].copy()
    rows = data.index[data["y"] > 1][[5, 50, 90]]
    data.loc[rows, "y"] *= 10
    with pytest.warns(qbf.FrontierWarning, match="outliers: {}, {}, {}.*'auto'".format(*rows)):
        table = qbf.efficiency("x", "y", data=data)
    assert "stand out" in table["note"][data["x"].idxmax()]


@pytest.mark.usefixtures("caveats_ignored")
def test_the_fit_predicts_as_against_a_reference_and_has_the_pointwise_frontier(firms):
    old, new = firms[:1000], firms[1000:1050]
    fit = qbf.fit_pointwise("x", "y", data=old, outliers="auto")
    expected = qbf.efficiency("x", "y", data=new, reference=old, outliers="auto", level=0.8)
    ends = ["score", "lower", "upper"]
    pd.testing.assert_frame_equal(fit.predict(new, level=0.8)[ends], expected[ends])
    frontier = qbf.fit_frontier("x", "y", [2, 4], old, outliers="auto", sampler="quadrature")
    ends = ["estimate", "lower", "upper"]
    pd.testing.assert_frame_equal(fit.frontier([2, 4])[ends], frontier.summary()[ends])


@pytest.mark.usefixtures("caveats_ignored")
def test_a_fit_by_chains_against_a_reference_is_saved_and_one_with_a_function_is_not(
    firms, tmp_path
):
    given = {"data": firms[:5], "reference": firms[5:], "sampler": "nuts"}
    fit, path = qbf.fit_pointwise("x", "y", xi_bounds=(-1, -0.2), **given), tmp_path / "fit.nc"
    fit.save(path)
    pd.testing.assert_frame_equal(qbf.load(path).scores(0.5), fit.scores(0.5))
    pd.testing.assert_frame_equal(qbf.load(path).frontier([3]), fit.frontier([3]))
    with pytest.raises(qbf.InputError, match="ranks that are a function"):
        qbf.fit_pointwise("x", "y", k0=lambda count: count + 2, **given).save(path)
