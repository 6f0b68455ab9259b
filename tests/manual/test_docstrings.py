"""Runs the examples in the docstrings of the public names. Select it with `-m manual`."""

import doctest
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import qbf_jax
from qbf_jax import datasets

pytestmark = pytest.mark.manual
API_PAGE = Path(__file__).parents[2] / "docs" / "api.md"
# Users get these from functions, whose examples show them.
RESULTS = {"DeaFit", "Exceedances", "FrontierFit", "JointFit", "SfaFit", "SmoothFit", "Tails"}
RESULTS |= {"PartialFit", "PointwiseFit"}
LOADERS = [name for name in vars(datasets) if name.startswith("load_")]


def is_called_by_users(name):
    found = pkgutil.resolve_name(name)
    if inspect.isclass(found):
        return not issubclass(found, Exception) and found.__name__ not in RESULTS
    return callable(found)


PUBLIC = {
    *re.findall(r"^::: (\S+)", API_PAGE.read_text("utf-8"), re.M),
    *(f"qbf_jax.{name}" for name in qbf_jax.__all__),
    *(f"qbf_jax.datasets.{name}" for name in LOADERS),
}


@pytest.fixture(autouse=True)
def local_data_only(monkeypatch, tmp_path):
    """Real data come from QBF_DATA_DIR or not at all."""

    def skip(source, *arguments, **options):
        pytest.skip(f"set QBF_DATA_DIR to a folder that holds {source.alias}")

    monkeypatch.setattr(datasets, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(datasets, "_fetch", skip)


@pytest.mark.usefixtures("caveats_ignored")
@pytest.mark.parametrize("name", sorted(filter(is_called_by_users, PUBLIC)))
def test_the_examples(name, tmp_path, monkeypatch):
    _, _, section = inspect.cleandoc(pkgutil.resolve_name(name).__doc__).partition("\nExamples:\n")
    test = doctest.DocTestParser().get_doctest(section, {}, name, None, None)
    assert test.examples, f"{name} needs an Examples section, in doctest form."
    # Doctest would take a skip inside an example for a failure.
    for loader in LOADERS:
        if any(loader in example.source for example in test.examples):
            getattr(datasets, loader)()

    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    report = []
    assert not runner.run(test, out=report.append).failed, "".join(report)
