import os
import subprocess
import sys

import pytest

SUMMARISE = """
import numpy as np, xarray as xr
from qbf_jax.chains.arviz_bridge import import_arviz
from qbf_jax.chains.arviz_bridge import as_arviz
data = as_arviz({"posterior": xr.Dataset({"a": (("chain", "draw"), np.full((2, 9), 7.0))})})
print(import_arviz().summary(data, kind="stats")["mean"].astype(float).item())
"""


@pytest.mark.slow
def test_arviz_imports_without_a_writable_home(tmp_path):
    (blocker := tmp_path / "file").touch()  # Unlike permissions, this stops root too.
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"], str(blocker / "home"))
    done = subprocess.run(
        [sys.executable, "-c", SUMMARISE], env=os.environ | folders, capture_output=True, text=True
    )
    assert done.stdout == "7.0\n", done.stderr
