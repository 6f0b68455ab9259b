"""Encodings, delimiters, headers and the shape of rows."""

import codecs
from pathlib import Path

import numpy as np
import pytest

from qbf_jax.tables.selection import select_columns

CLEAN = "firm,x,y\nMüller,1.5,1200\nCafé,2.25,30\nPeña,4,500.5\n"
TRUTH = {"x": [1.5, 2.25, 4], "y": [1200, 30, 500.5], "firm": ["Müller", "Café", "Peña"]}
SAVED_AS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-32", "cp1252"]},
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "big-endian without a mark": CLEAN.encode("utf-16-be"),
    "big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "one Windows byte in UTF-8": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "Windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "Mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "title": "Firms by x and y, 2020\n\n" + CLEAN,
    "title that is a column's name": "x,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "spaces": CLEAN.replace(",", " , "),
    "capitals": CLEAN.replace("firm,x,y", "FIRM,X,Y\u200b"),
    "commented header": "# " + CLEAN,
    "spare delimiters": CLEAN.replace("\n", ",\n"),
    "spare delimiter in one row": CLEAN.replace("30\n", "30,\n"),
    "repeated header": CLEAN.replace("Peña", "firm,x,y\nPeña"),
    "footnotes": CLEAN + "\nSource: annual reports, 2020\nAll rights reserved\n",
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(read, content):
    assert read(content, labels=["firm"]).frame.to_dict("list") == TRUTH


def test_a_clean_file_matches_numpy_to_the_bit_and_needs_no_repair():
    path = Path(__file__).parents[1] / "reference" / "sim_a.csv"
    selection = select_columns(path, numbers=["x", "y"], flags=["outlier"])
    truth = np.loadtxt(path, delimiter=",", skiprows=1)
    np.testing.assert_array_equal(selection.frame.to_numpy(float), truth)
    assert list(selection.frame.dtypes) == [float, float, bool]
    assert selection.repairs == []


@pytest.mark.parametrize(
    ("variant", "told"),
    [
        ("cp1252", "line 2, as Windows-1252"),
        ("one Windows byte in UTF-8", "line 3, as Windows-1252"),
        ("title", "row 3 as the header and skipped row 1"),
        ("repeated header", "header in row 4"),
        ("footnotes", "rows 6, 7 at the foot"),
        ("thousands", "'1,200' is 1200"),
    ],
)
def test_repairs_are_reported(read, variant, told):
    (repair,) = read(SAVED_AS[variant]).repairs
    assert told in repair


def test_rows_are_numbered_as_in_a_spreadsheet(read):
    frame = read('Title\nfirm,x,y\n"two\nlines",1,2\n\nb,3,4\n', labels=["firm"]).frame
    assert frame["firm"].to_dict() == {3: "two\nlines", 5: "b"}


def test_another_code_page_is_read_when_named(read, refusal):
    content = "firm,x,y\nЃиди,1,2\n".encode("cp1251")
    assert "Line 2" in refusal(content)
    assert "--encoding" in refusal(content, encoding="utf-8")
    assert read(content, labels=["firm"], encoding="cp1251").frame["firm"].item() == "Ѓиди"


def test_flags_settle_the_delimiter_and_the_header(read, refusal):
    assert "--delimiter" in refusal("x:y\n1:2\n")
    assert read("x:y\n1:2\n", delimiter=":").frame.to_numpy().tolist() == [[1, 2]]
    stacked = "a,b\n5,6\nx,y\n1,2\n"
    assert "--header-row 3" in refusal(stacked)
    assert read(stacked, header_row=3).frame.to_numpy().tolist() == [[1, 2]]
    assert "--header-row 9" in refusal(stacked, header_row=9)


def test_exact_spelling_wins_over_another_case(read):
    assert read("X,x,y\n1,2,3\n").frame["x"].item() == 2


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("x,yy,z\n1,2,3\n", "no column 'y'. Did you mean 'yy'?"),
        ("x,y,x\n1,2,3\n", "more than one column (numbers 1, 3)"),
        ("1,2\n3,4\n", "by position"),
        ("x,y\n", "no rows of data"),
        ("\n \n", "is empty"),
        ("x,y\n1,234,5\n", "Row 2 has 3 cells"),
        ("x,y,z\n1,2\n3,4,5\n", "Row 2 has 2 cells"),
        ("x,y,remark\n1,2,\n1,234,5,\n", "Row 3 has 4 cells"),
        ("x,y\n1,2\n3;4\n", "Row 3 has 1 cell"),
        ('x,y,firm\n1,2,"a\n3,4,b\n5,6,c\n', "Row 2 opens a quotation mark"),
        pytest.param('x,y\n1,"' + "2" * 200_000, "never closed", id="endless cell"),
        ('[{"x": 1, "y": 2}]', "JSON"),
        (b"\xff\xfex\x00,", "not valid utf-16"),
    ],
)
def test_a_broken_table_is_refused_with_its_cause(refusal, content, told):
    assert told in refusal(content)
