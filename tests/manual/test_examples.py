"""Runs the code in the manual and the notebooks. Slow, so select it with `-m manual`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from qbf_jax.datasets import DataUnavailableError, load_post_offices

pytestmark = pytest.mark.manual
ROOT = Path(__file__).parents[2]
RUNNERS = {"python": [sys.executable, "-c"], "bash": ["bash", "-euo", "pipefail", "-c"]}


def code_in(page, language):
    return "\n".join(
        re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    )


EXAMPLES = [
    pytest.param(language, code, id=f"{page.name}-{language}")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for language in RUNNERS
    if (code := code_in(page, language))
]


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_the_manual(language, code, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "MPLBACKEND": "Agg"}
    subprocess.run([*RUNNERS[language], code], cwd=tmp_path, env=environment, check=True)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks(path, monkeypatch):
    import nbclient
    import nbformat

    if "load_post_offices" in path.read_text("utf-8"):
        try:
            load_post_offices(download=False)
        except DataUnavailableError:
            pytest.skip("set QBF_DATA_DIR to a folder that holds post.csv")
    monkeypatch.setenv("QBF_QUICK", "1")
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    nbclient.execute(notebook, cwd=str(path.parent), timeout=900)


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/*.md")), ids=lambda page: page.name)
def test_the_manuals_tables_are_those_of_the_committed_results(page, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "studies")
    from report import with_current_tables

    assert with_current_tables(page.read_text("utf-8")) == page.read_text("utf-8")
