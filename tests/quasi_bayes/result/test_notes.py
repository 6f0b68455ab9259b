import warnings

import numpy as np
import numpyro.distributions as dist
import pytest

import qbf_jax as qbf

RNG = np.random.default_rng(0)
X, UNIFORM = np.ones(4000), RNG.random(4000)


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (RNG.pareto(1.5, 4000), {}, "Heavy tail"),
        (1 - UNIFORM ** (1 / 8), {"xi_bounds": (-1, -0.5)}, "upper bound"),
        (UNIFORM, {"xi_bounds": (-0.3, -0.1)}, "lower bound"),
        (UNIFORM, {"xi_prior": -0.2}, "far from its prior"),
        (1 - UNIFORM**0.5, {"xi_prior": dist.Normal(-1.0, 0.05)}, "far from its prior"),
        (1 - UNIFORM**0.5, {"xi_prior": dist.Normal(-0.5, 0.005)}, "rests mostly on the prior"),
        (1 - UNIFORM**0.5, {"frontier_prior": dist.Normal(1.0, 0.001)}, "prior on the frontier"),
        (np.round(1 - UNIFORM**0.5, 2), {}, "Rounding"),
        (np.minimum(1 - UNIFORM**0.5, 0.93), {}, "cap"),
        (1 - UNIFORM**0.5, {"at": 2}, "beyond the data"),
    ],
)
def test_each_caveat_is_named_in_the_note_and_in_one_warning(y, options, words):
    with pytest.warns(qbf.FrontierWarning, match="For this point|rows repeat") as caught:
        fit = qbf.fit_frontier(X, y, sampler="quadrature", **{"at": 1} | options)
    assert [one.filename for one in caught if "repeat" not in str(one.message)] == [__file__]
    assert words in fit.summary()["note"][0]
    assert words in repr(fit)


def test_well_behaved_samples_seldom_get_a_note():
    design, notes = qbf.simulation.DESIGNS["half-normal"], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qbf.FrontierWarning)
        for seed in range(60):
            x, y, _ = design.draw(2000, seed)
            notes += [*qbf.fit_frontier(x, y, design.points, sampler="quadrature").notes]
    assert np.mean([note != "" and not note.startswith("Row ") for note in notes]) < 0.15


def test_the_belgian_firms_have_a_heavy_tail(dataset):
    with pytest.warns(qbf.FrontierWarning, match="heavy tail"):
        qbf.fit_frontier(
            ["capital", "labour"], "output", data=dataset("labour"), sampler="quadrature"
        )


def test_an_estimate_behind_an_observed_row_names_it(quick, firms):
    best = firms.query("x <= 3")["y"].idxmax()
    data = firms.rename(index="firm {}".format)
    data.iloc[best, 1] *= 1.12
    fit = quick("x", "y", [1, 3], data)
    assert fit.summary()["estimate"][1] < data["y"].iloc[best]
    assert [f"Row firm {best} lies beyond" in note for note in fit.notes] == [False, True]
    assert f"firm {best} " not in quick("x", "y", 3, data, outliers=[best]).notes[0]


def test_a_small_sample_that_thins_out_is_warned_of():
    x, y, outlier = qbf.simulation.DESIGNS["dgp33"].draw(120)
    with pytest.warns(qbf.FrontierWarning, match="few peers, far apart"):
        qbf.fit_frontier(x, y, [1.5, 3], outliers=outlier, sampler="quadrature")


def test_each_note_is_counted_in_parts_which_a_saved_fit_keeps(quick, tmp_path):
    x, y, _ = qbf.simulation.DESIGNS["dgp33"].draw(500)
    fit = quick(x, y, [0.1, 1.5, 3, 4.5, 9], preset="paper")
    assert len(fit.remarks) > 2
    for points, _, whole in fit.remarks:
        opening = whole[:25] if "lies beyond the est" not in whole else "lies beyond the est"
        assert list(points) == [place for place, note in enumerate(fit.notes) if opening in note]
    fit.save(tmp_path / "fit.nc")
    again = qbf.load(tmp_path / "fit.nc")
    assert (repr(again), again.to_latex()) == (repr(fit), fit.to_latex())
