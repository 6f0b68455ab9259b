"""One panel, saved in the ways that people save one."""

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

ROLES = "-x staff -y sales --id bank --period year"
YEARS = [1999, 2000, 2003]


@pytest.fixture
def banks():
    rng = np.random.default_rng(6)
    table = pd.DataFrame({"bank": [f"b{i}" for i in range(30)] * 3, "year": np.repeat(YEARS, 30)})
    table["staff"] = rng.uniform(2, 40, 90).round(1)
    gaps = rng.normal(0, 0.05, 90) - rng.exponential(0.2, 90)
    table["sales"] = (9 * table.staff**0.8 * np.exp(0.04 * (table.year - 1999) + gaps)).round(1)
    return table


@pytest.fixture
def sfa(run):
    def estimates(line):
        outcome = run(f"efficiency {line} --model sfa --summary s.csv --format csv")
        assert outcome.code == 0, outcome.err
        return outcome, pd.read_csv("s.csv", index_col="parameter")

    return estimates


@pytest.fixture
def assert_as_plain(sfa, banks):
    banks.to_csv("plain.csv", index=False)
    plain, expected = sfa(f"plain.csv {ROLES}")
    assert plain.err == "qbf: wrote scores to stdout; summary to s.csv.\n"
    assert expected.loc["technical_change", "meaning"].endswith("per year")

    def check(line, labels=YEARS):
        outcome, found = sfa(f"{line} {ROLES}")
        pd.testing.assert_frame_equal(found, expected, rtol=1e-4)
        shown = {line.split(",")[1] for line in outcome.out.splitlines()[1:]}
        assert shown == set(map(str, labels))
        assert "warning" not in outcome.err
        return outcome.err

    return check


@pytest.mark.parametrize(
    "labels",
    [["FY99", "FY00", "FY03"], ["99", "00", "03"], ["10.1999", "10.2000", "10.2003"]],
)
def test_labels_come_back_as_they_were_written(banks, assert_as_plain, labels):
    banks.assign(year=np.repeat(labels, 30))[::-1].to_csv("a.csv", index=False)
    assert_as_plain("a.csv", labels)


@pytest.mark.parametrize(
    ("format", "suffix"), [("ty", ""), ("th", "h1"), ("tq", "q1"), ("tm", "m1"), ("td", "-01-01")]
)
def test_statas_times_are_shown_as_in_stata(banks, assert_as_plain, format, suffix):
    dated = banks.assign(year=pd.to_datetime(banks.year.astype(str)))
    dated.to_stata("a.dta", convert_dates={"year": format})
    assert_as_plain("a.dta", [f"{year}{suffix}" for year in YEARS])


def test_statas_codes_place_the_periods_and_a_label_drops_none(banks, assert_as_plain):
    labels = dict(zip(YEARS, ["none", "trial", "full"], strict=True))
    banks.to_stata("a.dta", value_labels={"year": labels})
    assert_as_plain("a.dta", labels.values())


def test_codes_that_follow_the_alphabet_hold_with_a_warning(run, banks):
    labels = {"year": {1: "wave 10", 2: "wave 8", 3: "wave 9"}}
    banks.assign(year=np.repeat([2, 3, 1], 30)).to_stata("a.dta", value_labels=labels)
    assert "labels read as wave 8, wave 9, wave 10" in run(f"malmquist a.dta {ROLES}").err


def test_the_order_can_be_stated_with_times(banks, assert_as_plain):
    banks.assign(year=np.repeat(["c", "a", "b"], 30)).to_csv("a.csv", index=False)
    assert_as_plain("a.csv --period-order c=1999 a=2000 b=2003", "abc")


@pytest.mark.parametrize("writer", ["pandas", "polars", "flag"])
def test_a_declared_order_holds(run, banks, writer):
    order = ["pre", "mid", "end"]
    table = banks.assign(year=pd.Categorical(np.repeat(order, 30), order, writer == "pandas"))[::-1]
    if writer == "polars":
        column = pl.col("year").cast(pl.String).cast(pl.Enum(order))
        pl.from_pandas(table).with_columns(column).write_parquet("a.parquet")
    else:
        table.to_parquet("a.parquet")
    flag = "--period-order pre mid end" * (writer == "flag")
    outcome = run(f"malmquist a.parquet {ROLES} {flag} --format csv")
    steps = set(zip(outcome.table["previous"], outcome.table["year"], strict=True))
    assert (steps, outcome.err) == ({("pre", "mid"), ("mid", "end")}, "")


def test_a_slip_among_years_names_its_row(run, banks):
    banks.astype({"year": str}).replace({"year": {"2003": "2OO3"}}).to_csv("a.csv", index=False)
    assert "Row 62, column 'year' holds '2OO3'" in run(f"malmquist a.csv {ROLES}").err


@pytest.mark.parametrize("pattern", ["{}{}", "{}_{}", "{} ({})", "{1} {0}"])
def test_a_column_for_each_year(run, banks, assert_as_plain, pattern):
    wide = banks.pivot(index="bank", columns="year")
    wide.columns = [pattern.format(*pair) for pair in wide]
    wide.index = wide.index.str[1:]
    wide.assign(staff_costs_2000=1, sales2004=2).to_csv("a.csv")
    assert "give --periods-from columns" in run(f"malmquist a.csv {ROLES}").err
    assert "Left out 2004" in assert_as_plain("a.csv --periods-from columns")


