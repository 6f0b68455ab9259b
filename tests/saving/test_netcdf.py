import datetime as dt
from dataclasses import fields, replace
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qbf_jax as qbf
from qbf_jax.sample.sample import Sample, make_sample
from qbf_jax.saving.netcdf import read_fit, write_fit
from qbf_jax.saving.schema import SavedFit

DAYS = pd.date_range("2024-03-30", periods=3, name="day")  # Europe's clocks change on the 31st.
TEXT = ["=A1", "007", "a\0b \udc80 ü"]
INDEXES = {
    "range": pd.RangeIndex(5, 11, 2, name="row"),
    "large": pd.Index([2**64 - 1, 1, 0], dtype="uint64"),
    "float": pd.Index([0.1, np.nan, 3], dtype="float32"),
    "flags": pd.Index([True, False, True], name=0),
    "text": pd.Index(["1", "nan", ""], name="名"),
    "odd text": pd.Index(TEXT, dtype=object),
    "nullable": pd.Index([1, None, 3], dtype="Int64"),
    "days": DAYS,
    "zone": DAYS.tz_localize("Europe/Helsinki"),
    "offset": DAYS.tz_localize(dt.timezone(dt.timedelta(hours=5.5))),
    "utc": pd.DatetimeIndex(["2020-01-01 00:00:00.000000001", None, "2021"], tz="UTC"),
    "dates": pd.Index(DAYS.date),
    "quarters": pd.period_range("2020Q1", periods=3, freq="Q-MAR"),
    "durations": pd.to_timedelta([1, 5, 2], unit="D"),
    "bins": pd.Index(pd.cut([1, 5, 9], [0, 2, 6, 10, 20]), name="size"),
    "ordered": pd.CategoricalIndex(["low", "high", None], ["low", "mid", "high"], ordered=True),
    "columns": pd.MultiIndex.from_arrays(
        [pd.Categorical(["b", "a", "b"]), DAYS.tz_localize("Asia/Tokyo")], names=["firm", None]
    ),
    "mixed": pd.Index([1, "1", (1, DAYS[0])], dtype=object),
    "rare": pd.Index([Decimal("1.10"), UUID(int=5), dt.time(9, 30)]),
}


def round_trip(saved, folder):
    write_fit(saved, folder / "fit.nc")
    return read_fit(folder / "fit.nc")


@pytest.fixture
def three():
    return make_sample([1.0, 2, 3], [1.0, 4, 5])


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_labels_keep_their_values_types_and_names(three, index, tmp_path):
    sample = replace(three, index=index, group_labels=tuple(index), group_name="g")
    found = round_trip(SavedFit("dea", sample, {}, {}), tmp_path).sample
    pd.testing.assert_index_equal(found.index, index, exact=True)
    assert list(map(repr, found.index)) == list(map(repr, index))
    assert list(map(str, found.group_labels)) == list(map(str, index))
    assert [isinstance(g, str) for g in found.group_labels] == [isinstance(g, str) for g in index]


def test_a_dateutil_zone_comes_back_by_its_name(three, tmp_path):
    sample = replace(three, index=DAYS.tz_localize("dateutil/Europe/Helsinki"))
    found = round_trip(SavedFit("dea", sample, {}, {}), tmp_path).sample
    pd.testing.assert_index_equal(found.index, INDEXES["zone"])


def test_a_label_of_unknown_type_becomes_text_with_a_warning(three, tmp_path):
    sample = replace(three, group_labels=(Fraction(1, 3),), group_name="share")
    with pytest.warns(qbf.FrontierWarning, match="Fraction are saved as text"):
        found = round_trip(SavedFit("dea", sample, {}, {}), tmp_path)
    assert found.sample.group_labels == ("1/3",)


@pytest.mark.parametrize("is_panel", [False, True])
def test_every_field_of_the_sample_comes_back(is_panel, tmp_path):
    data = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (6, 4)), columns=list("abyz"))
    data = data.assign(firm=list("ppqqrr"), day=np.resize(DAYS[:2], 6), land=list("nnssnn"))
    roles = {"id": "firm", "period": "day", "by": "land", "context": ["z"], "drivers": "land"}
    options = roles | {"kind": "cost", "outliers": [2]} if is_panel else {"outliers": 2}
    sample = make_sample(["a", "b"], "y", data, **options)
    found = round_trip(SavedFit("smooth", sample, {}, {}), tmp_path).sample
    pd.testing.assert_index_equal(found.index, sample.index)
    # Positions point into the user's own table, and no fit reads them.
    for name in {field.name for field in fields(Sample)} - {"index", "position"}:
        mine, theirs = getattr(found, name), getattr(sample, name)
        assert type(mine) is type(theirs), name
        np.testing.assert_equal(mine, theirs, err_msg=name)


def test_records_arrays_and_arviz_groups_come_back(three, tmp_path):
    arrays = {
        "flags": np.array([[True], [False]]),
        "single": np.array([np.nan, np.inf, 1 / 3], dtype=np.float32),
        "number": np.array(2.5),
        "none": np.empty((3, 0)),
        "text": np.array([TEXT, TEXT[::-1]], dtype=object),
        "no_text": np.empty(0, dtype=object),
    }
    posterior = xr.Dataset({"a": (("chain", "draw"), np.eye(2))}, {"chain": [0, 1]})
    records = {"seed": np.int64(2**62), "lines": TEXT, "bound": np.inf}
    saved = SavedFit("sfa", three, records, {"own": arrays}, {"posterior": posterior})
    found = round_trip(saved, tmp_path)
    assert (found.model, found.records, list(found.arrays)) == ("sfa", records, ["own"])
    for name, values in arrays.items():
        np.testing.assert_array_equal(found.arrays["own"][name], values, strict=True)
    xr.testing.assert_identical(found.arviz["posterior"], posterior)


@pytest.mark.parametrize(("model", "cause"), [("later", "'later'.*Upgrade"), ("tail", "damaged")])
def test_a_fit_that_cannot_be_restored_is_refused(three, tmp_path, model, cause):
    write_fit(SavedFit(model, three, {}, {}), tmp_path / "fit.nc")
    with pytest.raises(qbf.InputError, match=cause):
        qbf.load(tmp_path / "fit.nc")
