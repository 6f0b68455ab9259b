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
    words += ["-o", str(path)]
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
def plant_page(plants, write_page):
    roles = {"id": "plant", "period": "<u>year", "context": "terrain"}
    return write_page("cost", "output", "input", data=plants, level=0.9, **roles)
