"""The report in Chromium. Select these with `-m browser`."""

import re
import shutil
import tomllib

import numpy as np
import pytest

pytestmark = pytest.mark.browser
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "These tests need chromium on PATH."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Open a file. The test fails if the page asks for anything more, or reports an error."""
    tabs, faults = [], []

    def open_page(path, **options):
        tab, address = browser.new_page(offline=True, **options), path.as_uri()
        tab.on("request", lambda asked: asked.url == address or faults.append(asked.url))
        tab.on("console", lambda message: faults.append(message.text))
        tab.on("pageerror", lambda error: faults.append(error))
        tab.goto(address)
        tabs.append(tab)
        return tab

    yield open_page
    for tab in tabs:
        tab.close()
    assert faults == []


def column(tab, table, place):
    return tab.locator(f"#{table}-table tbody tr:visible > :nth-child({place})").all_inner_texts()


def test_hostile_names_run_no_script_even_without_the_pages_policy(visit, farm_page, farms):
    tab = visit(farm_page.path, bypass_csp=True)
    tab.locator("#data-table th", has_text="onmouseover").get_by_role("button").click()
    tab.locator("#ranking-table input").fill(farms.index[1])
    assert column(tab, "ranking", 1) == [farms.index[1]]
    assert tab.title() == tab.locator("h1").inner_text() == farms.index[0]
    assert set(farms.columns[:2]) <= set(tab.locator("svg text").all_text_contents())
    assert tab.evaluate("window.hit") is None
    assert tab.locator("script").count() == 1


def test_numbers_sort_as_numbers_with_blanks_last(visit, farm_page):
    tab = visit(farm_page.path)
    heading = tab.locator("#ranking-table").get_by_role("button", name="Rank", exact=True)
    for descending in False, True:
        heading.click()
        *ranks, one, other = column(tab, "ranking", 6)
        assert len(ranks) == 58
        assert ranks == sorted(ranks, key=int, reverse=descending)
        assert one == other == "\N{EN DASH}"


def test_falls_sort_before_rises_among_all_rows_not_just_those_shown(visit, plant_page):
    tab = visit(plant_page.path)
    tab.get_by_role("button", name="Efficiency change").click()
    changes = plant_page.table("changes")["Efficiency change"]
    expected = sorted(changes, key=lambda cell: float(cell[:-1].replace("\N{MINUS SIGN}", "-")))
    assert column(tab, "changes", 7) == expected[:15]


def test_filters(visit, farm_page, plant_page):
    tab = visit(farm_page.path)
    verdict = farm_page.table("ranking")["Against the median"]
    for query, expected in {
        "farm 5": ["Farm 5"],
        "ALAN": ["Åland"],
        "worse": list(verdict.index[verdict == "worse"]),
        "nobody": [],
        "": list(verdict.index),
    }.items():
        tab.locator("#ranking-table input").fill(query)
        assert column(tab, "ranking", 1) == expected
        status = tab.locator("#ranking-table [role=status]").inner_text()
        assert status.startswith(f"{len(expected)} of 60 rows")
    tab = visit(plant_page.path)
    tab.locator("#ranking-table select").select_option("2020")
    assert column(tab, "ranking", 2) == ["2020"] * 23


def test_the_keyboard_reaches_filters_sorts_and_unfolds(visit, farm_page):
    tab = visit(farm_page.path)
    for _ in range(tab.locator("nav a").all_inner_texts().index("Data") + 1):
        tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    assert tab.url.endswith("#data")
    for _ in range(20):
        tab.keyboard.press("Tab")
        if tab.locator("#data-table input:focus").count():
            break
    tab.keyboard.type("farm")
    for key in "Tab", "Tab", "Enter", "Space":
        tab.keyboard.press(key)
    assert column(tab, "data", 1) == [f"Farm {i}" for i in range(59, 49, -1)]
    assert tab.locator("#data-table th").first.get_attribute("aria-sort") == "descending"
    for key in ["Tab"] * 4 + ["Enter"]:
        tab.keyboard.press(key)
    assert len(column(tab, "data", 1)) == 55


def test_without_scripts_every_row_shows_and_no_dead_control_does(visit, farm_page):
    tab = visit(farm_page.path, java_script_enabled=False)
    for table in (
        "ranking",
        "relative",
        "savings",
        "allowed",
        "stability",
        "comparison",
        "peers",
        "data",
    ):
        assert tab.locator(f"#{table}-table tbody tr:visible").count() == 60
    assert tab.locator("button, input, select").count() == 0


@pytest.fixture(scope="module")
def every_kind_of_page(farm_page, plant_page, refitted_plant_page, noisy_page):
    own = [farm_page.path.parent / "pages" / "Farm-20.html", plant_page.folder / "pages" / "2.html"]
    return [page.path for page in (farm_page, plant_page, refitted_plant_page, noisy_page)] + own


def test_only_tables_scroll_sideways_on_a_phone(visit, every_kind_of_page):
    for path in every_kind_of_page:
        tab = visit(path, viewport={"width": 320, "height": 640})
        assert tab.evaluate("document.documentElement.scrollWidth") == 320, path


def test_no_table_passes_the_papers_edge(visit, every_kind_of_page):
    for path in every_kind_of_page:
        tab = visit(path, viewport={"width": 688, "height": 1000})
        tab.emulate_media(media="print")
        assert tab.evaluate("document.documentElement.scrollWidth") == 688, path


@pytest.mark.parametrize(("n_outputs", "letters"), [(6, 1), (8, 1), (20, 1), (1, 120), (4, 120)])
def test_many_digits_and_long_names_stay_on_the_paper(visit, write_page, n_outputs, letters):
    x, *y = np.random.default_rng(0).lognormal(9, 0.5, (1 + n_outputs, 20))
    roles = {"id": [f"{'W' * letters}{row}" for row in range(20)], "outliers": x == x[0]}
    page = write_page(x, np.transpose(y), "input", models="dea", refits=False, **roles)
    tab = visit(page.path, viewport={"width": 688, "height": 1000})
    tab.emulate_media(media="print")
    assert tab.evaluate("document.documentElement.scrollWidth") == 688


def test_a_units_page_prints_on_two_sheets_and_runs_no_hostile_name(
    visit, farm_page, farm_book, farms
):
    for name in [*farms.index[:4], "Farm 20"]:
        path = farm_page.path.parent / "pages" / farm_book["Unit pages"]["File"][name]
        tab = visit(path, bypass_csp=True)
        assert tab.locator("h1").inner_text() == name
        assert tab.evaluate("window.hit") is None
    assert 1 <= len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format="A4"))) <= 2


def test_the_findings_lead_to_their_sections_and_amounts_sort(visit, farm_page, noisy_page, farms):
    tab = visit(noisy_page.path)
    for words, section in {
        "cannot be told": "relative",
        "with noise of": "assumptions",
        "The rule asks": "rule",
        "refits": "refits",
    }.items():
        tab.locator("#findings a", has_text=re.compile(words)).first.click()
        assert tab.url.endswith(f"#{section}")
        assert abs(tab.locator(f"#{section} h2").bounding_box()["y"]) < 100
    tab = visit(farm_page.path)
    tab.locator("#savings-table").get_by_role("button", name="to add").click()
    amounts = [float(cell.replace(",", "")) for cell in column(tab, "savings", 4)]
    assert amounts == sorted(amounts)
    tab.locator("#allowed-table input").fill("floor")
    assert set(column(tab, "allowed", 8)) == {"the floor"}


def test_the_study_file_can_be_copied_from_the_page(visit, farm_page, farms):
    study = tomllib.loads(visit(farm_page.path).locator("#study-file").inner_text())
    assert [study["inputs"], study["outputs"]] == [[name] for name in farms.columns[:2]]
    assert (study["floor"], study["best_of"]) == (0.6, ["smooth", "dea"])


def test_print_unfolds_the_tables_and_fits_the_paper(visit, plant_page):
    tab = visit(plant_page.path, viewport={"width": 688, "height": 1000})
    assert len(column(tab, "peers", 1)) == 15
    tab.emulate_media(media="print")
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(column(tab, "peers", 1)) == 95
    assert tab.evaluate("document.documentElement.scrollWidth") == 688
    assert tab.locator("input:visible, nav:visible").count() == 0
