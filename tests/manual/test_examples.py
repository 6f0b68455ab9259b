"""Runs the code in the manual and the notebooks. Slow, so select it with `-m manual`."""

import pytest

from qbf_jax import datasets
from tests.manual.pages import ROOT, faults, fences

pytestmark = pytest.mark.manual
LOADERS = ["load_finnish_networks", "load_post_offices"]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if any(fence.is_code for fence in fences(page))
]


def skip_without_its_data(code):
    for name in LOADERS:
        if name in code:
            try:
                getattr(datasets, name)(download=False)
            except datasets.DataUnavailableError:
                pytest.skip(f"set QBF_DATA_DIR to a folder that holds the data of {name}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual(page, tmp_path):
    skip_without_its_data("".join(fence.body for fence in fences(page) if fence.is_code))
    if found := faults(page, tmp_path):
        pytest.fail("\n".join(found), pytrace=False)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks(path, monkeypatch):
    import nbclient
    import nbformat

    skip_without_its_data(path.read_text("utf-8"))
    monkeypatch.setenv("QBF_QUICK", "1")
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    nbclient.execute(notebook, cwd=str(path.parent), timeout=900)


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/*.md")), ids=lambda page: page.name)
def test_the_manuals_tables_are_those_of_the_committed_results(page, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "studies")
    from report import with_current_tables

    assert with_current_tables(page.read_text("utf-8")) == page.read_text("utf-8")
