"""The choice of models and their options, by keyword, by flag and by study file."""

import html
import re
import tomllib

import numpy as np
import pytest

import qbf_jax as qbf
from qbf_jax.cli.main import main
from qbf_jax.report.files.study_file import study_lines

pytestmark = pytest.mark.usefixtures("caveats_ignored")
OUTPUTS = ["parcels", "letters"]
STUDY = """
file = "data/depots.csv"
inputs = "cost"
outputs = ["parcels", "letters"]
orientation = "input"
id = "depot"
models = ["dea"]
"""


def study_on(path):
    return html.unescape(
        re.search(r'id="study-file"><code>(.*?)</code>', path.read_text("utf-8"), re.S)[1]
    )


def results(path):
    return path.read_text("utf-8").partition("<main>")[2].partition('<section id="reproduce">')[0]


@pytest.fixture
def folder(depots, tmp_path, monkeypatch):
    """That of the study, which is not the current one."""
    (tmp_path / "study" / "data").mkdir(parents=True)
    depots.to_csv(tmp_path / "study" / "data" / "depots.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "study"


def run(folder, text, *flags):
    (folder / "a.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return main(["report", "study/a.toml", "--no-cache", *flags])


def test_shared_options_reach_every_model_and_its_own_come_first(depots, dea_study):
    _, book = dea_study(
        models=["dea", "sfa"], returns="crs", form="translog", dea={"returns": "drs"}
    )
    roles = {"data": depots, "id": "depot"}
    dea = qbf.fit_dea("cost", OUTPUTS, "input", returns="drs", **roles)
    sfa = qbf.fit_sfa("cost", OUTPUTS, "input", returns="crs", form="translog", **roles)
    np.testing.assert_allclose(book["Ranking"]["Score"][depots["depot"]], dea.scores()["score"])
    np.testing.assert_allclose(book["SFA scores"]["score"], sfa.scores()["score"])


def test_a_reference_and_its_eligible_rows_name_the_peers(depots, dea_study):
    reference = depots.assign(cost=1.1 * depots["cost"], may=np.arange(30) % 3 > 0)[::-1]
    rules = {"reference": reference, "eligible": "may", "returns": "crs"}
    _, book = dea_study(years=1, **rules)
    fit = qbf.fit_dea("cost", OUTPUTS, "input", data=depots, id="depot", **rules)
    shown, expected = book["Peers and targets"].loc[depots["depot"]], fit.scores()["score"]
    assert expected.max() > 1
    np.testing.assert_allclose(shown["DEA score"], expected)
    np.testing.assert_allclose(book["Rule"]["DEA result"][expected.index], expected.clip(upper=1))
    for unit, peer in fit.peers()["peer"].items():
        assert peer in shown["Peers (weight)"][unit]


def test_the_workbook_takes_a_first_row_without_a_rank(dea_study):
    _, book = dea_study(outliers=[0])
    assert book["DEA scores"]["rank"].isna().tolist() == [True] + [False] * 29


def test_a_panel_can_be_scored_against_a_reference(depots, dea_study):
    panel = depots.assign(depot=list("ABCDEFGHIJKLMNO") * 2, year=np.repeat([2020, 2021], 15))[:-1]
    roles = {"data": panel, "period": "year", "reference": depots.drop(columns="depot")}
    page, book = dea_study(years=2, **roles)
    expected = qbf.fit_dea("cost", OUTPUTS, "input", id="depot", **roles).scores()["score"]
    shown = book["Rule"]["DEA result"]
    np.testing.assert_allclose(shown, expected.xs(2021, level=1)[shown.index])
    assert len(shown) == 14
    assert "reference table of 30 rows" in page.words("models")


def test_prices_of_the_inputs_go_to_dea(depots, dea_study):
    _, book = dea_study(["cost", "vans"], prices=[1, 9])
    fit = qbf.fit_dea(["cost", "vans"], OUTPUTS, "input", data=depots, prices=[1, 9])
    np.testing.assert_allclose(
        book["Peers and targets"]["Economic efficiency"], fit.scores()["economic"]
    )


def test_the_swedish_rule_is_reproduced(dataset, dea_study):
    sweden, outputs = dataset("sweden"), ["CU", "MW", "NS", "MWhl", "MWhh"]
    rules = {"returns": "crs", "outliers": "auto", "fence": 2, "refits": False}
    _, book = dea_study(["OPEXp", "CAPEX"], outputs, data=sweden, id="REId", **rules)
    assert set(book["Doubtful rows"].index) == set(sweden["REId"][sweden["listed_outlier"]])
    assert book["Ranking"]["Score"]["REL00193"] == pytest.approx(0.582885, abs=1e-6)


def test_each_group_gets_a_page_and_one_workbook_holds_them(depots, dea_study, read_page, tmp_path):
    data = depots.assign(zone=["north/east"] * 14 + ["south"] * 16)
    roles = {"data": data, "by": "zone", "metafrontier": True}
    page, book = dea_study(unit_pages=tmp_path / "pages", **roles)
    expected = qbf.fit_dea("cost", OUTPUTS, "input", id="depot", **roles).scores()
    links = [own["href"] for tag, own in page.elements if tag == "a"]
    assert links == ["report-north-east.html", "report-south.html"]
    south = read_page(page.path.with_name(links[1])).table("ranking")["Score"].astype(float)
    np.testing.assert_allclose(south[data["depot"][14:]], expected["score"][14:], atol=5.1e-4)
    np.testing.assert_allclose(
        book["Technology gaps"]["Technology gap"], expected["technology_gap"]
    )
    assert list(book["Data"].index) == list(data["zone"])
    assert (tmp_path / "pages" / "south-Depot-F4.html").exists()


def test_a_study_files_paths_count_from_it_and_flags_overrule_it(folder, depots, read_page):
    text = STUDY + 'returns = "irs"\nunit-pages = "out"\n'
    assert run(folder, text.encode("utf-8-sig"), "--returns", "crs") == 0
    shown = read_page(folder / "a.html").table("ranking")["Score"].astype(float)
    expected = qbf.fit_dea(
        "cost", OUTPUTS, "input", data=depots, id="depot", returns="crs"
    ).scores()
    np.testing.assert_allclose(shown[expected.index], expected["score"], atol=5.1e-4)
    assert len(list((folder / "out").iterdir())) == 30


def test_the_study_on_a_page_reproduces_it(folder):
    flags = [
        "--dea",
        "returns=crs",
        "weight-ratios=['parcels','letters',0.5,inf]",
        "--floor",
        "0.7",
    ]
    assert run(folder, STUDY, *flags, "--title", 'A "quoted"\\ title', "-o", "first.html") == 0
    first = folder.parent / "first.html"
    before, text = results(first), study_on(first)
    first.unlink()
    assert run(folder, text) == 0
    assert (results(first), study_on(first)) == (before, text)
    assert "times that of" in before


def test_the_study_of_a_python_call_reproduces_it(folder, depots):
    options = {"id": "depot", "models": "dea", "benchmark": 0.6, "super_efficiency": True}
    options["weight_ratios"] = {("parcels", "letters"): (0.5, None)}
    first = qbf.write_report("cost", OUTPUTS, "input", data=depots, path="b.html", **options)
    depots.to_csv(folder / "data.csv", index=False)
    assert run(folder, study_on(first)) == 0
    assert results(folder / "b.html") == results(first)


def test_any_text_survives_the_study_file():
    settings = {"title": 'a"b\\c\n\t\x7f\u202e 電', "period_order": {"Q 1": 1, "b": 2.5}}
    assert tomllib.loads("\n".join(study_lines(settings))) == settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + 'retruns = "crs"', "no key 'retruns'. Did you mean 'returns'"),
        (STUDY + 'x = "cost"', "Did you mean 'inputs'?"),
        (STUDY + '[dea]\nmesure = "slacks"', "Did you mean 'measure'?"),
        (STUDY + '[dea]\nreturns = "crs"\nyears = 3', "Move it above the first heading"),
        (STUDY + 'returns = "constant"', "returns must be one of"),
        (STUDY + "returns = crs", "not valid TOML"),
        (STUDY + 'refits = "no"', "refits must be true or false"),
        (STUDY + "years = 2.5", "years takes a whole number"),
        (STUDY + "unit_pages = true", "unit_pages takes a path"),
        (STUDY + 'best_of = "dea"\nbest-of = "dea"', "the same key"),
        (STUDY + 'workbook = "data/depots.csv"', "would be overwritten"),
        (STUDY.replace('inputs = "cost"', ""), "has no inputs"),
        (STUDY.replace("file =", "#"), "names no data"),
        ('title = "Sør"'.encode("cp1252"), "not in UTF-8"),
    ],
)
def test_a_faulty_study_is_refused_with_its_remedy(folder, capsys, text, message):
    assert run(folder, text) == 2
    assert message in capsys.readouterr().err
    assert not list(folder.glob("*.html"))
