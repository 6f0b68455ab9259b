"""One panel, in any spelling of its periods and any order of its rows, has one set of results."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbf_jax as qbf

pytestmark = pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")

FIRMS, SHORT = 16, {"draws": 40, "warmup": 100, "chains": 2}


def written(pattern, end=False):
    def spell(day):
        day = day + pd.offsets.MonthEnd(0) if end else day
        parts = {"q": day.quarter, "h": (day.quarter + 1) // 2, "next": (day.year + 1) % 100}
        return day.strftime(pattern.format(**parts))

    return spell


DATES = [
    *map(written, ["%Y-%m-%d", "%d.%m.%Y", "%d %b %Y", "%Y%m", "%m.%Y", "%b-%y", "%B %Y", "%YM%m"]),
    *(written(pattern, end=True) for pattern in ["%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y"]),
    lambda day: day,
    lambda day: day.date(),
    lambda day: day.to_period("M"),
]
QUARTERS = [*map(written, ["%YQ{q}", "Q{q} %Y", "{q}Q%y"]), lambda day: day.to_period("Q")]
HALVES = list(map(written, ["%YH{h}", "H{h} %y"]))
YEARS = [*map(written, ["%Y", "FY%y", "%Y/{next:02}", "FY %Y-{next:02}"]), lambda day: day.year]
SPELLINGS = {
    1: DATES,
    3: QUARTERS + DATES,
    6: HALVES + QUARTERS + DATES,
    12: YEARS + HALVES + DATES,
}


@cache
def panel(first_year, months, steps):
    """Whole numbers, so that rows tie, and two firms that are alike in every period."""
    rng, start = np.random.default_rng(2), pd.Timestamp(first_year, 1, 1)
    firm, step = np.divmod(np.arange(FIRMS * len(steps)), len(steps))
    years = np.array(steps)[step] * months / 12
    x = rng.integers(2, 6, (len(firm), 2)).astype(float)
    y = np.round(6 * np.sqrt(x).sum(axis=1) * np.exp(0.05 * years - rng.exponential(0.2, len(x))))
    x[firm == 1], y[firm == 1] = x[firm == 0], y[firm == 0]
    days = [start + pd.DateOffset(months=months * steps[i]) for i in step]
    return pd.DataFrame({"firm": firm, "day": days, "a": x[:, 0], "b": x[:, 1], "y": y})


def results(table, period, function):
    roles = {"data": table, "id": "firm", "period": period}
    fit = getattr(qbf, function)(["a", "b"], "y", **roles, **SHORT if "smooth" in function else {})
    if function == "malmquist":
        return [fit[["productivity_change", "technical_change"]]], None
    tables = [fit.scores(), fit.predict(table.assign(period=period), id="firm")]
    tables += [fit.changes(), fit.relative(), fit.savings()] if function == "fit_smooth" else []
    return tables, fit.summary()[["estimate", "meaning"]]


def by_firm_and_time(found, labels, days):
    when = dict(zip(labels, days, strict=True))
    index = pd.MultiIndex.from_tuples([(firm, when[label]) for firm, label in found.index])
    numbers = found.drop(columns=["since", "previous"], errors="ignore").select_dtypes("number")
    return numbers.set_axis(index).sort_index().astype(float)


@st.composite
def respelt_panels(draw, shapes):
    months, steps = draw(st.sampled_from(list(SPELLINGS))), draw(shapes)
    table = panel(draw(st.sampled_from([1998, 1999, 2011, 2019])), months, steps)
    shuffled = table.sample(frac=1, random_state=draw(st.integers(0, 1000)))
    return table, shuffled, list(map(draw(st.sampled_from(SPELLINGS[months])), shuffled["day"]))


def assert_same_results(case, function):
    table, shuffled, labels = case
    plain = (table["day"].dt.year + (table["day"].dt.month - 1) / 12).tolist()
    expected, summary = results(table, np.array(plain), function)
    found, own_summary = results(shuffled, pd.Series(labels, shuffled.index).array, function)
    tolerance = 1e-4 if function == "fit_sfa" else 1e-7
    for one, other in zip(found, expected, strict=True):
        one = by_firm_and_time(one, labels, shuffled["day"])
        other = by_firm_and_time(other, plain, table["day"])
        pd.testing.assert_frame_equal(one, other, atol=tolerance)
    if summary is not None:
        pd.testing.assert_frame_equal(own_summary, summary, atol=tolerance)


STEPS = st.sets(st.integers(0, 14), min_size=3, max_size=4).map(lambda found: tuple(sorted(found)))


@pytest.mark.slow
@pytest.mark.parametrize("function", ["fit_sfa", "fit_dea", "malmquist"])
@settings(max_examples=25)
@given(respelt_panels(STEPS))
def test_spelling_and_order_change_no_standard_model(function, case):
    assert_same_results(case, function)


@pytest.mark.slow
@settings(max_examples=6)
@given(respelt_panels(st.just((0, 1, 3))))
def test_spelling_and_order_do_not_change_the_smooth_model(case):
    assert_same_results(case, "fit_smooth")


def test_rows_that_mirror_or_repeat_each_other_do_not_make_the_order_matter():
    rng = np.random.default_rng(8)
    x = rng.uniform(1, 9, (25, 2))
    x = np.vstack([x, x[:, ::-1], x[:8]])
    y = np.sqrt(x).sum(axis=1) * np.resize(rng.uniform(0.6, 1, 25), len(x))
    turn = rng.permutation(len(x))
    first, second = (qbf.fit_smooth(x[rows], y[rows], **SHORT) for rows in (slice(None), turn))
    pd.testing.assert_frame_equal(
        first.scores().take(turn).reset_index(drop=True), second.scores(), check_exact=True
    )
