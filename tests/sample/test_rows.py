"""Rows that are not what they seem, and numbers that a score cannot use."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from qbf_jax import FrontierWarning, InputError
from qbf_jax.options import Signs
from qbf_jax.sample.labels import find_label
from qbf_jax.sample.sample import make_sample
from qbf_jax.sample.scored import make_scored_sample, read_reference

RNG = np.random.default_rng(1)
X = RNG.uniform(1, 10, 120)
FIRMS = pd.DataFrame({"x": X, "y": X**0.5 * RNG.uniform(0.5, 1, 120)})
PANEL = FIRMS.assign(firm=np.arange(120) // 4, year=np.arange(120) % 4)


@pytest.mark.parametrize(
    ("table", "told"),
    [
        (pd.concat([FIRMS, FIRMS]), "120 of 240 rows"),
        (pd.concat([FIRMS, FIRMS[7:8]], ignore_index=True), "1 of 121 rows .*: row 120"),
        (pd.concat([FIRMS, FIRMS[:30]]).round(2), " of 150 rows"),
        (pd.concat([FIRMS, FIRMS]).round(), " of 240 rows"),
    ],
)
def test_copied_rows_are_counted(table, told):
    with pytest.warns(FrontierWarning, match=told):
        make_sample("x", "y", table)


@pytest.mark.parametrize(("rows", "digits"), [(40, 0), (300, 1), (3000, 1), (3000, 2)])
def test_the_chance_repeats_of_rounded_data_pass_quietly(rows, digits):
    rng = np.random.default_rng(rows)
    x = rng.lognormal(1, 0.5, rows)
    table = pd.DataFrame({"x": x, "y": x**0.7 * rng.uniform(0.6, 1, rows)}).round(digits)
    assert table.duplicated().any()
    assert len(make_sample("x", "y", table)) == rows


def test_idle_and_capped_firms_are_no_copies():
    table = FIRMS.clip(upper=2.0).assign(x=1.0)
    table[:5] = 0
    assert table.duplicated().sum() > 20
    assert len(make_sample("x", "y", table)) == 120


def test_farms_that_report_round_numbers_pass_quietly(dataset):
    table = dataset("ricefarms")
    assert table.duplicated(["size", "goutput"]).sum() > 100
    assert len(make_scored_sample("size", "goutput", "output", table)) == len(table)


@pytest.mark.parametrize(("table", "id"), [(PANEL, "firm"), (PANEL.set_index("firm"), None)])
def test_repeated_ids_name_every_remedy(table, id):
    with pytest.warns(FrontierWarning, match="90 of 120 rows repeat an id.*period.*by.*several"):
        make_sample("x", "y", table, id=id)


@pytest.mark.parametrize(
    "options", [{"period": "year"}, {"by": "year"}, {"id": ["firm", "year"]}, {"id": [""] * 120}]
)
def test_each_remedy_ends_the_warning(options):
    assert len(make_sample("x", "y", PANEL, **{"id": "firm"} | options)) == 120


def test_a_row_may_recur_in_another_group():
    twice = pd.concat([FIRMS.assign(year=1), FIRMS.assign(year=2)])
    assert make_sample("x", "y", twice, by="year").group_labels == (1, 2)


@pytest.mark.parametrize("role", ["y", "by", "id", "outliers", "context", "drivers"])
def test_series_of_other_rows_are_refused(role):
    first, shifted = FIRMS[:-1], FIRMS["y"][1:]
    given = {"y": first["y"], role: shifted > 2 if role == "outliers" else shifted}
    with pytest.raises(InputError, match="labels 0 are only in the first, and 119 only"):
        make_sample(first["x"], **given)


def test_series_are_held_to_one_another_beside_arrays_and_in_a_dict():
    with pytest.raises(InputError, match="different orders"):
        make_sample(X, X, by=PANEL["year"], id=PANEL["firm"][::-1])
    with pytest.raises(InputError, match="x and z have different rows"):
        make_sample(["x", "z"], "y", {"x": FIRMS.x[1:], "z": FIRMS.x[:-1], "y": FIRMS.y[1:]})
    with pytest.warns(FrontierWarning, match="share no index label"):
        make_sample(FIRMS.x[:60], FIRMS.y[60:])


def test_spellings_of_a_group_are_merged_aloud():
    spellings = ["Zürich", "Bern", "ZÜRICH", " be rn", "Zu\u0308rich", "\uff22ern\u200b"]
    with pytest.warns(FrontierWarning, match="'Zürich' = 'ZÜRICH'"):
        sample = make_sample("x", "y", FIRMS, by=spellings * 20)
    assert (sample.group_labels, sample.group.tolist()) == (("Bern", "Zürich"), [1, 0] * 60)
    assert [find_label(label, sample.group_labels) for label in ("zürich", "Basel")] == [1, None]


def test_labels_a_full_stop_apart_stay_apart():
    with pytest.warns(FrontierWarning, match="Kept apart .*'St Gallen' and 'St. Gallen'"):
        sample = make_sample("x", "y", FIRMS, by=["St Gallen", "St. Gallen"] * 60)
    assert len(sample.group_labels) == 2
    distinct = ["1.1", "11", "A+", "A-", "1 12", "11 2"]
    assert len(make_sample("x", "y", FIRMS, by=distinct * 20).group_labels) == 6


def test_an_empty_label_is_a_missing_value():
    labels = ["a", "b", " "] * 40
    with pytest.raises(InputError, match="40 of 120 rows have missing values"):
        make_sample("x", "y", FIRMS, by=labels)
    with pytest.warns(FrontierWarning, match="dropped"):
        assert make_sample("x", "y", FIRMS, by=labels, missing="drop").group_labels == ("a", "b")


@pytest.mark.parametrize(
    "convert", [pl.LazyFrame, pa.Table.from_pandas, pa.RecordBatch.from_pandas]
)
def test_lazy_frames_and_arrow_tables(convert):
    sample = make_sample("x", "y", convert(PANEL), id="firm", period="year")
    assert (sample.x[:, 0].tolist(), sample.index[5]) == (X.tolist(), (1, 1))
    assert make_sample(convert(FIRMS[["x"]]), X).x_names == ("x",)
    assert read_reference(convert(FIRMS), make_sample("x", "y", FIRMS)).x.shape == (120, 1)


def test_frames_with_numbered_or_repeated_names_and_wide_digits():
    numbered = pd.DataFrame([[1, 2, 3, 4], [5, 6, 7, 8], [9, 1, 2, 3]])
    assert make_sample([0, 1], [2, 3], numbered).y[:, 1].tolist() == [4, 8, 3]
    twice = numbered.set_axis(list("aabb"), axis=1)
    assert make_sample(twice["a"], twice["b"]).x_names == ("a (1)", "a (2)")
    assert make_sample(np.array(["\uff11\uff0e5", "2"]), [1, 2]).x[:, 0].tolist() == [1.5, 2]


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_a_frames_row_of_units_is_skipped_aloud(read):
    table = read(io.StringIO("x,y\n(FTE),\n1,2\n3,4\n5,6\n"))
    with pytest.warns(FrontierWarning, match="as units"):
        sample = make_sample("x", "y", table, outliers=[2])
    assert (sample.x[sample.marked].tolist(), sample.index.tolist()) == ([[3]], [1, 2, 3])
    with pytest.raises(InputError, match="'FTE' at position 0"):
        make_sample("x", "y", read(io.StringIO("x,y\nFTE,7\n1,2\n")))


def test_outliers_may_be_named_by_id():
    named = FIRMS.assign(code=np.arange(120)[::-1])
    sample = make_sample("x", "y", named, id="code", outliers=pd.Index([119], name="code"))
    assert np.flatnonzero(sample.marked).tolist() == [0]


@pytest.mark.parametrize("orientation", ["input", "output"])
@pytest.mark.parametrize("name", ["x", "y"])
def test_negative_quantities_are_refused_by_name(name, orientation):
    table = FIRMS.assign(**{name: FIRMS[name].mask(FIRMS.index == 3, -99)})
    with pytest.raises(InputError, match=f"{name} is negative in row 3"):
        make_scored_sample("x", "y", orientation, table)
    with pytest.raises(InputError, match="row 3 of the reference"):
        read_reference(table, make_scored_sample("x", "y", orientation, FIRMS))


def test_a_model_of_ranks_still_refuses_negative_inputs_that_it_would_shrink():
    assert make_scored_sample(X - 3, X, "output", signs=Signs.RANKS).x.min() < 0
    with pytest.raises(InputError, match="x is negative"):
        make_scored_sample(X - 3, X, "input", signs=Signs.RANKS)


@pytest.mark.parametrize("name", ["ln_labour", "log(staff)", "lnK", "cost_log", "LogCost", "logy"])
def test_logged_columns_warn(name):
    with pytest.warns(FrontierWarning, match="logarithms"):
        make_scored_sample(pd.Series(X, name=name), X, "output")


@pytest.mark.parametrize(
    ("name", "unit"), [("logistics", 1), ("LNG", 1), ("logs", 1), ("backlog", 1), ("log_m3", 100)]
)
def test_other_logs_do_not(name, unit):
    assert make_scored_sample(pd.Series(unit * X, name=name), X, "output").x_names == (name,)


def test_a_reference_takes_the_units_groups_and_its_own_ids():
    table = FIRMS.assign(zone=list("abc") * 40, name=[f"f{i}" for i in range(120)])
    units = make_scored_sample("x", "y", "input", table[1:3], by="zone", id="name")
    peers = read_reference(table.assign(zone=table["zone"].str.upper()), units)
    assert (peers.group.tolist(), peers.index[2]) == ([0, 1] * 40, "f4")
    with pytest.raises(InputError, match="no rows with zone = 'c'"):
        read_reference(table[:2], units)
