import subprocess
import sys

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest

import qbf_jax as qbf

pytestmark = pytest.mark.usefixtures("caveats_ignored")
ENDS = ["lower", "estimate", "upper"]
AT = [1.5, 3, 4.5]
PRESETS = pytest.mark.parametrize("preset", [None, "paper"])


@PRESETS
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1, -50), (3, 1e5)])
def test_units_change_results_only_as_they_should(quick, firms, preset, scale, shift):
    plain = quick(firms["x"], firms["y"], AT, preset=preset).summary()
    moved = quick(firms["x"], scale * firms["y"] + shift, AT, preset=preset).summary()
    np.testing.assert_allclose(
        (moved[ENDS] - shift) / scale, plain[ENDS], rtol=1e-7, equal_nan=False
    )
    np.testing.assert_allclose(moved["xi"], plain["xi"], rtol=1e-7, equal_nan=False)


@PRESETS
def test_the_order_of_rows_and_points_does_not_matter(quick, dataset, preset):
    data = dataset("sim_a").round(2)
    plain = quick("x", "y", AT, data, outliers="outlier", preset=preset).summary()
    shuffled = data.sample(frac=1, random_state=0)
    found = quick("x", "y", AT[::-1], shuffled, outliers="outlier", preset=preset).summary()
    pd.testing.assert_frame_equal(found[::-1].reset_index(drop=True), plain)


@pytest.mark.parametrize("sampler", ["nuts", "mh"])
def test_the_seed_decides_the_draws(firms, sampler):
    first, again, other = (
        qbf.fit_frontier("x", "y", AT, firms, sampler=sampler, seed=seed).draws().frontier
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_cost_frontier_mirrors_a_production_frontier(quick, firms):
    production = quick(firms["x"], firms["y"], AT).summary()
    cost = quick(-firms["y"], -firms["x"], -np.array(AT), kind="cost").summary()
    np.testing.assert_allclose(-cost[ENDS[::-1]], production[ENDS], rtol=1e-9, equal_nan=False)


def test_positive_costs_have_a_positive_frontier_outside_the_preset(quick, firms):
    assert quick("x", "y", 0, firms, "cost", preset="paper").summary()["lower"][0] < 0
    assert quick("x", "y", 0, firms, "cost").draws().frontier.min() >= 0


def test_explicit_arguments_override_the_preset(quick, firms):
    fit = quick("x", "y", 3, firms, preset="paper", likelihood="full", k0=4, xi_bounds=(-0.6, -0.5))
    row = fit.summary().iloc[0]
    assert (fit.settings["likelihood"], row["k0"], row["k_max"]) == ("full", 4, 40)
    assert -0.6 < row["xi_lower"] < row["xi_upper"] < -0.5


def test_the_papers_chains_have_the_papers_length(firms):
    fit = qbf.fit_frontier("x", "y", 3, firms, preset="paper", sampler="mh")
    assert (fit.run.warmup, fit.draws().frontier.shape[2]) == (4000, 10_000)


def test_a_marked_outlier_has_no_influence(quick, firms):
    spoilt = pd.concat([firms, pd.DataFrame({"x": [1, 1], "y": [50, 90]})])
    found = quick("x", "y", AT, spoilt, outliers=[1500, 1501]).summary()
    np.testing.assert_array_equal(found[ENDS], quick("x", "y", AT, firms).summary()[ENDS])


def test_a_count_of_outliers_ignores_their_size(quick, firms):
    near, far = (
        quick(np.append(firms["x"], [1, 1]), np.append(firms["y"], top), AT, outliers=2).summary()
        for top in ([3, 4], [300, 9000])
    )
    np.testing.assert_array_equal(near[ENDS], far[ENDS])


@pytest.mark.parametrize("sampler", ["quadrature", "nuts"])
def test_failed_points_get_a_status_and_the_others_go_on(firms, sampler):
    capped = firms.assign(y=firms["y"].clip(upper=1.3))
    table = qbf.fit_frontier("x", "y", [-1, 0.03, 1, 6], capped, sampler=sampler).summary()
    assert table["status"].tolist() == ["too_few_rows", "too_few_rows", "ok", "tied_top"]
    assert table["estimate"].notna().tolist() == [False, False, True, False]
    assert "Too few rows" in table["note"][0]


def test_short_chains_are_reported(firms):
    with pytest.warns(qbf.FrontierWarning, match="not_converged"):
        table = qbf.fit_frontier("x", "y", 3, firms, sampler="mh", draws=40, warmup=0).summary()
    assert "Raise draws" in table["note"][0]


def test_thirty_rows_get_an_interval(quick, firms):
    table = quick("x", "y", None, firms[:30]).summary()
    assert table["status"].tolist() == ["ok"]
    assert table["lower"][0] < np.sqrt(table["x"][0]) < table["upper"][0]


@PRESETS
@pytest.mark.parametrize("columns", [1, 2, 3])
def test_the_default_points_can_all_be_estimated(quick, preset, columns):
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=(2000, columns))
    table = quick(x, x.prod(axis=1) ** 0.3 * rng.random(2000), preset=preset).summary()
    assert len(table) >= 20
    assert (table["status"] == "ok").all()


