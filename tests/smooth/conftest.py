import warnings

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.simulation.technologies import Technology


@pytest.fixture(scope="session")
def table():
    """120 firms under (capital * labour)^0.4. The first two lie far beyond it."""
    x, y, score = Technology("Cobb-Douglas", 2, "half-normal", outliers=2).draw(
        np.random.default_rng(0), 120
    )
    columns = {"capital": x[:, 0], "labour": x[:, 1], "output": y[:, 0], "truth": score}
    return pd.DataFrame(columns).assign(name=[f"firm {i}" for i in range(120)])


@pytest.fixture(scope="session")
def fit_table(table):
    """`fit_smooth` with its warnings left in `fit.warnings`."""

    def fit(data=table, x=("capital", "labour"), y="output", **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", qbf.FrontierWarning)
            return qbf.fit_smooth(list(x), y, data=data, **{"id": "name"} | options)

    return fit


@pytest.fixture(scope="session")
def sharp(fit_table):
    return fit_table(noise=False)


@pytest.fixture(scope="session")
def noisy(fit_table):
    return fit_table()
