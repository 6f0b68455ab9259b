"""Numbers, missing values, yes-or-no marks and labels."""

import numpy as np
import pytest


def column(*cells, delimiter=";"):
    return f"x{delimiter}y\n" + "".join(f'"{cell}"{delimiter}1\n' for cell in cells)


@pytest.mark.parametrize(
    ("cells", "truth"),
    [
        (["1,5", "1,234"], [1.5, 1.234]),
        (["1.5", "1,234"], [1.5, 1234]),
        (["0,123", "1.234"], [0.123, 1234]),
        (["1.234.567", "1.234,5"], [1234567, 1234.5]),
        (["1,234,567.5", "12,34,567"], [1234567.5, 1234567]),
        (["1 234,5", "2\u00a0000", "3'000"], [1234.5, 2000, 3000]),
        (["\u22122", "+3", "1E-3", ".5", "7."], [-2, 3, 0.001, 0.5, 7]),
        (["$1,200.50", "-$3"], [1200.5, -3]),
        (["1,5 €", "2 €"], [1.5, 2]),
    ],
)
def test_notations(read, cells, truth):
    assert read(column(*cells)).frame["x"].tolist() == truth


def test_every_digit_survives(read):
    rng = np.random.default_rng(0)
    truth = (rng.normal(size=500) * 10.0 ** rng.integers(-300, 300, 500)).tolist()
    assert read(column(*truth), keep_totals=True).frame["x"].tolist() == truth


def test_three_decimals_in_a_comma_separated_file_are_decimals(read):
    selection = read("x,y\n1.234,123.456\n2,250\n3.500,310.125\n")
    assert selection.frame.to_dict("list") == {"x": [1.234, 2, 3.5], "y": [123.456, 250, 310.125]}
    assert selection.repairs == []


@pytest.mark.parametrize(
    ("content", "with_point", "with_comma"),
    [
        (column("1,234"), 1234, 1.234),
        (column("1.234"), 1.234, 1234),
        (column("1,234", delimiter=","), 1234, 1.234),
        (column("1.272", "955", delimiter=","), 1.272, 1272),
    ],
)
def test_an_ambiguous_mark_needs_the_flag(read, refusal, content, with_point, with_comma):
    message = refusal(content)
    assert message.startswith("Row 2, column 'x'")
    assert f"--decimal . to read {with_point}, or --decimal , to read {with_comma}" in message
    assert read(content, decimal=".").frame["x"][2] == with_point
    assert read(content, decimal=",").frame["x"][2] == with_comma


def test_another_column_settles_the_mark_and_that_is_reported(read):
    selection = read("x;y\n1.234;2,5\n")
    assert selection.frame["x"].item() == 1234
    assert "'1.234' is 1234" in selection.repairs[0]


def test_marks_that_disagree_are_refused(refusal):
    assert "mixes decimal points and decimal commas" in refusal(column("1.5", "2,5"))
    assert "does not fit --decimal" in refusal(column("2,5"), decimal=".")
    assert "ambiguous" in refusal("x;y;z\n1,234;1.5;2,5\n", numbers=["x", "y", "z"])


@pytest.mark.parametrize(
    "cell", ["abc", "inf", "1e999", "12%", "1_000", "1 2", "1,23,4", "<5", "-", "2020-01-02", "2²"]
)
def test_other_text_names_its_row_and_column(refusal, cell):
    assert refusal(column("1", cell, "3")).startswith(f"Row 3, column 'x' holds {cell!r}")


def test_two_currencies_are_refused(refusal):
    assert "Row 2, column 'x' holds '$1'" in refusal(column("$1", "€2"))


def test_rows_with_missing_values_are_dropped_and_listed(read):
    selection = read("x,y,z\n1,2,\n,2,0\nNA,2,0\n3,?,0\n4, . ,0\n5,6,NA\n#N/A,nan,0\n")
    assert selection.frame["x"].to_dict() == {2: 1, 7: 5}
    assert selection.repairs == [
        "Dropped 5 of 7 rows for a missing value in 'x', 'y': rows 3, 4, 5, 6, 8."
    ]


def test_a_long_list_of_dropped_rows_is_cut_short(read):
    (repair,) = read(column("1", *["NA"] * 1010)).repairs
    assert repair.endswith("11, 12 and 1,000 more.")


def test_a_column_with_no_value_is_refused(refusal):
    assert "each lacks a value in 'x'" in refusal(column("", "NA"))


def test_yes_or_no_marks(read, refusal):
    yes, no = ["1", "1.0", "TRUE", " Yes ", "WAHR"], ["0", "false", "NO", "", "NA"]
    selection = read(column(*yes, *no), numbers=["y"], flags=["x"])
    assert selection.frame["x"].tolist() == [True] * 5 + [False] * 5
    assert selection.repairs == ["Took a missing value of 'x' as not marked in row 11."]
    assert "Row 3, column 'x' holds '2'" in refusal(column(1, 2), numbers=["y"], flags=["x"])
    assert "cannot hold both" in refusal(column(1, 0), flags=["x"])


def test_labels_stay_as_written(read):
    ids = ["007", "NA", "1e5", "12345678901234567890", ""]
    assert read(column(*ids), numbers=["y"], labels=["x"]).frame["x"].tolist() == ids


def test_a_number_column_may_also_be_asked_for_as_a_label(read):
    assert read("x,y\n1,2\n", labels=["x"]).frame.to_dict("list") == {"x": [1], "y": [2]}