@PRESETS
def test_groups_equal_separate_fits(quick, firms, preset):
    data = firms.assign(region=np.resize(["south", "north", "south"], len(firms)))
    together = quick("x", "y", AT, data, by="region", preset=preset).summary()
    assert together["region"].tolist() == ["north"] * 3 + ["south"] * 3
    for region, rows in data.groupby("region"):
        alone = quick("x", "y", AT, rows, preset=preset).summary()
        np.testing.assert_allclose(
            together[together["region"] == region][ENDS], alone[ENDS], equal_nan=False
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sampler": "nut"}, "Did you mean 'nuts'"),
        ({"preset": "Paper"}, "Did you mean 'paper'"),
        ({"likelihood": "full", "integral": "grid"}, "no integral"),
        ({"xi_bounds": (1, 3)}, "xi = -1/rho"),
        ({"xi_prior": 0.5}, "negative"),
        ({"xi_prior": dist.Uniform(1, 3)}, "no weight"),
        ({"xi_prior": -2.0, "xi_bounds": (-1, -0.3)}, "outside xi_bounds"),
        ({"frontier_prior": 3}, "NumPyro distribution"),
        ({"frontier_prior": dist.Normal(np.zeros(2))}, "each of the 3 points"),
        ({"k0": 0}, "k0"),
        ({"k0": 5, "k_max": 10, "likelihood": "ratio"}, "k0 \\+ spacing"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_name_their_cause(firms, options, cause):
    with pytest.raises(qbf.InputError, match=cause):
        qbf.fit_frontier("x", "y", AT, firms, **options)


def test_importing_is_light_and_changes_no_jax_flag():
    script = """
import sys, qbf_jax.cli.main, qbf_jax as qbf
assert not {"jax", "numpy", "pandas"} & set(sys.modules)
import jax
before = dict(jax.config.values)
exported = [getattr(qbf, name) for name in qbf.__all__]
assert dict(jax.config.values) == before and "arviz" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_orientation_is_kind_by_another_name(quick, firms):
    cost = quick("x", "y", None, firms, "cost").summary()
    assert quick("x", "y", "input", firms).summary().equals(cost)
    assert quick("x", "y", data=firms, orientation="input").summary().equals(cost)
    with pytest.raises(qbf.InputError, match="means kind='cost'"):
        quick("x", "y", 1, firms, "production", orientation="input")


@pytest.mark.parametrize("columns", ["firm", ["firm", "year"]])
def test_the_note_counts_the_firms_in_the_top_ranks(quick, firms, columns):
    ranked = firms.assign(share=firms["y"] / firms["x"] ** 0.5).sort_values("share")
    firm, year = np.divmod(np.arange(len(firms)), 10)
    panel = ranked.assign(firm=firm, year=year)
    row = quick("x", "y", 4, panel, id=columns).summary().iloc[0]
    count = panel.query("x <= 4").nlargest(row["k_max"], "y")["firm"].nunique()
    assert f"Only {count} firms fill" in row["note"]
    assert "firms fill" not in quick("x", "y", 4, panel, id=np.arange(len(firms))).notes[0]


@pytest.mark.parametrize("columns", [1, 2, 3])
def test_the_default_grid_has_no_wide_gap_among_skewed_firms(quick, columns):
    rng = np.random.default_rng(0)
    x = rng.lognormal(0, 1.2, size=(2000, columns))
    points = quick(x, x.prod(axis=1) ** 0.3 * rng.random(2000)).points
    gaps = np.diff([np.unique(levels) for levels in points.T]) / np.ptp(points, axis=0)[:, None]
    assert gaps.mean(axis=0).max() < 2 / gaps.shape[1]


def test_slices_are_the_fitted_bands_along_each_column(quick, tmp_path):
    x, y, _ = qbf.simulation.DESIGNS["three-exponential"].draw(1500)
    fit = quick(x, y, "slices")
    table, panels = fit.summary(), fit.plot(tmp_path / "slices.png", slices=True).figure.axes
    assert (table["status"] == "ok").all()
    assert [panel.get_xlabel() for panel in panels] == ["x1", "x2", "x3"]
    across, up = panels[1].lines[0].get_data()
    shown = table[table["estimate"].isin(up) & table["x2"].isin(across)]
    assert shown[["x1", "x2", "x3"]].nunique().tolist() == [1, 12, 1]
    with pytest.raises(qbf.InputError, match="at='slices'"):
        quick(x, y).plot(tmp_path / "none.png", slices=True)


def test_the_draws_say_that_they_are_not_joint(quick, firms):
    posterior = quick("x", "y", AT, firms).to_arviz().posterior
    assert "not joint" in posterior["frontier"].attrs["note"]
