import hashlib
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.cli.main import main

pytestmark = pytest.mark.usefixtures("caveats_ignored")
ASIDE = ["Farm 10", "Farm 11"]


def ends(cells):
    return cells.str.split(" to ", expand=True).astype(float).to_numpy().T


def percentages(text):
    found = re.findall(r"([+-]?[\d.]+)%", text.replace("\N{MINUS SIGN}", "-"))
    return [float(value) for value in found]


def test_the_ranking_is_the_smooth_fits_without_ranks_for_rows_set_aside(farm_fit, farm_page):
    shown = farm_page.table("ranking")
    expected = farm_fit.scores().loc[shown.index]
    np.testing.assert_allclose(shown["Score"].astype(float), expected["score"], atol=5.1e-4)
    np.testing.assert_allclose(
        ends(shown["Score interval"]).T, expected[["lower", "upper"]], atol=5.1e-4
    )
    assert list(shown.index[-2:]) == ASIDE
    assert set(shown["Against the median"][ASIDE]) == {"doubtful"}
    ranks = expected["score"].drop(ASIDE).rank(method="min", ascending=False)
    assert shown["Rank"].drop(ASIDE).astype(int).tolist() == ranks.tolist()


def test_the_headline_counts_verdicts_that_the_truth_bears_out(farms, farm_page):
    verdict, truth = farm_page.table("ranking")["Against the median"], farms["truth"].drop(ASIDE)
    better, worse = (truth[verdict.index[verdict == side]] for side in ("better", "worse"))
    # Over seeds there are 10.4 and 15.0 of them, with standard deviations of 1.4 and 0.3.
    assert len(better) >= 3 and len(worse) >= 12
    # Each verdict has a chance of 97.5% or more. With noise of 4%, a near miss is no fault.
    assert better.min() > 0.96 * truth.median() and worse.max() < 1.04 * truth.median()
    assert (better < truth.median()).sum() + (worse > truth.median()).sum() <= 2
    headline = (
        f"{len(better)} are clearly more efficient than the median unit, and {len(worse)} clearly"
    )
    assert headline in farm_page.words("findings")


def test_doubtful_rows_are_named_and_shape_no_frontier(farms, farm_page):
    why = farm_page.table("doubtful")["Why"]
    assert why["Farm 10"] == "Looks unusually efficient. Set aside."
    assert why["Farm 11"].startswith("Marked")
    assert "set aside: Farm 10." in farm_page.words("findings")
    kept = farms.drop(ASIDE)
    for heading, model in (("DEA", qbf.fit_dea), ("SFA", qbf.fit_sfa)):
        shown = farm_page.table("comparison")[f"{heading} score"][kept.index].astype(float)
        expected = model(*farms.columns[:2], data=kept).scores()["score"]
        np.testing.assert_allclose(shown, expected, atol=5.1e-4)


def test_a_doubtful_row_is_shown_with_every_column_that_was_read(depots, dea_study):
    marked = depots.assign(wrong=depots.index == 3)
    page, _ = dea_study(
        orientation="output", undesirable="vans", data=marked, outliers="wrong", refits=False
    )
    names = ["cost", "parcels", "letters", "vans"]
    shown = page.table("doubtful").loc["Depot A3", names].astype(float)
    assert shown.tolist() == depots.loc[3, names].tolist()


def test_each_target_is_the_mix_of_the_peers_beside_it(farms, farm_page):
    output, shown = farms.columns[1], farm_page.table("peers").drop(ASIDE)
    assert len(shown) == 58
    for name, row in shown.iterrows():
        peers = re.findall(r"(?:^|; )(.+?)\xa0\(<?(\d+)%\)", row["Peers (weight)"]) or [(name, 100)]
        mix = sum(farms[output][peer] * int(weight) / 100 for peer, weight in peers)
        target = float(row[f"Target {output}"].split()[0].replace(",", ""))
        assert target == pytest.approx(mix, rel=0.04)
        assert target == pytest.approx(farms[output][name] / float(row["DEA score"]), rel=0.005)
    implied = shown[f"Change in {output}, by the ranking"].map(lambda cell: percentages(cell)[0])
    scores = farm_page.table("ranking")["Score"][shown.index].astype(float)
    np.testing.assert_allclose(1 + implied / 100, 1 / scores, rtol=0.01)


