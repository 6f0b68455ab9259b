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

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

REFERENCE = Path(__file__).parent / "reference"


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
