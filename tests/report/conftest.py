import contextlib
import io
import warnings
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.cli.main import main

HOSTILE_IDS = [
    "<script>window.hit = 1</script>",
    '"><img src=x onerror="window.hit = 1">',
    "</table></script><!--",
    "{{ 7 * 7 }} $x^2$ &amp;",
]
HOSTILE_INPUT = "</text></svg><script>window.hit = 1</script>"
HOSTILE_OUTPUT = "$\\frac$ <b onmouseover='window.hit = 1'> 電力"


class Page(HTMLParser):
    """A report as a reader without scripts gets it."""

    def __init__(self, path):
        super().__init__()
        self.path, self.elements, self.drawn, self.sections = path, [], [], {}
        self._tables, self._section, self._tag, self._in_cell = {}, None, None, False
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self._tag, attributes = tag, dict(attributes)
        self.elements.append((tag, attributes))
        if tag == "section":
            self._section = attributes["id"]
            self.sections[self._section] = ""
        elif tag == "table":
            self._rows = self._tables[attributes["aria-labelledby"].removesuffix("-caption")] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("th", "td"):
            self._rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._tag, self._in_cell = None, self._in_cell and tag not in ("th", "td")

    def handle_data(self, text):
        if self._in_cell:
            self._rows[-1][-1] += text
        elif self._tag == "text":
            self.drawn.append(text)
        elif self._section:
            self.sections[self._section] += text

    def words(self, section):
        return " ".join(self.sections[section].split())

    def table(self, name, keys=1):
        headings, *rows = self._tables[name]
        return pd.DataFrame(rows, columns=headings).set_index(headings[:keys])


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture(scope="session")
def write_page(tmp_path_factory):
    def write(*arguments, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", qbf.FrontierWarning)
            path = tmp_path_factory.mktemp("report") / "report.html"
            return Page(qbf.write_report(*arguments, path=path, **options))

    return write


@pytest.fixture(scope="session")
def farms():
    """Under the frontier 100 x^0.7. Farm 10 has a digit too many, and Farm 11 is marked."""
    rng = np.random.default_rng(1)
    x, truth = rng.uniform(1, 30, 60).round(2), np.exp(-rng.exponential(0.3, 60))
    y = (100 * x**0.7 * truth * rng.lognormal(0, 0.04, 60)).round(1)
    y[10] *= 10
    names = [*HOSTILE_IDS, "Åland", *(f"Farm {i}" for i in range(5, 60))]
    columns = {HOSTILE_INPUT: x, HOSTILE_OUTPUT: y, "truth": truth, "wrong": np.arange(60) == 11}
    return pd.DataFrame(columns, pd.Index(names, name="<i>name"))


@pytest.fixture(scope="session")
def farm_page(farms, tmp_path_factory):
    """Made by the command, from a file with one more row, which has a gap."""
    folder = tmp_path_factory.mktemp("farms")
    file, path = folder / "my farms.csv", folder / "farms.html"
    file.write_text(farms.to_csv() + "Farm 60,3,,0.5,False\n", "utf-8")
    words = ["report", str(file), "-x", HOSTILE_INPUT, "-y", HOSTILE_OUTPUT, "--id", "<i>name"]
    words += ["--outliers", "wrong", "--title", HOSTILE_IDS[0], "--seed", "3", "--no-cache"]
    words += ["-o", str(path), "--benchmark", "frontier", "--best-of", "smooth", "dea"]
    words += ["--floor", "0.6", "--years", "3", "--unit-pages", str(folder / "pages")]
    words += ["--workbook", str(folder / "farms.xlsx")]
    with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()) as said:
        warnings.simplefilter("always", qbf.FrontierWarning)
        assert main(words) == 0, said.getvalue()
    page = Page(path)
    page.file, page.command, page.said = file, ["qbf", *words], said.getvalue()
    return page


