"""Which rows pass the threshold, and where it lies."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.optimize import linprog

import qbf_jax as qbf
from qbf_jax import FrontierWarning, InputError
from qbf_jax.quasi_bayes.joint import threshold
from qbf_jax.simulation import DESIGNS
from qbf_jax.simulation.technologies import Technology

COLUMNS = ["capital", "labour"], "output"


@pytest.fixture(scope="module")
def table():
    x, y, _ = DESIGNS["two-half-normal"].draw(400)
    return pd.DataFrame({"capital": x[:, 0], "labour": x[:, 1], "output": y})


def test_a_plane_is_the_quantile_regression_of_a_linear_program(table, monkeypatch):
    """The threshold is forbidden to bend."""
    monkeypatch.setattr(threshold, "THRESHOLD_BEND", (1e-3, 0.01))
    best = qbf.extract_exceedances(*COLUMNS, data=table, count=40)
    columns, ones = np.column_stack([np.ones(400), np.log(table[COLUMNS[0]])]), sparse.eye(400)
    exact = linprog(
        np.repeat([0, 0.9, 0.1], [3, 400, 400]),
        A_eq=sparse.hstack([columns, ones, -ones]),
        b_eq=np.log(table["output"]),
        bounds=[(None, None)] * 3 + [(0, None)] * 800,
    ).x[:3]
    assert len(best) == 40
    np.testing.assert_allclose(np.log(best.threshold), columns[best.rows] @ exact, atol=0.005)


@pytest.mark.parametrize("most_fitted", [50_000, 2500])
@pytest.mark.parametrize("kind", ["production", "cost"])
def test_the_threshold_follows_a_wavy_quantile(monkeypatch, kind, most_fitted):
    monkeypatch.setattr(threshold, "_MOST_FITTED_ROWS", most_fitted)
    design = replace(
        DESIGNS["half-normal"], frontier=lambda x: 1 + x + np.sin(2 * x) / 2, kind=kind
    )
    x, y, _ = design.draw(4000)
    best = qbf.extract_exceedances(x, y, "output" if kind == "production" else "input")
    assert len(best) == int(3 * 4000 ** (2 / 3))
    gap = stats.halfnorm.ppf(len(best) / 4000, scale=0.3)
    found = np.log(design.frontier(best.given[:, 0]) / best.threshold)
    assert np.mean(np.abs(found - (gap if kind == "production" else -gap))) < gap / 6
    assert best.spread == pytest.approx(gap, rel=0.15)


def test_order_and_units_do_not_matter(table):
    best = qbf.extract_exceedances(*COLUMNS, data=table)
    other = table.sample(frac=1, random_state=0) * [1e6, 1e-3, 7]
    again = qbf.extract_exceedances(["labour", "capital"], "output", data=other)
    first, second = np.argsort(best.rows), np.argsort(other.index[again.rows])
    np.testing.assert_array_equal(best.rows[first], other.index[again.rows][second])
    np.testing.assert_allclose(7 * best.threshold[first], again.threshold[second], rtol=1e-6)


def test_rows_are_positions_in_the_users_table_whatever_was_left_out(table):
    spoilt = table.set_axis(table.index[::-1] * 2)
    spoilt.iloc[0, 0], spoilt.iloc[1], spoilt.iloc[2, 2] = np.nan, [0, 0, 9], 99
    with pytest.warns(FrontierWarning) as said:
        best = qbf.extract_exceedances(*COLUMNS, data=spoilt, missing="drop", outliers=[2])
    assert "Left out row 796: all inputs" in str(said[-1].message)
    clean = qbf.extract_exceedances(*COLUMNS, data=table[3:])
    np.testing.assert_array_equal(best.rows, clean.rows + 3)
    np.testing.assert_array_equal(best.threshold, clean.threshold)
    np.testing.assert_array_equal(
        np.column_stack([best.given, best.values]), spoilt.iloc[best.rows]
    )


def test_a_wrong_row_is_named_and_left_out_only_when_asked(table):
    wrong = table.assign(output=table["output"] * np.where(table.index == 7, 10, 1))
    with pytest.warns(FrontierWarning, match="Row 7 stands out"):
        assert 7 in qbf.extract_exceedances(*COLUMNS, data=wrong).rows
    with pytest.warns(FrontierWarning, match="search for outliers left out row 7"):
        assert 7 not in qbf.extract_exceedances(*COLUMNS, data=wrong, outliers="auto").rows


@pytest.mark.usefixtures("caveats_ignored")
def test_each_group_is_read_as_if_alone(table):
    """In one group capital is constant, so its basis is narrower."""
    is_east = table.index >= 150
    data = table.assign(
        side=np.where(is_east, "east", "west"), capital=table.capital.where(is_east, 4)
    )
    best = qbf.extract_exceedances(*COLUMNS, data=data, by="side")
    assert best.group_labels == ("east", "west") and best.count.tolist() == [75, 45]
    for code, label in enumerate(best.group_labels):
        alone = qbf.extract_exceedances(*COLUMNS, data=data[data.side == label])
        own = best.group == code
        assert (data.side[best.rows[own]] == label).all() and best.spread[code] == alone.spread
        np.testing.assert_array_equal(best.threshold[own], alone.threshold)


@pytest.mark.usefixtures("caveats_ignored")
def test_several_outputs_are_a_length_and_a_mix():
    technology = Technology("Cobb-Douglas", inputs=2, law="half-normal", outputs=2, zeros=0.1)
    x, y, score = technology.draw(np.random.default_rng(0), 600)
    best = qbf.extract_exceedances(x, y)
    np.testing.assert_allclose(best.values[:, None] * best.mix, y[best.rows])
    assert np.isin(best.rows, np.argsort(-score)[: len(best)]).mean() > 0.85


def test_few_rows_for_the_columns_are_warned_of(table):
    with pytest.warns(FrontierWarning, match="Only 24 rows pass a threshold that has 3 parameters"):
        qbf.extract_exceedances(*COLUMNS, data=table[:80])


def test_it_passes_through_jit(table):
    best = qbf.extract_exceedances(*COLUMNS, data=table)
    again = jax.jit(lambda one: one)(best)
    assert (again.orientation, again.group_labels, len(again)) == ("output", (None,), 120)
    np.testing.assert_array_equal(again.rows, best.rows)


@pytest.mark.usefixtures("caveats_ignored")
@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"by": np.arange(400) < 30}, r"In group = True: 30 rows can be used.*needs 50"),
        ({}, {"count": 201}, "at most half of the 400"),
        ({}, {"count": 9}, "count must be a whole number of at least 10"),
        ({}, {"outliers": 3}, "Name the rows"),
        ({"output": 0.0}, {}, "0 rows can be used"),
        ({"output": -1.0}, {}, "output is negative"),
        ({"output": 2.0}, {}, "no tail"),
        ({"output": lambda rows: (rows.capital * rows.labour) ** 0.4}, {}, "no tail"),
    ],
)
def test_what_has_no_tail_is_refused(table, change, options, message):
    with pytest.raises(InputError, match=message):
        qbf.extract_exceedances(*COLUMNS, data=table.assign(**change), **options)
