import io

import numpy as np
import pandas as pd
import pytest

from qbf_jax.findings import heard_by
from qbf_jax.sample.sample import make_sample

# Twenty firms; x adds up to 210 and y to 2,100.
HEADER = "firm,x,y\n"
FIRMS = "".join(f"f{i},{i},{10 * i}\n" for i in range(1, 21))


@pytest.mark.parametrize(
    "foot",
    [
        "Total,210,2100",
        "All firms,210,2100",
        ",210,2100",
        ",10.5,2101",
        "Gesamt:,999,9999",
        "Total,,2100",
        "Total,-,2100",
        ",Total,2100",
        "Total,210,2100\nGrand total,210,2100",
        "Total,210,2100\nMean,10.5,105\nMax,20,200",
        "Total,210,2100\n\nSource: annual reports",
    ],
)
def test_a_summary_at_the_foot_is_left_out_and_reported(read, foot):
    selection = read(HEADER + FIRMS + foot)
    assert selection.frame["x"].tolist() == list(range(1, 21))
    assert "22" in selection.repairs[-1]
    assert "--keep-totals" in selection.repairs[-1]


def test_a_total_sorted_to_the_top_is_left_out(read):
    assert read(HEADER + "Country,210,2100\n" + FIRMS).frame["y"].max() == 200


def test_subtotals_are_left_out(read):
    rows = "a,1,2\nb,3,4\nNorth total,4,6\nc,5,7\nSouth total,5,7\nTotal,9,13\n"
    assert read(HEADER + rows, labels=["firm"]).frame["firm"].tolist() == ["a", "b", "c"]


def test_keep_totals_keeps_them(read):
    selection = read(HEADER + FIRMS + "Total,210,2100\n", keep_totals=True)
    assert (selection.frame["y"].max(), selection.repairs) == (2100, [])


@pytest.mark.parametrize("foot", ["Country,999,9999", "Total of the sector,10,900", "Total,5,50"])
def test_a_doubtful_total_is_kept_but_not_quietly(read, foot):
    selection = read(HEADER + FIRMS + foot)
    assert len(selection.frame) == 21
    (repair,) = selection.repairs
    assert repair.startswith("Kept row 22")


@pytest.mark.parametrize(
    "rows",
    [
        FIRMS + "Total Energies,5,50\n",
        "Total Energies,5,50\nTotal Energies,5.01,50.1\n" + FIRMS,
        FIRMS + "Max,20,200\n",
        FIRMS + "average,3,30\naverage,4,40\n",
        FIRMS + "Giant,100,1000\n",
    ],
    ids=["name", "panel", "Max", "category", "large firm"],
)
def test_firms_are_not_taken_for_totals(read, rows):
    selection = read(HEADER + rows)
    assert (len(selection.frame), selection.repairs) == (rows.count("\n"), [])


@pytest.mark.parametrize(
    ("last", "is_total"),
    [
        ("210,2100", True),
        ("10.5,2101", True),  # a mean beside a sum
        ("340,2100", False),  # a giant, with one column that adds up by chance
        ("210.4,3300", False),
        ("12,2109", False),  # near the sum, but further than rounding could take it
    ],
)
def test_a_file_and_a_frame_are_judged_alike(read, last, is_total):
    rows = FIRMS.replace("f1,1,10\nf2,2,20", "f1,1,11\nf2,2,19")
    text = f"{HEADER}{rows}Metro,{last}\n"
    assert len(read(text).frame) == 21 - is_total
    with heard_by(list):
        findings = make_sample("x", "y", pd.read_csv(io.StringIO(text))).findings
    assert ("total_row" in [one.kind for one in findings]) == is_total


def test_skewed_samples_keep_every_firm(read):
    for sample in np.random.default_rng(0).lognormal(sigma=2, size=(100, 50, 2)):
        assert len(read("x,y\n" + "\n".join(f"{x},{y}" for x, y in sample)).frame) == 50


def test_a_table_of_only_totals_names_the_flag(refusal):
    assert "--keep-totals" in refusal(HEADER + "Total,1,2\n")
