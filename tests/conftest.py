import os
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import settings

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
