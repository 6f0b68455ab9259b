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
PAGES = ("farm_", "plant_page", "noisy_page", "demo_page")  # fixtures of tests/report


def pytest_addoption(parser):
    parser.addoption("--chain-seed", type=int, default=0, help="other draws, on the same data")


def pytest_configure(config):
    if config.option.chain_seed:
        shift_seeds(config.option.chain_seed)
    # Compiling is half the work, so workers, child processes and later runs share programs.
    # The manual's examples are compiled as users' programs are.
    flags = [os.environ.get("XLA_FLAGS", "")]
    if jax.__version_info__ < (0, 11) and config.option.markexpr != "manual":
        flags.append("--xla_cpu_use_fusion_emitters=false")  # a third faster, where it exists
    if "not slow" in config.option.markexpr:  # The samplers set a level of their own.
        flags.append("--xla_backend_optimization_level=0")
    os.environ["XLA_FLAGS"] = " ".join(flags).strip()
    if hasattr(config, "cache"):
        folder = str(config.cache.mkdir(f"compiled-{jax.__version__}"))
        shared = {"compilation_cache_dir": folder, "persistent_cache_min_compile_time_secs": 0.2}
        for name, value in shared.items():
            jax.config.update(f"jax_{name}", value)
            os.environ[f"JAX_{name.upper()}"] = str(value)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays in one worker, so that its fits are shared. Of the report's, each page does."""
    for item in items:
        pages = sorted({name[:4] for name in item.fixturenames if name.startswith(PAGES)})
        group = pages[0] if pages and "/report/" in item.nodeid else item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group(group))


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
