import io
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from qbf_jax.cli.main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        return pd.read_csv(io.StringIO(self.out))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, firms):
    monkeypatch.chdir(tmp_path)
    names = [f"={i}" for i in firms.index]
    data = firms.assign(z=firms["x"] + 1, region=np.resize(["n", "s"], len(firms)), name=names)
    data.to_csv("firms.csv", index=False)

    def call(line):
        code = main([*line.split(), *([] if line.startswith("simulate") else ["--no-cache"])])
        return Outcome(code, *capsys.readouterr())

    return call
