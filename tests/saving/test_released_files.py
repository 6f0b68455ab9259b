"""Files of format versions 2 to 8, each beside the table that its fit gave when it was saved."""

from collections import Counter
from pathlib import Path

import numpy as np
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


@pytest.mark.parametrize("name", ["dea", "sfa", "smooth"])
def test_a_fit_of_version_2_has_the_later_verbs_and_can_be_saved_again(name, tmp_path):
    fit = qbf.load(REFERENCE / f"{name}_v2.nc")
    fit.save(tmp_path / "again.nc")
    again = qbf.load(tmp_path / "again.nc")
    pd.testing.assert_frame_equal(again.scores(), fit.scores())
    found = again.predict(fit.sample.x, fit.sample.y)["score"]
    np.testing.assert_allclose(
        found, fit.scores()["score"], atol=0.04 if name == "smooth" else 1e-6
    )
    assert again.frontier()["estimate"].notna().all()


def test_the_warnings_and_notes_of_version_2_are_kept():
    fit = qbf.load(REFERENCE / "smooth_v2.nc")
    assert [text[:16] for text in fit.warnings] == ["The chains did n", "Units thin out t"]
    assert fit.scores()["note"].str.contains("rests on the prior").all()


@pytest.mark.parametrize("name", ["dea", "sfa", "smooth"])
def test_a_fit_of_version_3_gives_its_recorded_scores_and_frontier(dataset, name):
    fit = qbf.load(REFERENCE / f"{name}_v3.nc")
    sample, table = fit.sample, fit.scores().reset_index()
    by_group = fit.frontier(sample.x[:, 0])["estimate"].to_numpy().reshape(-1, len(sample))
    table["frontier"] = by_group[sample.group, np.arange(len(sample))]
    assert_as_recorded(table, dataset(f"{name}_v3"))
    assert fit.findings[0].kind == "missing_values"


def test_a_frontier_of_version_3_gives_its_recorded_summary(dataset):
    fit = qbf.load(REFERENCE / "fit_v3.nc")
    assert_as_recorded(fit.summary(), dataset("fit_v3"))
    assert [one.kind for one in fit.findings] == ["missing_values", "caveats", "needs_smooth"]


def test_the_released_home_of_tails_still_imports():
    from qbf_jax.tails.tails import Tails

    assert Tails is qbf.Tails is qbf.tails.tails.Tails


@pytest.mark.parametrize("name", ["dea", "sfa", "smooth"])
def test_a_fit_of_version_4_gives_its_recorded_scores_and_unit_of_time(dataset, name):
    fit = qbf.load(REFERENCE / f"{name}_v4.nc")
    assert_as_recorded(fit.scores().reset_index(), dataset(f"{name}_v4"))
    assert (fit.sample.period_times, fit.sample.per_time) == ((1999, 2000, 2003), "per year")


def test_a_frontier_of_version_4_gives_its_recorded_summary(dataset):
    assert_as_recorded(qbf.load(REFERENCE / "fit_v4.nc").summary(), dataset("fit_v4"))


@pytest.mark.parametrize("version", [5, 6, 7, 8])
@pytest.mark.parametrize("name", ["dea", "sfa", "smooth"])
def test_a_later_fit_gives_its_recorded_scores(dataset, name, version):
    fit = qbf.load(REFERENCE / f"{name}_v{version}.nc")
    assert_as_recorded(fit.scores().reset_index(), dataset(f"{name}_v{version}"))


@pytest.mark.parametrize("name", ["fit_v5", "fit_v6", "fit_v7", "fit_v8"])
def test_a_later_frontier_gives_its_recorded_summary(dataset, name):
    assert_as_recorded(qbf.load(REFERENCE / f"{name}.nc").summary(), dataset(name))


@pytest.mark.parametrize("version", [2, 3, 4])
def test_an_earlier_smooth_fit_keeps_its_own_model(version):
    fit = qbf.load(REFERENCE / f"smooth_v{version}.nc")
    options, scores = fit.options, fit.scores().dropna(subset="score")
    assert (options.lasting, options.noise_by_size, options.exactly_efficient) == (
        "inefficiency",
        False,
        False,
    )
    assert (scores["efficient_probability"] == 0).all()
    assert (
        not fit.summary().index.get_level_values(-1).str.contains("lasting|size|efficient_").any()
    )


@pytest.mark.parametrize("version", [2, 3, 4, 5, 6])
def test_an_earlier_smooth_fit_keeps_its_common_slopes(version):
    fit = qbf.load(REFERENCE / f"smooth_v{version}.nc")
    assert fit.options.slopes == "common"
    assert not fit.summary().index.get_level_values(-1).str.contains("short_run").any()


@pytest.mark.parametrize("version", [6, 7, 8])
def test_a_saved_panel_gives_its_recorded_comparisons(dataset, version):
    fit = qbf.load(REFERENCE / f"panel_v{version}.nc")
    scores, relative = fit.scores(), fit.relative().add_prefix("relative_")
    table = pd.concat([scores, relative, fit.changes().filter(like="_change")], axis=1)
    assert_as_recorded(table.reset_index(), dataset(f"panel_v{version}"))


@pytest.mark.parametrize("name", ["pointwise_v8", "partial_v8"])
def test_saved_scores_by_peers_are_the_recorded_ones(dataset, name):
    fit = qbf.load(REFERENCE / f"{name}.nc")
    assert_as_recorded(fit.scores().reset_index(), dataset(name))


@pytest.mark.parametrize("version", range(1, 8))
def test_an_earlier_frontier_counts_its_notes_whole(version):
    fit = qbf.load(REFERENCE / f"fit_v{version}.nc")
    counts = {one.whole: len(one.points) for one in fit.remarks}
    assert counts == Counter(filter(None, fit.notes))
    assert all(note in repr(fit) for note in counts) and "tabular" in fit.to_latex()


@pytest.mark.parametrize("name", ["joint_v7", "joint_v8"])
def test_a_saved_joint_fit_gives_its_recorded_scores_and_band(dataset, name):
    fit, expected = qbf.load(REFERENCE / f"{name}.nc"), dataset(name)
    band = fit.frontier(fit.sample.x, simultaneous=True)["upper"][: len(expected)]
    found = fit.scores().assign(band=band)[expected.columns].astype(expected.dtypes)
    pd.testing.assert_frame_equal(found, expected, rtol=1e-5)  # The draws are summed in float32.
    assert (fit.options.quantile, fit.findings[-1].kind) == (0.95, "unfitted_group")
