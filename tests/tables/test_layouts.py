"""Rows and cells that are not what they seem: units, missing headers, merged and empty labels."""

import io

import openpyxl
import pytest

from qbf_jax.tables.selection import select_columns

FIRMS = [[1.5, 20], [3, 40.25], [2, 10]]
BODY = "1.5,20\n3,40.25\n2,10\n"


@pytest.mark.parametrize(
    "units", ["(FTE),(GWh)", "FTE,m3", "1000 EUR,%", ",[t]", "-,'000", "-,-", "staff,sales\nFTE,€"]
)
def test_units_under_the_header_are_skipped_aloud(read, units):
    found = read(f"x,y\n{units}\n{BODY}")
    assert found.frame.values.tolist() == FIRMS
    assert "as units" in found.repairs[0]


@pytest.mark.parametrize(
    "top", ["x,y\nFTE,12\n", "x,y\n12a,4o\n", "x,y\n1,2\nFTE,GWh\n", "x,y\n" + "a,b\n" * 4]
)
def test_a_mistyped_firm_is_not_taken_for_units(refusal, top):
    assert "not a finite number" in refusal(top + BODY)


def test_joined_files_may_repeat_their_units(read):
    assert read(f"x,y\nFTE,GWh\n{BODY}" * 2).frame.values.tolist() == FIRMS * 2


@pytest.mark.parametrize("zero", [0xFF10, 0x660, 0x966])
def test_digits_of_any_width_or_script(read, zero):
    wide = {ord("0") + i: zero + i for i in range(10)} | {ord("."): 0xFF0E}
    found = read("x,y\n" + BODY.translate(wide))
    assert found.frame.values.tolist() == FIRMS
    assert "is 1.5" in found.repairs[0]


def test_a_power_is_not_read_as_more_digits(refusal):
    assert "not a finite number" in refusal("x,y\n1,10²\n")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (BODY, FIRMS),
        ("  1.5   20 \n  3\t40.25\n  2     10\n", FIRMS),
        ("1,5 20,0\n3,0 40,25\n2,0 10,0\n", FIRMS),
        ("Firms in the survey\n" + BODY, FIRMS),
        ("1 2\n2 4\n1 2\n", [[1, 2], [2, 4], [1, 2]]),
        ("5 7\n1 2\n2 1\n", [[5, 7], [1, 2], [2, 1]]),
        ("NA,3\n" + BODY, FIRMS),
    ],
)
def test_a_table_without_a_header_loses_no_firm(read, content, expected):
    found = read(content, numbers=["1", "2"])
    assert found.frame.values.tolist() == expected
    assert any("Found no header" in repair for repair in found.repairs)


@pytest.mark.parametrize(
    ("header", "names"),
    [("a,a", ["1", "2"]), ("a,b", ["a", "2"]), ("1,2", ["1", "2"]), ("2019,2020", ["1", "2"])],
)
def test_positions_serve_under_a_header_too(read, header, names):
    found = read(f"{header}\n{BODY}", numbers=names)
    assert found.frame.values.tolist() == FIRMS
    assert found.repairs


def test_a_name_wins_over_a_position_unless_there_is_no_header(read, refusal):
    content = "0,1,2\n5,6,7\n"
    assert read(content, numbers=["1", "2"]).frame.values.tolist() == [[6, 7]]
    assert read(content, numbers=["1", "2"], no_header=True).frame["2"].tolist() == [1, 6]
    assert "by position, from 1 to 3" in refusal(content, no_header=True)
    assert "the same column" in refusal("x,y\n1,2\n", numbers=["x", "1"])


def test_a_merged_cell_labels_its_rows_and_lends_them_no_quantity(tmp_path):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["region", "x"], ["north", 1], [None, 2], [None, 3], ["south", 4], [], [None, 6]]:
        book.active.append(row)
    for cells in ("A2:A3", "A5:A7", "B5:B6"):
        book.active.merge_cells(cells)
    book.save(file)
    (tmp_path / "firms").write_bytes(file.getvalue())
    found = select_columns(tmp_path / "firms", numbers=["x"], keys=["region"])
    assert found.frame.values.tolist() == [[1, "north"], [2, "north"], [4, "south"], [6, "south"]]
    assert "missing value in 'region': row 4" in found.repairs[-1]


def test_covariates_are_numbers_or_words_and_must_be_there(tmp_path):
    rows = ["1;0,5;NA;a", "2;;EU;b", "3;1,5; ;c", "4;2;none;", "5;3;#N/A;e"]
    (tmp_path / "firms").write_text("\n".join(["x;rain;zone;name", *rows]))
    found = select_columns(
        tmp_path / "firms", numbers=["x"], labels=["name"], covariates=["rain", "zone"]
    )
    assert found.frame.to_dict("list") == {
        "x": [1, 4],
        "rain": [0.5, 2],
        "name": ["a", ""],
        "zone": ["NA", "none"],
    }
    assert "Took 'NA' in column 'zone' as a label" in " ".join(found.repairs)
