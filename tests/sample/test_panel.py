import numpy as np
import pandas as pd
import polars as pl
import pytest

from qbf_jax import FrontierWarning, InputError
from qbf_jax.sample.sample import make_sample

RNG = np.random.default_rng(0)
PANEL = pd.DataFrame(
    {
        "firm": np.repeat(list("dcba"), 3),
        "year": np.tile([2023, 2020, 2021], 4),
        "labour": RNG.uniform(1, 9, 12),
        "output": RNG.uniform(1, 9, 12),
        "region": np.repeat(["south", "north", "west", "north"], 3),
        "rain": RNG.normal(size=12),
    }
)


def sample_of(table=PANEL, **options):
    return make_sample("labour", "output", table, **{"id": "firm", "period": "year"} | options)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, lambda t: t.set_index("firm")])
def test_a_panel_has_firms_periods_and_covariates(convert):
    sample = sample_of(convert(PANEL), context=["rain", "region"])
    assert sample.firm.tolist() == np.repeat(range(4), 3).tolist()
    assert sample.period.tolist() == [2, 0, 1] * 4
    assert sample.period_labels == sample.period_times == (2020, 2021, 2023)
    assert (sample.index.names, sample.index[0]) == (["firm", "year"], ("d", 2023))
    assert sample.context.names == ("rain", "region=south", "region=west")
    expected = np.c_[PANEL.rain, PANEL.region == "south", PANEL.region == "west"]
    np.testing.assert_array_equal(sample.context.values, expected)
    assert sample.drivers.values.shape == (12, 0)


def test_take_carries_every_field():
    part = sample_of(context="rain", drivers="region").take(np.array([7, 0]))
    assert (part.firm.tolist(), part.period.tolist()) == ([2, 0], [0, 2])
    assert part.context.values[:, 0].tolist() == PANEL.rain[[7, 0]].tolist()
    assert part.drivers.values.tolist() == [[0, 1], [1, 0]]


def test_an_id_of_several_columns():
    sample = sample_of(id=["firm", "year"], period=None)
    assert sample.index.equals(pd.MultiIndex.from_frame(PANEL[["firm", "year"]]))
    assert (sample.firm.tolist(), sample.period) == (list(range(12)), None)


def test_a_firm_spelt_two_ways_is_one_firm_unless_both_share_a_period():
    with pytest.warns(FrontierWarning, match="as the same: 'd' = 'D '"):
        sample = sample_of(PANEL.assign(firm=["D ", *PANEL.firm[1:]]))
    assert sample.index.equals(sample_of().index)
    with pytest.warns(FrontierWarning, match="Kept apart ids"):
        assert sample_of(PANEL.replace({"firm": {"c": "D"}})).firm.max() == 3


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, {"id": None}, "period needs id"),
        ({}, {"id": ["firm", "year"]}, "the period and also in id"),
        ({"year": 2020}, {}, r"several rows in one period.*\(d, 2020\)"),
        ({"firm": ["", *PANEL.firm[1:]]}, {}, r"missing values \(NaN\) in firm"),
        ({"rain": [np.nan, *range(11)]}, {"context": "rain"}, r"\(NaN\) in rain"),
        ({"rain": [np.inf, *range(11)]}, {"drivers": "rain"}, "rain is infinite"),
        ({"rain": ["dry", *map(str, range(11))]}, {"context": "rain"}, "also 'dry'"),
        ({"rain": 0.1}, {"context": "rain"}, "rain is constant"),
        ({"region": "north"}, {"drivers": "region"}, "region is constant"),
        ({"sun": 3 - 1e9 * PANEL.rain}, {"context": ["rain", "sun"]}, "sun follows from rain"),
        ({"region": list("abcdefghijkl")}, {"context": "region"}, "12 categories in 12 rows"),
        ({}, {"context": "labour"}, "repeats the input or output labour"),
        ({"size": np.log(PANEL.labour)}, {"context": "size"}, "repeats the input or output"),
        ({}, {"context": "year"}, "both the period and context"),
        ({}, {"context": PANEL.rain[::-1]}, "different orders"),
        ({}, {"context": [1.5, 2.5]}, "each of the 12 rows"),
        ({}, {"drivers": ["rian"]}, "Did you mean 'rain'"),
    ],
)
def test_bad_panels_and_covariates_name_their_cause(changes, options, cause):
    with pytest.raises(InputError, match=cause):
        sample_of(PANEL.assign(**changes), **options)


def test_levels_are_counted_after_rows_are_dropped():
    table = PANEL.assign(output=PANEL.output.where(PANEL.region != "west"))
    with pytest.warns(FrontierWarning, match="3 of 12 rows"):
        sample = sample_of(table, context="region", missing="drop")
    assert (sample.context.names, sample.firm.max()) == (("region=south",), 2)


@pytest.mark.parametrize(
    ("options", "caveat"),
    [
        ({"drivers": "labour"}, "also shapes the frontier"),
        ({"context": "rain", "drivers": "rain"}, "also shapes the frontier"),
        ({"context": ["east"] + ["west"] * 11}, "Only one row has context = 'east'"),
        ({"context": ["east", "East", "west"] * 4}, "'east' = 'East'"),
    ],
)
def test_doubtful_covariates_warn(options, caveat):
    with pytest.warns(FrontierWarning, match=caveat):
        sample_of(**options)
