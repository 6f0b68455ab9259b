import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf

pytestmark = pytest.mark.filterwarnings("always::qbf_jax.FrontierWarning")
FIT = "fit firms.csv -x x -y y --sampler quadrature"


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--cost --preset paper --seed 3", {"kind": "cost", "preset": "paper", "seed": 3}),
        ("--outliers 2 --xi-prior -0.5 --k-max 30", {"outliers": 2, "xi_prior": -0.5, "k_max": 30}),
        ("--xi-bounds -1 -0.25 --k0 3", {"xi_bounds": (-1, -0.25), "k0": 3}),
    ],
)
def test_fit_gives_the_librarys_result(run, quick, firms, flags, options):
    table = run(f"{FIT} --grid 1 1.5 2 --level 0.9 --format csv {flags}").table
    expected = quick("x", "y", [1, 1.5], firms, **options).summary(0.9)
    assert expected["estimate"].notna().all()
    pd.testing.assert_frame_equal(
        table.select_dtypes("number").drop(columns="note", errors="ignore"),
        expected.select_dtypes("number"),
        check_dtype=False,
    )


def test_fit_writes_every_file(run, tmp_path):
    files = "--output r.json --plot r.pdf --plot-tail t.png --save r.nc"
    assert run(f"{FIT} --at 0.001 3 --compare {files}")[:2] == (0, "")
    failed, fitted = json.loads((tmp_path / "r.json").read_text())
    assert failed["estimate"] is None
    assert fitted["estimate"] == qbf.load("r.nc").summary()["estimate"][1]
    assert fitted["pwm_lower"] < fitted["pwm"]
    assert len(list(tmp_path.iterdir())) == 5


def test_groups_bands_and_several_inputs(run):
    band = run(f"{FIT} -x z --at 2,3 4,5 --by region --monotone --format csv").table
    assert band[["region", "z", "interval"]].values.tolist()[1] == ["n", 5, "simultaneous"]
    ratio = run(f"{FIT} --at 3 --by region --contrast N s --ratio --format csv").table
    assert ratio["lower"][0] < 1 < ratio["upper"][0]


def test_missing_values_are_dropped_aloud(run, tmp_path):
    with (tmp_path / "firms.csv").open("a") as file:
        file.write("3,NA,1,n,a\n")
    outcome = run(f"{FIT} --at 3")
    assert outcome.code == 0
    assert "Dropped 1 of 1,501 rows" in outcome.err
    assert "1502" in outcome.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit absent.csv -x x -y y", "absent.csv"),
        ("fit firms.csv -x regoin -y y", "region"),
        ("fit firms.csv -x name -y y", "name"),
        (f"{FIT} --output firms.csv", "is the input"),
        (f"{FIT} --plot a.bmp", ".png"),
        (f"{FIT} --at 1,5", "dot for decimals"),
        (f"{FIT} --level 95", "between 0 and 1"),
        (f"{FIT} --grid 1 2 1e9", "limit"),
        (f"{FIT} --contrast n s", "--by"),
        (f"{FIT} --by region --contrast n w", "no group 'w'"),
        (f"{FIT} -y z", "efficiency"),
        ("simulate --designs dgp99", "dgp"),
    ],
)
def test_bad_input_exits_2_with_its_cause(run, line, cause):
    outcome = run(line)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_nothing_estimated_exits_3(run):
    outcome = run(f"{FIT} --at -1")
    assert outcome.code == 3
    assert "too_few_rows" in outcome.out


def test_a_fault_shows_no_traceback(run, monkeypatch):
    monkeypatch.setattr("qbf_jax.cli.fit.run", lambda arguments: 1 / 0)
    monkeypatch.delenv("QBF_DEBUG", raising=False)
    outcome = run(FIT)
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)


def test_efficiency_keeps_ids_as_text(run, caveats_ignored, firms):
    table = run("efficiency firms.csv -x x -y y --id name --format csv --plot e.png").table
    np.testing.assert_allclose(table["score"], qbf.efficiency("x", "y", data=firms)["score"])
    assert table["score"].count() > 1400
    assert table["name"][1] == "'=1"
    firms[:3].to_csv("new.csv", index=False)
    new = run("efficiency new.csv -x x -y y --reference firms.csv --format csv").table
    assert new["row"].tolist() == [2, 3, 4]
    assert (new["n_effective"] == table["n_effective"][:3] + 1).all()


