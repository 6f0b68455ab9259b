"""Files as R, Excel and Eurostat write them."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from qbf_jax.export.workbook import write_workbook

EXPECTED = {"x": [2.5, 3, 8], "y": [4, 6.5, 7]}


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        '"x" "y"\n"1" 2.5 4\n"2" 3 6.5\n"5" 8 7\n',
        '"id" "x" "y"\n"1" 31 2.5 4\n"2" 17 3 6.5\n"3" 40 8 7\n',
        '"x";"y"\n"1";2,5;4\n"2";3;6,5\n"3";8;7\n',
        '"x","y"\n"1",2.5,4\n"2",3,6.5\n"3",8,7\n',
        '"x" "y"\n"Big Co" 2.5 4\n"Ace" 3 6.5\n"Zed" 8 7\n',
        "firm\tx\ty\n1\tA\t2.5\t4\n2\tB\t3\t6.5\n3\tC\t8\t7\n",
        "x y\n1 2.5 4\n2 3 6.5\n3 8 7\n",
    ],
)
def test_rs_header_lacks_the_name_of_the_first_column(read, text):
    found = read(text, labels=["row.names"])
    assert found.frame[["x", "y"]].to_dict("list") == EXPECTED
    assert "write.table" in found.repairs[0]


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1,5,4\n2,5,6\n3,5,7\n",
        "id\tx\ty\n1\t2\t4\t9\n2\t3\t6\t9\n3\t8\t7\t9\n",
        "firm x y\nAce Ltd 2 4\nBig Co 3 6\n",
    ],
    ids=["decimal commas", "last name missing", "spaces in names"],
)
def test_a_spare_cell_that_need_not_be_a_row_name_is_refused(refusal, text):
    assert "but the header" in refusal(text)


@pytest.mark.parametrize("convert", [workbook, lambda rows: pd.DataFrame(rows).to_csv(index=False)])
def test_a_name_in_the_row_above_heads_its_column(read, convert):
    rows = [["Unit", "Inputs", None, "y"], [None, "x", "z", None]]
    rows += [[name, x, 1, y] for name, x, y in zip("abc", *EXPECTED.values(), strict=True)]
    found = read(convert(rows), labels=["Unit"])
    assert found.frame.to_dict("list") == EXPECTED | {"Unit": list("abc")}
    assert len(found.repairs) == 1


def with_shared_text(data, text):
    """Excel keeps a cell's text in a list of its own, where openpyxl writes it in place."""
    spaces = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in set(old.namelist()) - {"xl/sharedStrings.xml"}:
            part = old.read(name).decode().replace("</Types>", listed)
            new.writestr(name, part.replace('t="inlineStr"><is><t>@</t></is>', 't="s"><v>0</v>'))
        new.writestr("xl/sharedStrings.xml", f"<sst {spaces}><si><t>{text}</t></si></sst>")
    return file.getvalue()


def test_a_workbooks_escapes_are_undone_once(read):
    data = workbook([["net_x000D_\ncost", "name"], [1, "@"]])
    found = read(with_shared_text(data, "a_x005F_x000D_b_x000D_c"), ["net cost"], labels=["name"])
    assert found.frame["name"].tolist() == ["a_x000D_b\rc"]


def test_text_that_looks_like_an_escape_survives_a_workbook(read, tmp_path):
    names = ["a_x000D_b", "_x005F_", "_x0041_x0042_", "می\u200cرود"]
    write_workbook({"s": pd.DataFrame({"x": [5, 1, 9, 2], "name": names})}, tmp_path / "a.xlsx")
    assert (
        read((tmp_path / "a.xlsx").read_bytes(), ["x"], labels=["name"]).frame.name.tolist()
        == names
    )


@pytest.mark.parametrize(
    "pattern", ["R$ {}", "US${}", "{} kr", "kr. {}", "Rp{}", "{} zł", "₩{}", "CHF {}"]
)
def test_one_currency_is_a_format(read, pattern):
    rows = [f"{pattern.format(x)};{y}" for x, y in zip(*EXPECTED.values(), strict=True)]
    assert read("\n".join(["x;y", *rows])).frame.to_dict("list") == EXPECTED


def test_an_amount_in_the_first_row_is_no_unit(read):
    found = read("x,y\nkr 1000,:\nkr 7,2\n")
    assert "Dropped 1 of 2 rows" in found.repairs[-1]
    assert "as units" in read("x,y\nNOK 1000,FTE\n7,2\n").repairs[0]


def test_two_currencies_or_doubtful_thousands_are_refused(refusal):
    assert "'R$ 1'" in refusal("x,y\nR$ 1,2\nUS$ 3,4\n")
    assert "ambiguous" in refusal("x,y\nRp 12.500,2.5\nRp 30.000,4\n")


def test_eurostats_colon_is_a_missing_value(read):
    assert read("x\ty\n1\t: \n2\t: c\n3\t4\n").frame.values.tolist() == [[3, 4]]
