from decimal import Decimal
from fractions import Fraction

import jax.numpy as jnp
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from qbf_jax import FrontierWarning, InputError
from qbf_jax.sample.sample import make_sample
from qbf_jax.sample.scored import make_scored_sample

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.integers(2, 900, (48, 3)), columns=["x", "y", "rain"]).assign(
    firm=np.repeat(range(16), 3), year=[2019, 2021, 2020] * 16, odd=[1] + [0] * 47
)


def each_column(convert):
    return lambda: {name: convert(values.to_numpy()) for name, values in TABLE.items()}


@pytest.mark.parametrize(
    "table",
    [
        *(each_column(lambda v, t=t: v.astype(t)) for t in ("f2", ">f8", ">i4", np.longdouble)),
        *(
            each_column(lambda v, t=t: [t(int(one)) for one in v])
            for t in (Decimal, Fraction, np.half)
        ),
        each_column(lambda values: jnp.array(values, jnp.float16)),
        lambda: TABLE.astype("float16"),
        lambda: TABLE.astype("halffloat[pyarrow]"),
        lambda: pl.from_pandas(TABLE).cast(pl.Int128),
        lambda: pa.table(each_column(lambda values: values.astype("f2"))()),
    ],
)
def test_rare_numeric_types_are_converted(table):
    roles = {"id": "firm", "period": "year", "context": "rain", "outliers": "odd"}
    found, expected = (
        make_scored_sample("x", "y", "output", one, **roles) for one in (table(), TABLE)
    )
    for name in ("x", "y", "firm", "period", "period_times", "marked"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    np.testing.assert_array_equal(found.context.values, expected.context.values)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_categories_that_look_like_numbers_stay_categories(convert):
    table = convert(TABLE.assign(zone=pd.Categorical(["3", "1", "2"] * 16)))
    assert make_sample("x", "y", table, context="zone").context.names == ("zone=2", "zone=3")


def test_percentages_are_numbers_unless_they_are_mixed_with_shares():
    shares = [f"{value / 10}%" for value in TABLE.rain]
    found = make_sample("x", "y", TABLE, context=shares).context.values[:, 0]
    np.testing.assert_array_equal(found, TABLE.rain / 10)
    with pytest.raises(InputError, match=r"percentages, and also '0\.15'"):
        make_sample("x", "y", TABLE, context=["0.15", *shares[1:]])


@pytest.mark.parametrize("levels", [list("abcdefghijkl"), ["2 km", "5 km", "9 km", "12 km"]])
def test_text_that_makes_many_categories_gets_a_warning_unless_it_is_declared(levels):
    with pytest.warns(FrontierWarning, match=f"each of its {len(levels)} values is a category"):
        make_sample("x", "y", TABLE, context=np.resize(levels, 48))
    declared = make_sample("x", "y", TABLE, context=pd.Categorical(np.resize(levels, 48)))
    assert declared.findings == ()


@pytest.mark.parametrize("log", [np.log, np.log10, np.log1p, lambda v: np.log(v * 1e3).round(1)])
def test_logs_are_known_by_their_levels(log):
    with pytest.warns(FrontierWarning, match="k is the log of x"):
        make_scored_sample("k", "y", "output", TABLE.assign(k=log(TABLE.x)))


def test_a_copy_in_other_units_or_a_concave_output_is_no_log():
    index = 1 + TABLE.x / 9000
    table = TABLE.assign(index=index, growth=index - 1, q=np.log(TABLE.x) * RNG.uniform(0.8, 1, 48))
    assert make_scored_sample("growth", "q", "output", table).findings == ()


def test_a_total_in_a_frame_gets_a_warning():
    sums = TABLE.groupby("year", as_index=False).sum().assign(firm=99)
    with pytest.warns(
        FrontierWarning, match=r"rows \(99, 2019\), \(99, 2020\), \(99, 2021\) is the"
    ):
        make_sample("x", "y", pd.concat([TABLE, sums]), id="firm", period="year")


def test_a_wide_frame_is_told_how_to_become_a_panel():
    with pytest.raises(InputError, match="wide_to_long"):
        make_sample("x", "y", pd.DataFrame(columns=["x2019", "x2020", "y2019", "y2020"]))
