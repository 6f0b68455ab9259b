import runpy
import sys
from dataclasses import replace

import pandas as pd
import pytest

from qbf_jax.simulation import DESIGNS, simulate
from qbf_jax.simulation.cell import Cell
from qbf_jax.simulation.fingerprint import fingerprint

HELPERS = """
import functools, threading
LOCK, LEAST = threading.Lock(), 10

@functools.cache
def divisor(depth=2):
    with LOCK:
        return divisor(depth - 1) if depth else 20

class Rule:
    @staticmethod
    def ranks(n):
        return [size // divisor() + LEAST for size in n if size not in {"a", "b"}]

def unused():
    return 7
"""
STUDY = """
import my_helpers
from qbf_jax.simulation import QuasiBayes
method = QuasiBayes("mine", {"k_max": lambda n: my_helpers.Rule().ranks(n)})
"""


@pytest.mark.parametrize(
    ("old", "new", "changes"),
    [
        ("else 20", "else 30", True),
        (", 10", ", 11", True),
        ("+ LEAST", "- LEAST", True),
        ("depth=2", "depth=3", True),
        ("return 7", "return 8", False),
    ],
)
def test_an_edit_to_imported_code_changes_the_fingerprint(tmp_path, monkeypatch, old, new, changes):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "study.py").write_text(STUDY)
    found = []
    for source in (HELPERS, HELPERS.replace(old, new)):
        (tmp_path / "my_helpers.py").write_text(source)
        try:
            found.append(fingerprint(runpy.run_path(str(tmp_path / "study.py"))["method"]))
        finally:
            del sys.modules["my_helpers"]
    assert (found[0] != found[1]) == changes


def test_a_change_that_spares_the_first_sample_is_not_resumed(tmp_path):
    design = DESIGNS["half-normal"]
    first = Cell(design, 200, None, 5, 0.95, 0).draw(0)[0].x[0]

    def inputs(rng, n):
        x = design.inputs(rng, n)
        return x if x[0] == first else 2 * x

    study = {"sizes": 200, "methods": "fdh", "replications": 5}
    before = simulate(design, folder=tmp_path, **study)
    changed = replace(design, inputs=inputs)
    resumed = simulate(changed, folder=tmp_path, **study)
    pd.testing.assert_frame_equal(resumed, simulate(changed, **study))
    assert not resumed.equals(before)
