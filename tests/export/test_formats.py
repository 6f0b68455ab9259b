import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

from qbf_jax.errors import FrontierWarning, InputError
from qbf_jax.export.formats import FORMATS, infer_format, render_table

NOTE = "Too few firms; lower --min-firms."
RESULT = pd.DataFrame(
    {
        "id": ["Peña", "b", "c"],
        "estimate": [1234.56789, -0.1 - 0.2, np.nan],
        "n": [10, 200, 3],
        "k": pd.array([5, 40, None], dtype="Int64"),
        "above": [True, False, False],
        "r_hat": np.nan,
        "status": ["ok", "few", "few"],
        "note": ["", NOTE, NOTE],
    }
)


def csv_rows(frame):
    return list(csv.reader(io.StringIO(render_table(frame, "csv"), newline="")))


def one_column(values, format):
    return render_table(pd.DataFrame({"v": values}), format)


def test_terminal():
    assert render_table(RESULT, "table").splitlines() == [
        "id    estimate    n   k  above  status  note",
        "Peña  1234.568   10   5  True   ok",
        "b       -0.300  200  40  False  few     [1]",
        "c           NA    3  NA  False  few     [1]",
        "",
        f"[1] {NOTE}",
    ]


def test_latex():
    assert render_table(RESULT, "latex").splitlines() == [
        r"\begin{tabular}{lrrrlll}",
        r"\hline",
        r"id & estimate & n & k & above & status & note \\",
        r"\hline",
        r"Peña & $1234.568$ & $10$ & $5$ & True & ok &  \\",
        r"b & $-0.300$ & $200$ & $40$ & False & few & \textsuperscript{1} \\",
        r"c & NA & $3$ & NA & False & few & \textsuperscript{1} \\",
        r"\hline",
        r"\end{tabular}",
        r"\par\noindent{\footnotesize \textsuperscript{1} Too few firms; lower -{}-min-firms.\par}",
    ]


def test_csv():
    assert csv_rows(RESULT) == [
        list(RESULT),
        ["Peña", "1234.56789", "10", "5", "True", "", "ok", ""],
        ["b", "-0.30000000000000004", "200", "40", "False", "", "few", NOTE],
        ["c", "", "3", "", "False", "", "few", NOTE],
    ]


def test_json():
    rows = json.loads(render_table(RESULT, "json"))
    assert [list(row) for row in rows] == [list(RESULT)] * 3
    assert [repr(list(row.values())[:6]) for row in rows] == [
        "['Peña', 1234.56789, 10, 5, True, None]",
        "['b', -0.30000000000000004, 200, 40, False, None]",
        "['c', None, 3, None, False, None]",
    ]


def test_csv_and_json_keep_every_digit():
    rng = np.random.default_rng(0)
    truth = (rng.normal(size=200) * 10.0 ** rng.integers(-300, 300, 200)).tolist()
    assert list(map(float, one_column(truth, "csv").split()[1:])) == truth
    assert [row["v"] for row in json.loads(one_column(truth, "json"))] == truth


def test_infinity():
    assert json.loads(one_column([np.inf], "json")) == [{"v": None}]
    assert one_column([np.inf], "csv") == "v\ninf\n"
    assert r"$-\infty$" in one_column([-np.inf], "latex")


def test_json_refuses_to_lose_a_column():
    with pytest.raises(InputError, match="two columns named 'n'"):
        render_table(pd.DataFrame([[1, 2]], columns=["n", "n"]), "json")


@pytest.mark.parametrize("text", ["=A1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t1", "-1+2"])
def test_a_spreadsheet_sees_no_formula(text):
    frame = pd.DataFrame({text: [text]})
    assert csv_rows(frame) == [[f"'{text}"]] * 2
    assert json.loads(render_table(frame, "json")) == [{text: text}]


def test_other_text_survives_csv():
    texts = ["-5", "a,b", 'say "b"', "a\nb", "a\rb", "50%_x"]
    assert csv_rows(pd.DataFrame({"v": texts}))[1:] == [[text] for text in texts]


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("50%_x", r"50\%\_x"),
        ("$ cost $", r"\$ cost \$"),
        ("R&D #1", r"R\&D \#1"),
        (r"\input{a}", r"\textbackslash{}input\{a\}"),
        ("[1]", "{[}1{]}"),
        ("a^b~", r"a\textasciicircum{}b\textasciitilde{}"),
        ("a\n\nb", "a  b"),
    ],
)
def test_latex_typesets_names_and_ids_as_written(text, typeset):
    lines = render_table(pd.DataFrame({text: [text]}), "latex").splitlines()
    assert lines[2] == lines[4] == typeset + r" \\"


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([1.0, 250.0], ["1", "250"]),
        ([0.123456, 0.9], ["0.12346", "0.90000"]),
        ([123456.7, 2345.6], ["123457", "2346"]),
        ([1.5e-12, 2.0], ["1.5e-12", "2"]),
        ([1e300], ["1e+300"]),
        ([-0.0], ["0"]),
    ],
)
def test_rounding_hides_no_value(values, shown):
    assert one_column(values, "table").split()[1:] == shown


def test_latex_powers_of_ten():
    assert r"$1.5 \times 10^{-12}$" in one_column([1.5e-12], "latex")


def test_the_terminal_gets_aligned_text_and_no_control_codes():
    frame = pd.DataFrame({"id": ["東京", "e\u0301", "\x1b[m"], "n": [1, 2, 3]})
    assert render_table(frame, "table").splitlines() == [
        "id      n",
        "東京    1",
        "e\u0301       2",
        r"\x1b[m  3",
    ]


def test_long_notes_are_numbered_and_wrapped():
    long = " ".join(["word"] * 60)
    table, notes = render_table(pd.DataFrame({"note": [long, None, "b"]}), "table").split("\n\n[1]")
    assert table.split() == ["note", "[1]", "[2]"]
    assert notes.split() == [*long.split(), "[2]", "b"]
    assert max(map(len, notes.splitlines())) <= 100


def test_an_empty_note_column_is_omitted():
    assert render_table(RESULT[:1], "table").splitlines()[0].endswith("status")


def test_a_table_without_rows_keeps_its_names():
    assert render_table(RESULT[:0], "table").split() == list(RESULT)
    assert "r\\_hat" in render_table(RESULT[:0], "latex")
    assert csv_rows(RESULT[:0]) == [list(RESULT)]
    assert json.loads(render_table(RESULT[:0], "json")) == []


@pytest.mark.parametrize(
    ("name", "format"), list(zip(["a.txt", "a.CSV", "a.json", "a.tex"], FORMATS, strict=True))
)
def test_the_suffix_chooses_the_format(name, format):
    assert infer_format(name) == format


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="--format"):
        infer_format("a.docx")
    with pytest.raises(InputError, match="Did you mean 'json'"):
        render_table(RESULT, "jsno")


def test_latex_needs_no_package_for_any_name():
    latin = render_table(pd.DataFrame({"id": ["Zu\u0308rich", "Śląsk"]}), "latex")
    assert "Zürich" in latin
    assert r"Śl\UseTextAccent{T1}{\k}{a}sk" in latin
    with pytest.warns(FrontierWarning, match="'東' by its code"):
        other = render_table(pd.DataFrame({"id": ["東"]}), "latex")
    assert other.startswith(r"\providecommand{\qbfchar}")
    assert r"\qbfchar{東}{6771}" in other
