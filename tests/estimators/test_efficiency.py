import numpy as np
import pandas as pd
import pytest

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
    inside = qbf.efficiency(x, y, orientation)
    unit = inside["score"].idxmax()
    rest = np.delete(x, unit, 0), np.delete(y, unit, 0)
    outside = qbf.efficiency(x[[unit]], y[[unit]], orientation, reference=rest)
    np.testing.assert_allclose(outside[ENDS].iloc[0], inside[ENDS].iloc[unit])


@ORIENTATIONS
def test_scores_do_not_depend_on_units_of_measurement(orientation):
    x, y, _ = technology(0, 2, 2)
    rescaled = qbf.efficiency(x * [1e-6, 3], y * [7, 1e9], orientation)
    np.testing.assert_allclose(rescaled[ENDS], qbf.efficiency(x, y, orientation)[ENDS], rtol=1e-6)


def test_attainable_output_is_the_frontier_of_the_other_units(quick, firms):
    unit = firms.query("x > 3 and y < 1").index[0]
    row = qbf.efficiency("x", "y", data=firms).loc[unit]
    frontier = quick("x", "y", firms["x"][unit], firms.drop(unit)).summary().iloc[0]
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
