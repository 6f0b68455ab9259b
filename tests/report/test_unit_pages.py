import re
import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import qbf_jax as qbf
from qbf_jax.report.files.file_names import file_stems

pytestmark = pytest.mark.usefixtures("caveats_ignored")


def number(cell):
    return float(cell.replace(",", "").replace("\N{MINUS SIGN}", "-").removesuffix("%"))


@given(
    st.lists(
        st.text("aAé\u0301ß/\\. \0\u202e電:", max_size=40)
        | st.sampled_from(["a", "A", "a/", "é", "e\u0301", "ß", "SS"])
    )
)
@example(
    ["../x", "..", "", "CON", "nul", "a b", "a-b", "A_B", "a b", "x" * 300, "x" * 301, "電" * 99]
)
def test_any_ids_give_safe_and_distinct_file_names(labels):
    stems = file_stems(labels)
    assert len({unicodedata.normalize("NFD", stem.casefold()) for stem in stems}) == len(labels)
    for stem in stems:
        assert 0 < len(stem.encode()) <= 100
        assert not re.search(r'[\x00-\x20<>:"/\\|?*.]|^-', stem)
        assert stem.upper() not in ("CON", "NUL", "AUX", "PRN", "COM1")


def test_a_file_name_does_not_depend_on_the_order_of_the_rows():
    labels = ["Nord AS", "nord as", "Sør"]
    assert file_stems(labels) == file_stems(labels[::-1])[::-1]
    assert file_stems(labels)[2] == "Sør"


def test_a_page_has_its_own_results_and_nothing_of_another_farm(
    farms, farm_page, farm_book, read_page
):
    files, output = farm_book["Unit pages"]["File"], farms.columns[1]
    assert sorted(files) == sorted(
        path.name for path in (farm_page.path.parent / "pages").iterdir()
    )
    for name, file in files.items():
        page = read_page(farm_page.path.parent / "pages" / file)
        text = page.path.read_text("utf-8").partition("</style>")[2]
        others = farms.drop(name)
        assert not re.findall(r"Farm \d+|Åland", text.replace(name, ""))
        shown = set(map(number, re.findall(r"\d[\d,]*\.?\d*", text)))
        assert not any({x, y} <= shown for x, y in others.iloc[:, :2].to_numpy())
        assert not {"script", "img", "b", "a"} & {tag for tag, _ in page.elements}
        if name in ("Farm 10", "Farm 11"):
            assert "Your data were set aside" in page.words("findings")
            continue
        assert f"Your score is {farm_book['Ranking']['Score'][name]:.2f}" in page.words("findings")
        required = farm_book["Rule"][f"Required {output} in year 3"][name]
        assert number(page.table("path").iloc[-1, 0]) == pytest.approx(required, rel=1e-3)


def test_the_steps_lead_from_the_frontier_to_a_farms_own_output(
    farms, farm_fit, farm_page, read_page
):
    steps = read_page(farm_page.path.parent / "pages" / "Farm-20.html").table("steps")
    x, y = farms.loc["Farm 20"].iloc[:2]
    levels = steps.iloc[:, -1].map(number)
    assert levels.iloc[0] == pytest.approx(farm_fit.frontier([x])["estimate"].iloc[0], rel=0.01)
    assert levels.iloc[1] / levels.iloc[0] == pytest.approx(
        farm_fit.scores()["score"]["Farm 20"], abs=2e-3
    )
    assert levels.iloc[-1] == pytest.approx(y, rel=1e-3)


def test_a_plants_page_has_its_history_and_its_terrain(plant_page, read_page):
    ranking = plant_page.table("ranking", keys=2)["Score"]
    for plant, sign in ("1", -1), ("2", 1):  # the first on the flat, the second in the hills
        page = read_page(plant_page.folder / "pages" / f"{plant}.html")
        assert page.table("history")["Score"].to_dict() == ranking[plant].to_dict()
        effect = number(page.table("steps")["Effect"]["terrain=hills, against the average"])
        assert effect == pytest.approx(100 * (1.35 ** (sign / 2) - 1), abs=10)


def test_peers_and_their_figures_appear_only_when_asked(depots, dea_study, read_page, tmp_path):
    dea_study(returns="fdh", unit_pages=tmp_path / "private")
    dea_study(returns="fdh", unit_pages=tmp_path / "open", name_peers=True)
    peers = qbf.fit_dea(
        "cost", ["parcels", "letters"], "input", data=depots, id="depot", returns="fdh"
    ).peers()
    unit, peer = next((unit, peer) for unit, peer in peers["peer"].items() if unit != peer)
    private, open_ = (
        read_page(tmp_path / kind / f"{unit.replace(' ', '-')}.html")
        for kind in ("private", "open")
    )
    assert peer not in private.path.read_text("utf-8")
    assert "would reveal another unit's figures" in private.words("targets")
    assert peer in open_.words("targets")
    theirs = depots.set_index("depot").loc[peer, ["cost", "parcels", "letters"]].astype(float)
    np.testing.assert_allclose(open_.table("targets")["Target"].map(number), theirs, rtol=1e-3)


def test_rows_that_share_an_id_get_a_page_each_and_old_pages_are_pointed_out(read_page, tmp_path):
    (folder := tmp_path / "pages").mkdir()
    (folder / "Gone.html").write_text("from last year")
    data = pd.DataFrame({"x": [11.5, 22.5, 33.5], "y": [1, 3, 2], "name": ["Twin", "Twin", "Only"]})
    with pytest.warns(qbf.FrontierWarning) as caught:
        qbf.write_report(
            "x",
            "y",
            data=data,
            id="name",
            models="dea",
            path=tmp_path / "a.html",
            unit_pages=folder,
        )
    assert any("did not write: Gone.html" in str(one.message) for one in caught)
    shown = [read_page(path).table("columns")["Your figure"]["x"] for path in folder.glob("Twin*")]
    assert sorted(shown) == ["11.5", "22.5"]