@pytest.mark.parametrize("years_on_top", [True, False])
def test_years_and_variables_in_two_header_rows(banks, assert_as_plain, years_on_top):
    wide, book = banks.pivot(index="bank", columns="year"), openpyxl.Workbook()
    wide = wide.swaplevel(axis=1).sort_index(axis=1) if years_on_top else wide
    upper = pd.Series(wide.columns.get_level_values(0), dtype=object)
    book.active.append(["bank", *upper.mask(upper.duplicated(), None)])
    for row in [[None, *wide.columns.get_level_values(1)], *wide.itertuples()]:
        book.active.append(row)
    book.save("a.xlsx")
    assert_as_plain("a.xlsx --periods-from columns")


@pytest.mark.parametrize("own_column", [False, True])
def test_a_sheet_for_each_year(run, banks, assert_as_plain, own_column):
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"about": ["Annual reports"]}).to_excel(book, sheet_name="Notes")
        for place, (year, rows) in enumerate(banks.groupby("year")):
            rows = rows if own_column else rows.drop(columns="year")
            rows.to_excel(book, sheet_name=f"Sheet{place}" if own_column else str(year))
    assert "give --periods-from sheets" in run(f"malmquist a.xlsx {ROLES}").err
    assert "lack the columns: 'Notes'" in assert_as_plain("a.xlsx --periods-from sheets")


def test_a_file_for_each_year(run, banks, assert_as_plain):
    for year, rows in banks.groupby("year"):
        rows.drop(columns="year").to_csv(f"banks_{year}_final.csv", sep=";", decimal=",")
    names = " ".join(f"banks_{year}_final.csv" for year in YEARS)
    assert "give --periods-from files" in run(f"malmquist {names} {ROLES}").err
    assert "--periods-from" in run(f"malmquist banks_1999_final.csv {ROLES}").err
    for files in (names, "banks_*.csv"):
        assert_as_plain(f"{files} --periods-from files")
    line = f"malmquist {names} {ROLES} --periods-from files"
    assert "would be overwritten" in run(f"{line} -o banks_2003_final.csv").err
    banks.head(2).assign(staff="x").to_csv("banks_2000_final.csv")
    assert "In the file for 2000: Row 2, column 'staff'" in run(line).err


@pytest.mark.parametrize("arrangement", ["foot", "head", "shuffled", "period first"])
@pytest.mark.parametrize("name", ["All banks", "Total", "", "Sector {}"])
def test_each_years_total_is_left_out(banks, assert_as_plain, name, arrangement):
    sums = banks.groupby("year", as_index=False)[["staff", "sales"]].sum().round()
    sums["bank"] = [name.format(year) for year in YEARS]
    table = pd.concat([sums, banks] if arrangement == "head" else [banks, sums])[list(banks)]
    table = table.sort_values("year", kind="stable")
    table = table.sample(frac=1, random_state=0) if arrangement == "shuffled" else table
    labels = [f"FY{year}" for year in YEARS] if arrangement == "period first" else YEARS
    if arrangement == "period first":
        table = table.assign(year="FY" + table.year.astype(str)).iloc[:, [1, 0, 2, 3]]
    table.to_csv("a.csv", index=False)
    assert "Left out rows" in assert_as_plain("a.csv", labels)


def test_yearly_means_and_each_firms_total_are_left_out(banks, assert_as_plain):
    means = banks.groupby("year", as_index=False)[["staff", "sales"]].mean().assign(bank="Average")
    sums = banks.groupby("bank", as_index=False)[["staff", "sales"]].sum().assign(year="Total")
    pd.concat([banks, means, sums]).to_csv("a.csv", index=False)
    assert_as_plain("a.csv")


@pytest.mark.parametrize("roles", ["--by year", "--id bank year", ""])
def test_totals_are_found_without_a_period(run, banks, roles):
    sums = banks.groupby("year", as_index=False)[["staff", "sales"]].sum().assign(bank="All")
    pd.concat([banks, sums]).sort_values("year", kind="stable").to_csv("a.csv", index=False)
    line = f"efficiency a.csv -x staff -y sales {roles} --model dea --format csv"
    assert len(run(line).table) == 90
    kept = run(f"{line} --keep-totals")
    assert (len(kept.table), "total" in kept.err) == (93, False)


def test_the_largest_firm_may_be_called_total(run, banks):
    banks.loc[banks.bank == "b3", ["bank", "staff", "sales"]] = "Total", 60, 300
    banks.to_csv("a.csv", index=False)
    assert len(run(f"efficiency a.csv {ROLES} --model dea --format csv").table) == 90


def test_small_groups_of_whole_numbers_keep_every_row(run):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.geometric(0.4, (2000, 2)), columns=["x", "y"])
    table.assign(group=table.index // 5, name=[f"f{i}" for i in table.index]).to_csv("a.csv")
    assert len(run("efficiency a.csv -x x -y y --by group --model fdh --format csv").table) == 2000