def test_the_data_the_repairs_and_the_command_are_on_the_page(farms, farm_page):
    shown = farm_page.table("data")
    assert list(shown.index) == list(farms.index)
    np.testing.assert_allclose(shown.iloc[:, :2].astype(float), farms.iloc[:, :2], rtol=1e-14)
    assert "Dropped 1 of 61 rows" in farm_page.words("data")
    recipe = farm_page.words("reproduce")
    assert shlex.join(farm_page.command) in recipe
    assert hashlib.sha256(farm_page.file.read_bytes()).hexdigest() in recipe
    assert f"qbf_jax {qbf.__version__}" in recipe
    assert "Seed3" in recipe


def test_every_warning_of_the_run_is_on_the_page(farm_page):
    said = re.findall(r"qbf: warning: (.*)", farm_page.said)
    assert said
    assert all(text in farm_page.words("checks") + farm_page.words("data") for text in said)
    assert "probably outliers" not in farm_page.words("findings")


def test_names_stay_text_and_the_page_refers_to_nothing_outside(farms, farm_page, plant_page):
    assert set(farms.columns[:2]) <= set(farm_page.drawn)
    assert "<u>year" in plant_page.drawn
    for page in farm_page, plant_page:
        tags = [tag for tag, _ in page.elements]
        assert tags.count("script") == 1
        assert not {"img", "b", "u"} & set(tags)
        pairs = [pair for _, attributes in page.elements for pair in attributes.items()]
        assert not [name for name, _ in pairs if name.startswith("on") or name == "src"]
        ids = [value for name, value in pairs if name == "id"]
        assert len(ids) == len(set(ids))
        links = {value for name, value in pairs if name == "href" and value[:5] != "data:"}
        assert links <= {f"#{one}" for one in ids}


def test_a_panel_shows_the_planted_progress_and_context(plant_page):
    findings = plant_page.words("findings")
    assert "Of 24 units in 2023" in findings
    assert "Best practice advanced from 2020 to 2023." in findings
    lower, upper = percentages(plant_page.table("periods").iloc[-1, -1])
    assert lower < 100 * (0.92**-3 - 1) < upper
    assert "The needed cost is higher where terrain=hills." in findings
    _, lower, upper = percentages(findings.partition("terrain=hills.")[2])[:3]
    assert 0 < lower <= 35 <= upper  # The page rounds to whole percentages.
    assert "90% intervals" in findings


def test_what_a_typical_plant_loses_is_a_share_and_no_logarithm(plant_page, read_book):
    logs = read_book(plant_page.folder / "plants.xlsx")["Smooth parameters"]
    ends = logs[["Estimate", "Estimate: lower", "Estimate: upper"]]
    scores = np.exp(-ends.loc[["lasting_inefficiency", "passing_inefficiency"]].to_numpy())
    sentence = re.search("A typical unit loses .*? that passes", plant_page.words("checks"))[0]
    np.testing.assert_allclose(percentages(sentence), 100 * (1 - scores.ravel()), atol=0.51)


def test_each_plants_change_runs_from_its_own_first_year(plant_page):
    changes, ranking = plant_page.table("changes"), plant_page.table("ranking", keys=2)
    assert changes["From"].to_dict() == {str(i): "2020" for i in range(2, 25)} | {"1": "2021"}
    for plant, row in changes.iterrows():
        first, last = (float(ranking["Score"][plant, row[end]]) for end in ("From", "To"))
        change = percentages(row["Efficiency change"])[0]
        assert 1 + change / 100 == pytest.approx(last / first, abs=0.03)


def test_in_a_panel_dea_runs_within_periods_and_is_said_to_ignore_context(plants, plant_page):
    shown = plant_page.table("comparison", keys=2)["DEA score"].astype(float).sort_index()
    for year, part in plants.groupby("<u>year"):
        expected = qbf.fit_dea("cost", "output", "input", data=part, id="plant").scores()["score"]
        found = shown.xs(str(year), level=1)[expected.index.astype(str)]
        np.testing.assert_allclose(found, expected, atol=5.1e-4)
    models = plant_page.words("models")
    assert "Each period has its own frontier. It does not allow for terrain=hills." in models
    assert "The quasi-Bayesian method Left out." in models


def test_the_python_call_is_written_out(plant_page):
    call = "write_report('cost', 'output', 'input', path='report.html', data=data, id='plant', "
    assert call in plant_page.words("reproduce")


def test_another_model_leads_where_the_smooth_one_cannot(write_page):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 2, (12, 21))
    page = write_page(x, x.sum(axis=1) * rng.uniform(0.5, 1, 12), id=["same"] * 2 + [*"abcdefghij"])
    assert "Left out. The smooth model's limit is 20 inputs and outputs" in page.words("models")
    assert "by data envelopment analysis (DEA), which does not say" in page.words("findings")
    assert "The ranking is not that of the smooth frontier" in page.words("findings")
    assert "No other model could check this ranking." in page.words("findings")
    assert "repeat an id" in page.words("data")
    assert len(page.table("peers")) == 12


