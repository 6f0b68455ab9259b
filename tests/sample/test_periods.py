import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import qbf_jax as qbf
from qbf_jax import FrontierWarning, InputError
from qbf_jax.sample.sample import make_sample


def read(labels, order=None):
    """One firm, whose rows come with the latest period first."""
    backwards, size = labels[::-1], np.arange(1.0, len(labels) + 1)
    return make_sample(size, size**2, id=np.zeros(len(size)), period=backwards, period_order=order)


def months_since_first(sample):
    return np.round(12 * (np.array(sample.period_times) - sample.period_times[0]), 6).tolist()


@pytest.mark.parametrize(
    ("labels", "months"),
    [
        ("FY98|FY99|FY00|FY02", [0, 12, 24, 48]),
        ("98|99|00", [0, 12, 24]),
        ("'69|'70|'05", [0, 12, 432]),
        ("FY99|FY2000", [0, 12]),
        ("2003/04|2008/09|2010/11", [0, 60, 84]),
        ("2010-11|2011-12", [0, 12]),
        ("1999/2000|2001/2002", [0, 24]),
        ("98/99|99/00|00/01", [0, 12, 24]),
        ("199899|199900|200102", [0, 12, 36]),
        ("2000-04|2005-09|2010-14", [0, 60, 120]),
        ("2.019|2.020|2.023", [0, 12, 48]),
        ("Data 2019|Data 2023", [0, 48]),
        ("2019.25|2019.5|2020.0", [0, 3, 9]),
        ("2H19|1H20|1H21", [0, 6, 18]),
        ("4Q99|1Q00|3Q00", [0, 3, 9]),
        ("Q4 FY19|Q1 FY20", [0, 3]),
        ("2019/20 Q4|2020/21 Q1", [0, 3]),
        ("4. Quartal 2019|1. Quartal 2020", [0, 3]),
        ("20194|20201", [0, 3]),
        ("Q2|Q3|Q4", [0, 3, 6]),
        ("10.2020|12.2020|02.2021", [0, 2, 4]),
        ("2020-01|2020-02|2020-03", [0, 1, 2]),
        ("202012|202101", [0, 1]),
        ("11/99|12/99|01/00", [0, 1, 2]),
        ("2020m9|2020m10", [0, 1]),
        ("Nov-20|Dec-20|Jan-21", [0, 1, 2]),
        ("Okt 2020|Dez. 2020|März 2021", [0, 2, 5]),
        ("2020年12月|2021年1月", [0, 1]),
        ("Feb-11|Apr-11|Dec-11", [0, 2, 10]),
        ("Jan|Feb|Apr", [0, 1, 3]),
        ("31/12/2019|29/02/2020|30/06/2020", [0, 2, 6]),
        ("12/31/99|03/31/00", [0, 3]),
        ("01.10.2019|01.04.2020", [0, 6]),
        ("01/07/2019|01/07/2020", [0, 12]),
        ("31dec2019|31mar2020", [0, 3]),
        ("2019-12-01|2020-04-16 00:00:00", [0, 4.5]),
        ("20191231|20200331", [0, 3]),
    ],
)
def test_a_spelling_with_one_reading_is_read_in_silence(labels, months):
    sample = read(labels.split("|"))
    assert sample.period_labels == tuple(labels.split("|"))
    assert (months_since_first(sample), sample.per_time) == (months, "per year")


@pytest.mark.parametrize(
    ("labels", "times", "rate"),
    [
        (["8", "9", "10"], [8, 9, 10], "per unit of period"),
        ([86, 87, 96], [86, 87, 96], "per unit of period"),
        (["wave 8", "wave 9", "wave 12"], [8, 9, 12], "per wave"),
        (["T1", "T2", "T4"], [1, 2, 4], "per unit of period"),
        (["2019 P12", "2019 P13", "2020 P1"], [0, 1, 2], "per unit of period"),
        ([dt.date(2020, 1, 1), dt.date(2022, 1, 1)], [2020, 2022], "per year"),
        (pd.to_datetime(["2020", "2021"]).tz_localize("Asia/Tokyo"), [2020, 2021], "per year"),
        (pd.PeriodIndex(["2020Q2", "2021Q1"], freq="Q"), [2020.25, 2021], "per year"),
        (pd.to_timedelta(["12h", "3D"]), [0.5, 3], "per unit of period"),
    ],
)
def test_counts_and_typed_times(labels, times, rate):
    sample = read(labels)
    assert (list(sample.period_times), sample.per_time) == (times, rate)
    assert sample.period_labels == tuple(labels)


