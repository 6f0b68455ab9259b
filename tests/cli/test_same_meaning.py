"""A flag, a study file's key and an argument of one name mean the same."""

import io
import os
import re
import sys
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.cli.parser import parse
from qbf_jax.cli.reading import library_options
from qbf_jax.report.files.study_file import study_lines
from qbf_jax.report.options import SHARED, StudyOptions

pytestmark = pytest.mark.usefixtures("caveats_ignored")
PLANTS = pd.DataFrame(
    {
        "age": [7, 3, 12, 30, 9, 1],
        "staff": [10, 20, 40, 30, 50, 25],
        "size": [2, 9, 4, 5, 8, 3],
        "fuel": [20, 60, 40, 60, 90, 100],
        "power": [10, 40, 40, 30, 70, 35],
        "plant": list("ABCDEF"),
    }
)
COLUMNS = ["staff", "fuel"], "power", "input"
DEA = "efficiency a.csv -x staff fuel -y power --orientation input --model dea --format csv"
STUDY = {"file": "a.csv", "inputs": COLUMNS[0], "outputs": "power", "orientation": "input"}


def economic(prices):
    return qbf.fit_dea(*COLUMNS, data=PLANTS, prices=prices).scores()["economic"]


def write_study(**settings):
    PLANTS.to_csv("a.csv", index=False)
    Path("s.toml").write_text("\n".join(study_lines(STUDY | settings)))


@pytest.mark.parametrize(
    ("written", "flags", "meant"),
    [
        ([3, 1], "", [3, 1]),
        ([0.5, 2], "", [0.5, 2]),
        (["3", "1"], "", ["size", "age"]),
        ([3, 1], "--prices size age", ["size", "age"]),
        (["size", "age"], "--common-prices 3 1", [3, 1]),
    ],
)
def test_prices_in_a_study(run, written, flags, meant):
    write_study(prices=written, models="dea", refits=False, workbook="w.xlsx")
    done = run(f"report s.toml {flags}")
    np.testing.assert_allclose(pd.read_excel("w.xlsx", "DEA scores")["economic"], economic(meant))
    assert ("positions of columns" in done.err) == (written == ["3", "1"])
    assert ("write common_prices" in done.err) == (written == meant == [3, 1])


def test_the_flag_keeps_its_positions_and_offers_both_spellings(run):
    write_study()
    by_position, common = run(f"{DEA} --prices 3 1"), run(f"{DEA} --common-prices 3 1")
    np.testing.assert_allclose(by_position.table["economic"], economic(["size", "age"]))
    assert "name them: size, age" in by_position.err and "--common-prices 3 1" in by_position.err
    assert common.table["economic"][2:4].round(3).tolist() == [0.75, 0.644]
    assert "prices" not in common.err
    assert "Drop one" in run(f"{DEA} --prices size age --common-prices 3 1").err
    assert "does not apply" in run(f"{DEA} --model order-m --common-prices 3 1").err


def test_a_report_made_in_python_gives_a_study_with_its_common_prices(run):
    options = {"models": "dea", "refits": False, "path": "r.html", "workbook": "w.xlsx"}
    qbf.write_report(*COLUMNS, data=PLANTS, prices=[3, 1], **options)
    lines = re.search('(?s)id="study-file"><code>(.*?)</code>', Path("r.html").read_text("utf-8"))
    Path("s.toml").write_text(unescape(lines[1]))
    PLANTS.to_csv("data.csv", index=False)
    Path("w.xlsx").unlink()
    assert run("report s.toml").code == 0
    np.testing.assert_allclose(pd.read_excel("w.xlsx", "DEA scores")["economic"], economic([3, 1]))


SPECIAL_VALUES = {
    "noise_sd": [0.02, 0.08],
    "xi_bounds": [-1, -0.25],
    "xi_prior": -0.5,
    "fixed": ["fuel"],
    "weight_ratios": [["staff", "fuel", 0.5, 2]],
    "models": ["dea", "sfa"],
    "best_of": ["dea"],
    "benchmark": 0.75,
    "smooth": {"noise": False},
    "sfa": {"trend": False},
    "quasi_bayes": {"k0": 3},
    "dea": {"returns": "crs"},
}


@pytest.mark.parametrize("name", sorted(SHARED | StudyOptions.declared()))
def test_every_option_in_a_study_arrives_as_it_was_written(run, name):
    option = (SHARED | StudyOptions.declared())[name]
    by_type = {bool: not option.default, int: 7, float: 0.5}
    value = SPECIAL_VALUES.get(name, option.choices[-1] if option.choices else None)
    value = by_type[option.type] if value is None else value
    write_study(**{name: value})
    assert library_options(parse(["report", "s.toml"]))[name] == value


def test_no_models_are_refused_as_in_python(run):
    write_study(models=[])
    assert "models is empty" in run("report s.toml").err


@pytest.mark.parametrize("source", ["all.csv", "-"])
def test_a_references_rows_go_by_their_ids(run, firms, source, monkeypatch):
    table = firms[:60].assign(name=[f"F{i}" for i in range(60)])
    table.loc[7, "y"] *= 30
    table.to_csv("all.csv", index=False), table[:2].to_csv("a.csv", index=False)
    line = f"efficiency a.csv --reference {source} -x x -y y --id name --format csv --model"

    def against(model):
        monkeypatch.setattr(
            sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("all.csv").read_bytes()))
        )
        return run(f"{line} {model}")

    smooth = against("smooth --draws 50 --relative")
    assert smooth.table["name"].tolist() == table["name"].tolist()
    assert "outliers: F7" in smooth.err
    assert "F7 (" in against("dea --outliers auto").err
    table.drop(columns="name").to_csv("all.csv", index=False)
    assert against("dea").table["name"].tolist() == ["F0", "F1"]


def test_a_drive_without_inodes(run, monkeypatch):
    write_study()
    real = os.stat

    def without_inode(path, **options):
        found = real(path, **options)
        is_table = isinstance(path, str | Path) and str(path).endswith(".csv")
        return os.stat_result((found.st_mode, 0, 0, *tuple(found)[3:])) if is_table else found

    monkeypatch.setattr(os, "stat", without_inode)
    assert [run(f"{DEA} -o out.csv --peers peers.csv").code for _ in range(2)] == [0, 0]
    assert "is the input" in run(f"{DEA} -o ./a.csv").err
    assert "the same file" in run(f"{DEA} -o out.csv --peers ./out.csv").err
