import html
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from qbf_jax.cli.command import shown_command
from qbf_jax.cli.main import main
from qbf_jax.cli.parser import parse

SUMMARY = "-x staff -y sales --model sfa --summary --format csv"


@pytest.fixture
def shops(run):
    rng = np.random.default_rng(1)
    staff = rng.uniform(5, 90, 70)
    sales = 8 * staff**0.7 * np.exp(rng.normal(0, 0.1, 70) - rng.exponential(0.3, 70))
    return pd.DataFrame({"staff": staff, "sales": sales, "doors": np.arange(70) % 5})


def effects(outcome):
    table = outcome.table.set_index("parameter")["estimate"]
    return table[table.index.str.startswith("context")].round(8).to_dict()


@pytest.mark.parametrize("labels", [{0: "None"}, {4: "4 or more"}, {1: "100"}])
def test_a_value_label_leaves_a_number_alone(run, shops, labels):
    shops.to_csv("a.csv")
    shops.to_stata("a.dta", value_labels={"doors": labels})
    found, expected = (
        run(f"efficiency a.{kind} {SUMMARY} --context doors") for kind in ("dta", "csv")
    )
    assert effects(found) == effects(expected)
    assert "and not their value labels" in found.err


def test_labels_on_every_value_make_categories_and_none_is_missing(run, shops):
    labels = dict(enumerate(["None", "?", "2", "NA", "many"]))
    shops.to_stata("a.dta", value_labels={"doors": labels})
    found = effects(run(f"efficiency a.dta {SUMMARY} --context doors"))
    assert list(found) == [f"context[doors={label}]" for label in list(labels.values())[1:]]
    grouped = run("efficiency a.dta -x staff -y sales --by doors --model dea --format csv")
    assert len(grouped.table) == 70


@pytest.mark.parametrize("kind", [int, str])
def test_parquets_categories_stay_categories(run, shops, kind):
    shops.assign(doors=shops.doors.astype(kind).astype("category")).to_parquet("a.parquet")
    assert len(effects(run(f"efficiency a.parquet {SUMMARY} --context doors"))) == 4


@pytest.mark.parametrize("pattern", ["{}%", "{},0 %"])
def test_a_context_in_percent_is_a_number(run, shops, pattern):
    shops.to_csv("a.csv")
    shops.assign(doors=shops.doors.map(pattern.format)).to_csv("b.csv")
    plain, found = (run(f"efficiency {name}.csv {SUMMARY} --context doors") for name in "ab")
    assert effects(found) == effects(plain)
    assert "in percentage points" in found.err


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "dta", "parquet"])
def test_logs_are_noticed_by_the_levels_beside_them(run, shops, suffix):
    table = shops.assign(ls=np.log(shops.staff).round(2), lq=np.log10(shops.sales * 1000))
    getattr(table, {"xlsx": "to_excel", "dta": "to_stata"}.get(suffix, f"to_{suffix}"))(
        f"a.{suffix}"
    )
    said = run(f"efficiency a.{suffix} -x ls -y lq --model dea").err
    assert "ls is the log of staff, lq is the log of sales" in said


def test_columns_by_position_go_by_their_titles(run, shops):
    shops.to_csv("a.csv", index=False)
    shops.set_axis(["l", "q", "d"], axis=1).to_csv("other.csv", index=False)
    by_position = run("efficiency a.csv -x 1 -y 2 --context 3 --model sfa --summary --format csv")
    assert by_position.out == run(f"efficiency a.csv {SUMMARY} --context doors").out
    line = "efficiency a.csv -x 1 -y 2 --by 3 --model dea --reference other.csv --targets"
    assert list(run(f"{line} --format csv").table)[1:3] == ["staff", "sales"]


@pytest.mark.parametrize(
    ("name", "delimiter"), [("صرفه\u200cجویی", "\t"), ("it's\n$net\u202e  cost", "\x1f")]
)
def test_the_command_on_the_page_runs_again(shops, name, delimiter):
    table = shops.head(12).rename(columns={"staff": name}).assign(firm=list("abcdefghijkl"))
    table.loc[0, name] = np.nan
    table.to_csv("a.csv", sep=delimiter, index=False)
    words = ["report", "a.csv", "-x", name, "-y", "sales", "--delimiter", delimiter, "--no-cache"]
    assert main([*words, "--models", "dea", "-o", "a.html"]) == 0
    page = Path("a.html").read_text("utf-8")
    shown = html.unescape(re.search("<pre><code>(.*?)</code>", page)[1])
    assert ("\u202e" in page, "\\u200c" in page, "\u200c" in page) == (
        False,
        False,
        "\u200c" in name,
    )
    again = ["efficiency", *shlex.split(shown)[2:-4], "--model", "dea", "-o", "a.xlsx"]
    assert main(again) == 0
    notes = str([row[1] for row in openpyxl.load_workbook("a.xlsx").worksheets[-1].values])
    assert "\\\\u200c" not in notes


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_a_file_name_with_controls_is_quoted_for_the_shell():
    words = ["report", "it's\t\\a\u202e.csv", "-x", "a", "-y", "b", "-o", "a b.html"]
    shown = shown_command(parse(words))
    printed = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {shown}"], encoding="utf-8")
    assert (printed.split("\0")[1:-1], shown.isprintable()) == (words, True)


def test_a_command_is_quoted_for_every_shell_where_it_can_be():
    words = ["fit", r"my data\a.csv", "-x", "owner's R&D", "-y", "share %", "--at", "2,30"]
    shown = shown_command(parse(words))
    assert (
        shown == r"""qbf fit "my data\a.csv" -x "owner's R&D" -y "share %" --at "2,30" """.strip()
    )
    assert shlex.split(shown)[1:] == words


def test_on_windows_other_words_follow_the_command_prompts_rules(monkeypatch):
    arguments = parse(
        ["fit", r"\\drive\a.csv", "-x", '5" pipe & $', "-y", "%PATH%", "--by", "a b\\"]
    )
    monkeypatch.setattr("sys.platform", "win32")
    assert shown_command(arguments) == (
        r'qbf fit "\\drive\a.csv" -x "5"" pipe & $" -y ""^%"PATH"^%"" --by "a b\\"'
    )
