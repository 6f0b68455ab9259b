import gc
import os
import warnings
from functools import partial
from pathlib import Path

import jax
import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import qbf_jax
from qbf_jax import FrontierWarning
from tests.seeds import shift_seeds

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# NumPy 2.6 deprecates this, and SciPy 1.18 still calls it. No filter reaches inside pytest.warns.
np.isfortran = lambda array: array.flags.fnc

REFERENCE = Path(__file__).parent / "reference"


def pytest_addoption(parser):
    parser.addoption("--chain-seed", type=int, default=0, help="other draws, on the same data")


def pytest_configure(config):
    if config.option.chain_seed:
        shift_seeds(config.option.chain_seed)
    # Compiling is half the work, so workers, child processes and later runs share programs.
    # JAX 0.10 compiles a third faster with its former code generator, which later versions lack.
    # The manual's examples keep the one that users get.
    if jax.__version_info__ < (0, 11) and config.option.markexpr != "manual":
        flags = os.environ.get("XLA_FLAGS", "")
        os.environ["XLA_FLAGS"] = f"{flags} --xla_cpu_use_fusion_emitters=false".strip()
    if hasattr(config, "cache"):
        folder = str(config.cache.mkdir(f"compiled-{jax.__version__}"))
        shared = {"compilation_cache_dir": folder, "persistent_cache_min_compile_time_secs": 0.2}
        for name, value in shared.items():
            jax.config.update(f"jax_{name}", value)
            os.environ[f"JAX_{name.upper()}"] = str(value)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays in one worker, so that its fits are shared. So do all the report's pages."""
    for item in items:
        file = item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group("report" if "/report/" in file else file))


def pytest_collection_finish():
    """Tracing makes millions of objects, and scanning them all for garbage is slow."""
    gc.freeze()
    gc.set_threshold(200_000)


@pytest.fixture(scope="session")
def dataset():
    """Load a table by name: a bundled one, or real data from QBF_DATA_DIR, else skip."""

    def load(name):
        for folder in filter(None, [REFERENCE, os.environ.get("QBF_DATA_DIR")]):
            if (path := Path(folder) / f"{name}.csv").exists():
                return pd.read_csv(path)
        pytest.skip(f"set QBF_DATA_DIR to a folder that holds {name}.csv")

    return load


@pytest.fixture
def caveats_ignored():
    """For tests about numbers. The caveats have tests of their own."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FrontierWarning)
        yield


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def firms():
    """1,500 firms under the frontier sqrt(x), with rho = 2 and no outliers."""
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 6, 1500)
    return pd.DataFrame({"x": x, "y": np.sqrt(x) * rng.uniform(size=len(x))})


@pytest.fixture
def quick(caveats_ignored):
    """`fit_frontier` by quadrature."""
    return partial(qbf_jax.fit_frontier, sampler="quadrature")