@pytest.mark.parametrize(
    ("labels", "taken", "other", "order_then"),
    [
        (["01/02/2020", "01/03/2020"], "day-first", "month-first", [0, 1]),
        (["04/03/2020", "03/04/2020"], "day-first", "month-first", [1, 0]),
        (["10/01/2019", "01/01/2020", "04/01/2020"], "month-first", "day-first", [0, 1, 2]),
        (["08-01", "08-04"], "months", "year-first", [0, 1]),
        ([98, 99, 0], "years", "numbers", [2, 0, 1]),
        ([0, 30, 90], "numbers", "years", [2, 0, 1]),
        ([11.202, 12.202, 1.2021], "months", "numbers", [2, 0, 1]),
        (["2019-3", "2019-4", "2020-1"], "quarters", "months", [0, 1, 2]),
    ],
)
def test_of_two_readings_it_says_which_it_took_and_obeys_either(labels, taken, other, order_then):
    with pytest.warns(FrontierWarning, match=f"give '{other}' as .*'{taken}' confirms"):
        sample = read(labels)
    assert sample.period_labels == tuple(labels)
    assert read(labels, taken).period_times == sample.period_times
    assert read(labels, other).period_labels == tuple(labels[i] for i in order_then)


@pytest.mark.parametrize(
    "labels",
    [["before", "during", "after"], ["Jul FY20", "Jan FY20"], ["t-2", "t-1"], ["Dec", "Jan"]],
)
def test_an_order_that_is_a_guess_is_shown_and_can_be_stated(labels):
    with pytest.warns(FrontierWarning, match="in this order: .*period_order"):
        read(labels)
    assert read(labels, labels).period_labels == tuple(labels)


def test_a_stated_order_keeps_the_spacing_unless_that_is_stated_too():
    labels = ["2003/04", "2008/09", "2010/11"]
    assert read(labels, labels).period_times == (2003, 2008, 2010)
    assert read(labels, "steps").period_times == (0, 1, 2)
    assert read(labels, dict(zip(labels, [1, 2, 7], strict=True))).period_times == (1, 2, 7)
    assert months_since_first(read(["Jul", "Oct", "Apr"], ["Jul", "Oct", "Apr"])) == [0, 3, 9]


@pytest.mark.parametrize("labels", [["pre", "mid", "end"], ["98", "99", "00"], [3, 1, 2]])
@pytest.mark.parametrize("library", ["pandas", "polars", "arrow", "arrow in pandas"])
def test_ordered_categories_keep_their_order(labels, library):
    column = pd.Categorical(labels, labels, ordered=True)
    if library == "polars":
        labels = list(map(str, labels))
        column = pl.Series(labels, dtype=pl.Enum(labels))
    elif library != "pandas":
        column = pa.array(column)
        column = column if library == "arrow" else pd.Series(pd.arrays.ArrowExtensionArray(column))
    assert read(column).period_labels == tuple(labels)


def test_a_declared_order_that_the_labels_deny_holds_with_a_warning():
    with pytest.warns(FrontierWarning, match=r"declares \(FY00, FY99\).* read as FY99, FY00"):
        assert read(pd.Categorical(["FY99", "FY00"], ordered=True)).period_labels[0] == "FY00"


def test_two_spellings_of_one_time_are_one_period():
    with pytest.warns(FrontierWarning, match="the same time as one period"):
        sample = make_sample([1, 2], [3, 4], id=["a", "b"], period=["Q1 2019", "2019Q1"])
    assert sample.period_labels == ("2019Q1",)


@pytest.mark.parametrize(
    ("labels", "order", "cause"),
    [
        (["a", "b"], ["a"], "lacks 'b'"),
        (["a", "b"], ["a", "b", "a"], "lists 'a' twice"),
        (["a", "b"], {"a": 1, "b": 1}, "a time of its own"),
        (["a", "b"], {"a", "b"}, "must list the periods"),
        (["a", "b"], "dayfirst", "Did you mean 'day-first'"),
        (["31/01/2020", "01/02/2020"], "month-first", "or give 'day-first'"),
        (["2020-02-30", "2020-03-01"], None, "cannot be read: '2020-02-30'"),
    ],
)
def test_a_bad_order_names_its_cause(labels, order, cause):
    with pytest.raises(InputError, match=cause):
        read(labels, order)


def test_a_change_between_uneven_periods_says_how_long_it_took():
    table = qbf.malmquist([1, 1, 1], [1, 2, 3], id=[7] * 3, period=["FY99", "FY00", "FY04"])
    assert table["note"].tolist() == ["The change took 1 year.", "The change took 4 years."]