def test_outliers_and_sensitivity(run, tmp_path):
    with (tmp_path / "firms.csv").open("a") as file:
        file.write("1,2.4,2,n,odd one\n")
    shown = run("outliers firms.csv -x x -y y --id name --plot o.svg")
    assert shown.out.splitlines()[1].startswith("odd one")
    assert "odd one" in (tmp_path / "o.svg").read_text()
    assert "taken as outliers: 1502" in run(f"{FIT} --at 3 --outliers auto").err
    table = run("sensitivity firms.csv -x x -y y --at 3 --format csv --plot s.png").table
    assert set(table["setting"]) == {"baseline", "k0", "k_max", "prior", "bounds"}


def test_the_outlier_table_explains_its_frontier(run):
    assert "frontier is the most y" in run("outliers firms.csv -x x -y y").out
    several = " ".join(run("outliers firms.csv -x x -y y z").out.split())
    assert "multiple of all the unit's own outputs" in several


def test_the_fits_table_shows_divergences(run):
    header = run("fit firms.csv -x x -y y --at 3").out.splitlines()[0]
    assert "divergences" in header.split()


def test_the_demos_data_reproduce_it(run):
    demo = run("demo --sampler quadrature --format csv --data d.csv").table
    line = "fit d.csv -x labour -y output --outliers outlier --grid 0.5 5.5 11 --sampler quadrature"
    np.testing.assert_allclose(
        run(f"{line} --format csv").table["upper"], demo["upper"], equal_nan=False
    )


@pytest.mark.slow
def test_the_demo_tells_no_method_the_outliers_and_draws_what_it_prints(run, tmp_path):
    line = "demo --outliers auto --compare --sampler quadrature"
    done = run(f"{line} --format csv --data d.csv --plot demo.svg")
    table, firms = done.table, pd.read_csv("d.csv")
    assert "not marked" in done.err
    np.testing.assert_allclose(table["truth"], np.sqrt(table["labour"]))
    best = [firms["output"][firms["labour"] <= level].max() for level in table["labour"]]
    np.testing.assert_allclose(table["fdh"], best)
    assert (table["dea"] >= table["fdh"] - 1e-9).all()
    errors = table[["estimate", "fdh", "dea"]].sub(table["truth"], axis=0).abs().mean()
    assert errors["estimate"] < errors["fdh"] / 2
    assert (
        table["joint_upper"] - table["joint_lower"] < (table["upper"] - table["lower"]) / 4
    ).all()
    np.testing.assert_allclose(table["joint"], table["truth"], rtol=0.02)
    assert f"DEA: off by {errors['dea']:.3f}" in run(line).out
    figure = (tmp_path / "demo.svg").read_text()
    assert all(f">{name}<" in figure for name in ("Truth", "Outliers", "FDH", "DEA", "PWM"))


def test_outliers_that_only_the_trend_shows_come_first_and_say_so(run):
    x, y, wrong = qbf.simulation.DESIGNS["dgp33+6-mild"].draw(4000)
    pd.DataFrame({"x": x, "y": y}).to_csv("mild.csv", index=False)
    table = run("outliers mild.csv -x x -y y --format csv").table
    assert table["outlier"].tolist() == wrong.tolist()
    assert table["note"][wrong].str.contains("a wide gap").any()
    lines = run("outliers mild.csv -x x -y y").out.splitlines()
    assert ["True" in line for line in lines[1:8]] == [True] * 6 + [False]


def test_simulate(run):
    table = run("simulate --sizes 300 --replications 20 --folder cells --format csv").table
    expected = qbf.simulation.simulate("dgp11", 300, replications=20)
    np.testing.assert_allclose(table["mean_length"], expected["mean_length"], equal_nan=False)


@pytest.mark.slow
def test_the_real_program_reads_stdin_and_keeps_its_compilations(firms, tmp_path):
    command = [sys.executable, "-m", "qbf_jax", *FIT.replace("firms.csv", "-").split(), "--at", "3"]
    environment = os.environ | {"QBF_CACHE_DIR": str(tmp_path), "JAX_COMPILATION_CACHE_DIR": ""}
    piped = {"input": firms.to_csv(sep=";", decimal=","), "capture_output": True, "text": True}
    first = subprocess.run(command, env=environment, check=True, **piped)
    kept = sorted(tmp_path.iterdir())
    second = subprocess.run(command, env=environment, check=True, **piped)
    assert "estimate" in first.stdout
    assert (second.stdout, second.stderr) == (first.stdout, first.stderr)
    assert kept
    assert sorted(tmp_path.iterdir()) == kept