def test_where_the_level_is_open_the_page_leads_with_the_benchmark(noisy_page, farm_page):
    page, (x, y) = noisy_page, noisy_page.columns
    assert "rests on the model's prior assumptions" in page.words("findings")
    assert "from noise? Hardly." in page.words("checks")
    assert list(page.sections)[:3] == ["findings", "relative", "ranking"]
    expected = qbf.fit_smooth(x, y).relative(0.75).rename(index=str)
    shown = page.table("relative").loc[expected.index]
    assert shown.iloc[:, 1].tolist() == expected["verdict"].tolist()
    ratios = shown["Against the upper quartile"].astype(float)
    np.testing.assert_allclose(ratios, expected["score"], atol=5.1e-4)
    counts = expected["verdict"].value_counts()
    headline = (
        f"{counts['better']} do clearly better than the upper quartile, and {counts['worse']}"
    )
    assert headline in page.words("findings")
    assert "prior" not in farm_page.words("findings")
    assert list(farm_page.sections)[:3] == ["findings", "ranking", "relative"]


def test_the_quasi_bayesian_frontier_is_drawn_beside_the_others(
    firms, write_page, read_book, tmp_path
):
    data, book = firms[:600], tmp_path / "a.xlsx"
    page = write_page("x", "y", data=data, models=["quasi-bayes", "dea"], workbook=book)
    assert {"Quasi-Bayesian, with 95% band", "DEA"} <= set(page.drawn)
    curves = read_book(book)["Frontiers"].dropna()
    assert len(curves) > 15
    expected = qbf.fit_frontier("x", "y", curves.index, data, sampler="quadrature").summary()
    np.testing.assert_allclose(curves.iloc[:, :3], expected[["estimate", "lower", "upper"]], 0.02)
    np.testing.assert_allclose(curves["DEA: y"], np.sqrt(curves.index), rtol=0.1)
    assert len(page.table("refits")) == 2


@pytest.mark.slow
def test_the_demo_finds_its_typo_and_writes_its_data(demo_page):
    page, truth = demo_page, pd.read_csv(demo_page.file, index_col="network")["true_score"][:-1]
    assert "set aside: Network 80." in page.words("findings")
    lower, upper = ends(page.table("ranking")["Score interval"][truth.index])
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.85


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"retruns": "crs"}, "no option 'retruns'. Did you mean 'returns'"),
        ({"models": ["dae"]}, "Did you mean 'dea'"),
        ({"models": "dea", "form": "translog"}, "add sfa to models"),
        ({"models": "dea", "best_of": "sfa"}, "best_of names sfa, which does not run"),
        ({"models": "dea", "sfa": {"form": "translog"}}, "sfa has options, but does not run"),
        ({"models": "sfa", "eligible": [1, 0, 1]}, "add dea or fdh to models"),
        ({"dea": {"mesure": "slacks"}}, "Did you mean 'measure'"),
        ({"smooth": {"returns": "drs"}}, "returns of smooth must be one of"),
        ({"fixed": "z"}, "fixed names 'z'"),
        ({"fence": 2}, "Give outliers='auto' too"),
        ({"benchmark": 75}, "must lie between 0 and 1"),
        ({"floor": 60}, "floor must lie between"),
        ({"years": 2030}, "at most 50"),
        ({"models": "dea", "measure": "slacks", "years": 2}, "no such factor"),
        ({"name_peers": True}, "Give unit_pages"),
        ({"unit_pages": True}, "is where to write"),
        ({"unit_pages": "."}, "a folder of its own"),
        ({"workbook": "tables.csv"}, "end it in .xlsx"),
        ({"level": 95}, "level must lie between"),
        ({"seed": -1}, "seed must be"),
        ({"path": "no such folder/report.html"}, "does not exist"),
        ({"x": np.arange(1.0, 50_002), "y": np.arange(1.0, 50_002)}, "at most 50,000"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(qbf.InputError, match=message):
        qbf.write_report(**{"x": [1, 2, 3], "y": [1, 3, 4], "path": "report.html"} | options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("report firms -x a -y b -o firms", "would be overwritten"),
        ("report firms -x a -y b -o report.pdf", "name it report.html"),
        ("demo --report report.html -n 3", "at least 10"),
    ],
)
def test_the_command_refuses(line, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "firms").write_text("a,b\n1,2\n")
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err
