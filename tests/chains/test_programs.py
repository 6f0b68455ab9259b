import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from qbf_jax.chains import programs
from qbf_jax.chains.programs import kept_program
from qbf_jax.export.cache import programs_folder


@pytest.fixture
def scaled(monkeypatch, tmp_path):
    """Multiplies 2 by a factor, and returns that and how often anything has been built."""
    monkeypatch.setattr(programs, "_folder", tmp_path)
    monkeypatch.setattr(programs, "_PACKAGE", tmp_path)
    built, two = [], np.float32(2)

    def run(factor):
        def build():
            built.append(factor)
            return jax.jit(lambda x: factor * x).lower(two).compile()

        return float(kept_program(factor, (jax.devices()[0],), build)(two)), len(built)

    return run


def test_a_program_is_built_once_for_each_description_and_source(scaled, tmp_path):
    assert [scaled(3), scaled(3), scaled(5), scaled(3)] == [(6, 1), (6, 1), (10, 2), (6, 2)]
    (tmp_path / "edited.py").write_text("pass")
    assert scaled(3) == (6, 3)


def test_the_key_holds_the_backends_version():
    def key(version):
        client = SimpleNamespace(platform_version=version)
        return programs._key(1, (SimpleNamespace(id=0, device_kind="A100", client=client),))

    assert key("cuda 12.4") == key("cuda 12.4") != key("cuda 13.0")


UPGRADED = """
import pathlib, sys, jax, numpy as np
from qbf_jax.chains.programs import keep_programs_in, kept_program
from qbf_jax.smooth.likelihood.priors import LINEAR_SD
if sys.argv[1] == "upgrade":
    source = pathlib.Path("qbf_jax/smooth/likelihood/priors.py")
    source.write_text(source.read_text().replace("LINEAR_SD = 30.0", "LINEAR_SD = 31.0"))
keep_programs_in(pathlib.Path("kept"))
one = np.float32(1)
build = lambda: jax.jit(lambda x: LINEAR_SD * x).lower(one).compile()
print(kept_program("times", (jax.devices()[0],), build)(one))
"""


@pytest.mark.slow
def test_a_process_that_is_upgraded_as_it_runs_keeps_nothing_under_the_new_key(tmp_path):
    package, ignored = Path(programs.__file__).parents[1], shutil.ignore_patterns("__pycache__")
    shutil.copytree(package, tmp_path / "qbf_jax", ignore=ignored)
    (tmp_path / "kept").mkdir()
    printed = [
        float(subprocess.check_output([sys.executable, "-B", "-c", UPGRADED, step], cwd=tmp_path))
        for step in ("upgrade", "again")
    ]
    assert (printed, len(list((tmp_path / "kept").iterdir()))) == ([30, 31], 1)


def test_a_library_that_was_upgraded_since_its_import_stops_the_keeping(scaled, monkeypatch):
    monkeypatch.setattr(np, "__version__", "1.0")
    assert [scaled(3), scaled(3)] == [(6, 1), (6, 2)]


def test_a_damaged_program_is_replaced(scaled, tmp_path):
    scaled(3)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-9])
    assert [scaled(3), scaled(3)] == [(6, 2), (6, 2)]


def test_a_folder_that_has_gone_costs_only_time(scaled, tmp_path):
    tmp_path.rmdir()
    assert [scaled(3), scaled(3)] == [(6, 1), (6, 2)]


ONE_RUN = """
import sys, pathlib, jax, numpy as np
from qbf_jax.chains.programs import kept_program
from qbf_jax.chains.programs import keep_programs_in
x = np.ones(9, np.float32)
def build():
    print("built")
    return jax.jit(lambda x: jax.numpy.log(x + 1)).lower(x).compile()
if sys.argv[2] == "warm":
    build()
    jax.clear_caches()
keep_programs_in(pathlib.Path(sys.argv[1]))
print(f"{kept_program('log', (jax.devices()[0],), build)(x).tolist()[0]:.3f}")
"""


@pytest.mark.slow
def test_another_process_runs_a_program_that_jax_had_cached_too(tmp_path):
    cache = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    printed = [
        subprocess.check_output(
            [sys.executable, "-c", ONE_RUN, tmp_path, step], env=os.environ | cache, text=True
        ).split()
        for step in ("warm", "again")
    ]
    assert printed == [["built", "built", "0.693"], ["0.693"]]


def test_an_entry_that_is_whole_but_wrong_is_replaced(scaled, tmp_path):
    scaled(3)
    (triple,) = tmp_path.iterdir()
    scaled(5)
    (other,) = set(tmp_path.iterdir()) - {triple}
    other.write_bytes(triple.read_bytes())
    triple.write_bytes(programs._digest(triple, pickle.dumps(7)) + pickle.dumps(7))
    assert [scaled(5), scaled(3), scaled(3)] == [(10, 3), (6, 4), (6, 4)]


ONE_FIT = """
import jax, numpy as np, qbf_jax as qbf
compiled = []
jax.monitoring.register_event_duration_secs_listener(
    lambda event, *_, **__: compiled.append("backend_compile" in event)
)
x = np.linspace(1, 9, 60)
fit = qbf.fit_smooth(x, x**0.5 * np.random.default_rng(0).uniform(0.5, 1, 60), draws=10, warmup=10)
print(sum(compiled), fit.scores()["score"].sum(), jax.config.jax_compilation_cache_dir)
"""


@pytest.mark.slow
def test_a_second_python_process_does_not_compile_the_smooth_model(tmp_path):
    own = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    command = [sys.executable, "-W", "ignore", "-c", ONE_FIT]
    first, second = (
        subprocess.check_output(
            command, env=own | {"QBF_CACHE_DIR": str(tmp_path)}, text=True
        ).split()
        for _ in range(2)
    )
    assert int(first[0]) > 0
    assert second == ["0", first[1], "None"]


def test_the_library_can_be_told_to_keep_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("QBF_CACHE_DIR", str(tmp_path))
    assert programs_folder() == (tmp_path.resolve(), "")
    monkeypatch.setenv("QBF_NO_CACHE", "1")
    assert programs_folder() == (None, "")
