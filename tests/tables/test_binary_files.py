"""Excel, Parquet and Stata."""

import io
import sys
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

FIRMS = pd.DataFrame(
    {"id": [7, 8, 9], "X": [1.5, 2.25, 3], "y": [10, 20, np.nan], "outlier": [False, True, False]}
)
TRUTH = {"x": [1.5, 2.25], "y": [10, 20], "outlier": [False, True], "id": ["7", "8"]}
ROWS = [["x", "y"], [1, 2]]


def saved(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    return saved(book.save)


FILES = {
    "xlsx": saved(FIRMS.to_excel, index=False),
    # FIRMS on a second sheet, with #N/A for the missing value and dates in a column "opened".
    "xls": Path(__file__).with_name("firms.xls").read_bytes(),
    "parquet": saved(FIRMS.to_parquet),
    "parquet with an index": saved(
        FIRMS.set_index(pd.RangeIndex(7, 10, name="id")).drop(columns="id").to_parquet
    ),
    "stata 114": saved(FIRMS.to_stata, version=114),
    "stata 118": saved(FIRMS.to_stata, version=118),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_format_is_known_by_its_content(read, kind):
    selection = read(FILES[kind], flags=["outlier"], labels=["id"])
    assert selection.frame.to_dict("list") == TRUTH
    assert selection.repairs[-1].startswith("Dropped 1 of 3 rows")


@pytest.mark.parametrize("kind", FILES)
def test_a_truncated_file_is_refused(refusal, kind):
    assert "may be damaged" in refusal(FILES[kind][:300])


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [
        ("xlsx", "openpyxl", "excel"),
        ("xls", "xlrd", "excel"),
        ("parquet", "pyarrow.parquet", "parquet"),
    ],
)
def test_a_missing_library_names_its_extra(refusal, monkeypatch, kind, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in refusal(FILES[kind])


def test_an_untidy_worksheet(read):
    rows = [
        ["Firms"],
        [],
        [None, "X ", "y"],
        ["a", 1, "2,5"],
        [],
        ["b", " 3", 4],
        ["Total", 4, 6.5],
    ]
    frame = read(workbook(Data=rows)).frame
    assert frame.to_dict("index") == {4: {"x": 1, "y": 2.5}, 6: {"x": 3, "y": 4}}


@pytest.mark.parametrize("cell", [datetime(2020, 1, 2), True, "#DIV/0!"])
def test_dates_truth_values_and_errors_are_not_numbers(refusal, cell):
    assert "Row 3, column 'y'" in refusal(workbook(Data=[*ROWS, [3, cell]]))


def test_dates_in_an_old_workbook_are_labels_and_not_numbers(read, refusal):
    frame = read(FILES["xls"], labels=["opened"]).frame
    assert frame["opened"].tolist() == ["2020-01-01", "2020-01-02"]
    assert "Row 2, column 'opened'" in refusal(FILES["xls"], numbers=["opened"])


def test_formulas_without_saved_results_are_explained(refusal):
    assert "formulas" in refusal(workbook(Data=[["x", "y"], [1, "=A2*2"]]))


def test_the_visible_sheet_with_the_columns_is_chosen(read):
    book = workbook(About=[["Read me"]], Old=[["x", "y"], [8, 9]], Data=ROWS, hidden=["Old"])
    selection = read(book)
    assert selection.frame["x"].item() == 1
    assert "sheet 'Data'" in selection.repairs[0]


def test_two_fitting_sheets_need_the_flag(read, refusal):
    book = workbook(North=ROWS, South=[["x", "y"], [3, 4]])
    assert "Choose one with --sheet" in refusal(book)
    assert [read(book, sheet=sheet).frame["x"].item() for sheet in ("south", "2", 1)] == [3, 3, 1]
    assert "Did you mean 'South'" in refusal(book, sheet="Suoth")


def test_a_flag_that_does_not_apply_is_reported(read):
    assert "Ignored --delimiter" in read(FILES["xlsx"], delimiter=";").repairs[0]


def test_parquet_types_and_dotted_names(read):
    frame = pd.DataFrame(
        {
            "firm.id": pd.array([2**60 + 1, None], dtype="Int64"),
            "x": [Decimal("1.25"), Decimal("2.50")],
            "y": ["3", "4.5"],
        }
    )
    assert read(saved(frame.to_parquet), labels=["firm.id"]).frame.to_dict("list") == {
        "x": [1.25, 2.5],
        "y": [3, 4.5],
        "firm.id": [str(2**60 + 1), ""],
    }


def test_stata_floats_and_value_labels_read_as_stata_shows_them(read):
    frame = pd.DataFrame({"x": np.float32([0.1, 0.7]), "y": [1, 2], "region": [2, 1]})
    labels = {"region": {1: "north", 2: "south"}, "y": {1: "one", 2: "two"}}
    found = read(saved(frame.to_stata, value_labels=labels), labels=["region"]).frame
    assert found.to_dict("list") == {"x": [0.1, 0.7], "y": [1, 2], "region": ["south", "north"]}


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_stata_text_that_is_not_utf_8_is_mended_aloud(read):
    frame = pd.DataFrame({"firm": ["Åland", "Café ", "牛"], "x": [1, 2, 4], "y": [3, 4, 9]})
    sound = saved(frame.to_stata, version=118)
    assert read(sound, labels=["firm"]).repairs == []
    mended = read(sound.replace("é ".encode(), b"\xe9  "), labels=["firm"])
    assert mended.frame["firm"].tolist() == ["Åland", "Café", "牛"]
    assert "read as Latin-1" in mended.repairs[0]


@pytest.mark.parametrize("write", ["to_parquet", "to_stata"])
def test_a_total_is_known_by_its_name_in_typed_formats(read, write):
    frame = pd.DataFrame({"firm": ["a", "b", "Total"], "x": [1, 2, 90], "y": [3, 4, 90]})
    assert read(saved(getattr(frame, write))).frame["x"].tolist() == [1, 2]
