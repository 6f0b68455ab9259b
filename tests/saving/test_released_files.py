"""Files of format version 2, each beside the table that its fit gave when it was saved."""

from pathlib import Path

import pandas as pd
import pytest

import qbf_jax as qbf

REFERENCE = Path(__file__).parents[1] / "reference"


def assert_as_recorded(table, expected):
    found = table[expected.columns].astype(expected.dtypes)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "kind"), [("dea", "DeaFit"), ("sfa", "SfaFit"), ("smooth", "SmoothFit")]
)
def test_a_saved_fit_gives_its_recorded_scores(dataset, name, kind):
    fit = qbf.load(REFERENCE / f"{name}_v2.nc")
    assert type(fit) is getattr(qbf, kind)
    assert_as_recorded(fit.scores().reset_index(), dataset(f"{name}_v2"))


def test_a_saved_frontier_gives_its_recorded_summary(dataset):
    fit = qbf.load(REFERENCE / "fit_v2.nc")
    assert_as_recorded(fit.summary(), dataset("fit_v2"))
    assert fit.sample.group_labels == tuple(pd.date_range("2024", periods=2, tz="Europe/Oslo"))
    assert (fit.sample.index.name, fit.sample.index[fit.outliers].tolist()) == ("firm", ["f3"])
    assert set(fit.solution.statistics) == {"diverging", "energy", "lp", "step_size", "tree_depth"}
