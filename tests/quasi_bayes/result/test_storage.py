from pathlib import Path

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpyro.distributions import Normal

import qbf_jax as qbf
from qbf_jax.chains.arviz_bridge import import_arviz
from qbf_jax.quasi_bayes.result import storage
from qbf_jax.quasi_bayes.result.notes import Remark

SAVED = Path(__file__).parents[2] / "reference" / "fit_v1"


@pytest.mark.parametrize(
    "options",
    [
        {"sampler": "nuts", "outliers": [3], "seed": 7},
        {"by": "région", "frontier_prior": Normal(2.0, 1.0), "k_max": lambda n: n // 20 + 5},
        {"by": "year", "preset": "paper"},
        {"by": "day", "sampler": "mh", "draws": 40, "warmup": 0},
        {"kind": "cost", "xi_prior": -0.5, "outliers": "auto"},
    ],
)
def test_a_saved_fit_comes_back_whole(quick, firms, tmp_path, options):
    data = firms.assign(région=np.resize(["=A1", "007"], 1500), year=np.resize([1, 2, 3], 1500))
    data["day"] = pd.date_range("2024", periods=2, tz="Asia/Kolkata").repeat(750)
    fit = quick("x", "y", [-1, 1, 2], data.set_axis(data.index.map("n°{}".format)), **options)
    fit.save(path := tmp_path / "fit.nc")
    loaded = qbf.load(path)
    pd.testing.assert_frame_equal(loaded.summary(0.9), fit.summary(0.9), check_exact=True)
    pd.testing.assert_frame_equal(loaded.monotone(), fit.monotone())
    np.testing.assert_array_equal(loaded.draws().frontier, fit.draws().frontier)
    assert (loaded.settings, loaded.run, loaded.versions) == (fit.settings, fit.run, fit.versions)
    assert loaded.summary()["estimate"].notna().any()
    if fit.run.sampler != "quadrature":
        assert loaded.to_arviz().sample_stats.identical(fit.to_arviz().sample_stats)
    assert loaded.sample.index.equals(fit.sample.index)
    pictures = [tmp_path / "before.png", tmp_path / "after.png"]
    fit.plot(pictures[0]), loaded.plot(pictures[1])
    assert pictures[0].read_bytes() == pictures[1].read_bytes()


def test_the_schema_names_every_field(quick, firms):
    """A new field must be given its name in the file, and a value in older files."""
    fit = quick("x", "y", 3, firms)
    tabulated = fit.solution.tabulated
    held = {
        "remark": Remark._fields,
        "tails": set(vars(fit.tails)) - {"group"},  # which follows from the points
        "coordinates": tabulated.coordinates._fields,
        "tables": tabulated.tables._fields,
        "convergence": fit.solution.convergence._fields,
    }
    assert set(storage.RUN.fields.values()) == set(vars(fit.run))
    for group, fields in held.items():
        assert set(getattr(storage, f"_{group.upper()}").fields.values()) == set(fields)


def test_arviz_opens_the_file(quick, firms, tmp_path):
    fit = quick(firms[["x", "x"]].to_numpy(), firms["y"], [[2, 3], [4, 4]])
    fit.save(tmp_path / "fit.nc")
    posterior = import_arviz().from_netcdf(tmp_path / "fit.nc").posterior
    np.testing.assert_array_equal(posterior["frontier"].sel(point="4, 4"), fit.draws().frontier[1])


def test_a_file_of_format_version_1_opens(tmp_path):
    fit, expected = qbf.load(SAVED.with_suffix(".nc")), pd.read_csv(SAVED.with_suffix(".csv"))
    expected["note"] = expected["note"].fillna("")
    pd.testing.assert_frame_equal(fit.summary()[expected.columns], expected, check_dtype=False)
    assert fit.plot(tmp_path / "old.png").get_ylabel() == "y"
    assert len(fit.plot_tail(tmp_path / "tail.png").axes) == 2
    assert fit.rivals("pwm")["pwm"]["estimate"].notna().sum() == 2
    assert fit.to_arviz().sample_stats["diverging"].shape == (2, 150)
    with xr.open_datatree(SAVED.with_suffix(".nc"), engine="h5netcdf") as old:
        np.testing.assert_array_equal(fit.sample.y, old["observed_data/y"])
        np.testing.assert_array_equal(fit.outliers, old["observed_data/outlier"])
        np.testing.assert_array_equal(fit.draws().xi, old["posterior/xi"].transpose("point", ...))
    fit.save(tmp_path / "again.nc")
    again = qbf.load(tmp_path / "again.nc")
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
    pd.testing.assert_frame_equal(again.contrast("north", "south"), fit.contrast("north", "south"))


def test_other_files_are_refused(tmp_path):
    xr.Dataset({"a": ("i", [1])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    (tmp_path / "cut.nc").write_bytes(SAVED.with_suffix(".nc").read_bytes()[:5000])
    (tmp_path / "later.nc").write_bytes(SAVED.with_suffix(".nc").read_bytes())
    with h5netcdf.File(tmp_path / "later.nc", "a") as later:
        later.attrs["qbf_format_version"] = 99
    causes = {"other": "not a fit", "cut": "damaged", "later": "Upgrade", "absent": "no file"}
    for name, cause in causes.items():
        with pytest.raises(qbf.InputError, match=cause):
            qbf.load(tmp_path / f"{name}.nc")
