import os

import jax
import pandas as pd
import pytest

from qbf_jax.chains import devices
from qbf_jax.cli import check_gpu
from qbf_jax.cli.main import main
from qbf_jax.simulation.runner import worker_environment


def test_the_papers_application(dataset, tmp_path, capsys):
    dataset("post")
    assert main(["paper", str(tmp_path / "made")]) == 0
    names = {path.name for path in (tmp_path / "made").iterdir()}
    assert names == {"statistics.tex", "cost.png", "cost.tex", "production.png", "production.tex"}
    printed = capsys.readouterr().out
    for line in printed.splitlines()[1:8]:
        *_, ours, theirs, our_log, their_log = line.split()
        assert (ours, our_log) == (theirs, their_log)
    assert "FDH lies beyond the estimate at 37." in printed


@pytest.fixture
def processor_as_gpu(monkeypatch):
    real = jax.local_devices
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: real(backend="cpu"))


@pytest.mark.slow
@pytest.mark.usefixtures("processor_as_gpu")
def test_the_check_passes_where_only_the_precision_differs(tmp_path):
    path = tmp_path / "check.csv"
    assert main(["check-gpu", "-n", "300", "--precision", "float32", "-o", str(path)]) == 0
    table = pd.read_csv(path)
    assert len(table) == 6
    assert (table["difference"][:5] > 0).all()


@pytest.mark.usefixtures("processor_as_gpu")
@pytest.mark.parametrize("wrong", [1.5, float("nan")])
def test_the_check_fails_on_a_wrong_number(monkeypatch, capsys, wrong):
    def fit(device, precision):
        return pd.DataFrame(
            {"estimate": [1, wrong if device == "gpu" else 1], "lower": 0, "upper": 2}
        )

    monkeypatch.setattr(check_gpu, "_jobs", lambda *_: [check_gpu._Job("one", 0.2, fit)])
    with pytest.raises(SystemExit, match="results differ"):
        main(["check-gpu"])
    assert "False" in capsys.readouterr().out


@pytest.mark.skipif(
    jax.default_backend() != "cpu" or "JAX_PLATFORMS" in os.environ, reason="a platform is chosen"
)
@pytest.mark.parametrize(("installed", "words"), [(None, "cuda extra, or"), (True, "driver")])
def test_without_a_gpu_the_error_names_what_is_missing(monkeypatch, capsys, installed, words):
    monkeypatch.setattr(devices, "find_spec", lambda _: installed)
    assert main(["check-gpu"]) == 2
    assert words in capsys.readouterr().err


def test_workers_leave_the_gpu_alone_unless_told(monkeypatch):
    monkeypatch.delenv("JAX_PLATFORMS", raising=False)
    assert worker_environment()["JAX_PLATFORMS"] == "cpu"
    monkeypatch.setenv("JAX_PLATFORMS", "cuda")
    assert worker_environment()["JAX_PLATFORMS"] == "cuda"
    assert worker_environment()["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"