@pytest.fixture(scope="session")
def plants():
    """Costs fall 8% a year, and are 35% higher in the hills. The first plant starts late."""
    rng = np.random.default_rng(2)
    plant, year = np.repeat(np.arange(24), 4), np.tile(np.arange(4), 24)
    output, hills = rng.uniform(5, 50, 24)[plant] * rng.lognormal(0, 0.1, 96), plant % 2
    # Neighbours waste alike, so the terrain's effect holds no difference in waste.
    waste = rng.exponential(0.25, 24)[plant // 2] * rng.lognormal(0, 0.3, 96)
    cost = output**0.9 * 0.92**year * 1.35**hills * np.exp(waste + rng.normal(0, 0.03, 96))
    table = {"plant": plant + 1, "<u>year": 2020 + year, "cost": cost, "output": output}
    return pd.DataFrame(table | {"terrain": np.where(hills, "hills", "flat")})[1:]


@pytest.fixture(scope="session")
def plant_page(plants, write_page, tmp_path_factory):
    roles = {"id": "plant", "period": "<u>year", "context": "terrain"}
    folder = tmp_path_factory.mktemp("plants")
    files = {"unit_pages": folder / "pages", "workbook": folder / "plants.xlsx"}
    page = write_page(
        "cost", "output", "input", data=plants, level=0.9, refits=False, **roles, **files
    )
    page.folder = folder
    return page


@pytest.fixture(scope="session")
def refitted_plant_page(plants, write_page):
    roles = {"id": "plant", "period": "<u>year", "context": "terrain", "models": "smooth"}
    return write_page("cost", "output", "input", data=plants, lasting="inefficiency", **roles)


@pytest.fixture(scope="session")
def noisy_page(farms, write_page):
    """All noise, so the level of the scores is open."""
    x = farms.iloc[:, 0].to_numpy()
    y = x * np.random.default_rng(0).lognormal(0, 0.2, len(x))
    page = write_page(x, y, models="smooth", benchmark=0.75)
    page.columns = x, y
    return page


@pytest.fixture(scope="session")
def demo_page(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.html"
    file = path.with_name("networks.csv")
    assert main(["demo", "--report", str(path), "--data", str(file), "--no-cache"]) == 0
    page = Page(path)
    page.file = file
    return page


@pytest.fixture(scope="session")
def farm_fit(farms):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qbf.FrontierWarning)
        return qbf.fit_smooth(*farms.columns[:2], data=farms, outliers="wrong", seed=3)


@pytest.fixture(scope="session")
def read_book():
    """A workbook's sheets, each with its first column as the index."""
    return lambda path: pd.read_excel(path, sheet_name=None, index_col=0)


@pytest.fixture(scope="session")
def farm_book(farm_page, read_book):
    return read_book(farm_page.path.with_suffix(".xlsx"))


@pytest.fixture(scope="session")
def depots():
    """Exact enough for DEA, which needs no chains."""
    rng = np.random.default_rng(5)
    table = pd.DataFrame(rng.lognormal(4, 0.6, (30, 2)).round(2), columns=["parcels", "letters"])
    need = np.sqrt(table["parcels"] * table["letters"]) ** 0.9
    table["cost"] = (need * np.exp(rng.exponential(0.25, 30))).round(3)
    table["vans"] = (need * rng.lognormal(0, 0.3, 30) / 7).round(3)
    return table.assign(depot=[f"Depot {chr(65 + i // 5)}{i % 5}" for i in range(30)])


@pytest.fixture
def dea_study(depots, write_page, read_book, tmp_path):
    """The page and the workbook of a cost study by DEA alone."""

    def run(x="cost", y=("parcels", "letters"), orientation="input", **options):
        usual = {"data": depots, "id": "depot", "models": "dea", "workbook": tmp_path / "a.xlsx"}
        page = write_page(x, list(y), orientation, **usual | options)
        return page, read_book(tmp_path / "a.xlsx")

    return run
