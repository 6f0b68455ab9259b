"""The notes on the bound and on the seed, against the refits that a user would make."""

import numpy as np
import pytest

import qbf_jax as qbf

FIGURE = r"it is ([\d.]+) times as long"


@pytest.mark.usefixtures("caveats_ignored")
@pytest.mark.parametrize("preset", [None, "paper"])
@pytest.mark.parametrize("scores", [False, True])
def test_the_note_gives_the_ratio_wherever_it_is_half_again(firms, preset, scores):
    x = firms["x"].to_numpy()
    y = np.sqrt(x) * np.random.default_rng(1).lognormal(0, 0.5, len(x))

    def table(**options):
        if scores:
            units = x[:60], y[:60]
            return qbf.efficiency(*units, reference=(x, y), preset=preset, **options)
        at = np.linspace(0.1, 6, 30)
        return qbf.fit_frontier(x, y, at, preset=preset, sampler="quadrature", **options).summary()

    usual, wide = table(), table(xi_bounds=(-1 if preset else -1 / 0.7, -0.01))
    ratio = (wide["upper"] - wide["lower"]) / (usual["upper"] - usual["lower"])
    told = usual["note"].str.extract(FIGURE)[0].astype(float)
    assert told.notna().any()
    np.testing.assert_allclose(told, ratio.where(ratio >= 1.5), rtol=0.05)
    assert not wide["note"].str.contains("times as long").any()


def test_on_the_post_offices_the_warning_and_the_printed_fit_give_the_range(dataset):
    data = "xinput", "yprod", [1500, 2000, 3000], dataset("post")
    with pytest.warns(qbf.FrontierWarning, match=r"bound on xi .* to [\d.]+ times as long \(3"):
        fit = qbf.fit_frontier(*data, outliers="auto", sampler="quadrature")
    assert "At 3 of 3 points: The bound on xi ends this interval" in repr(fit)


def test_more_replications_steady_the_preset_and_end_the_note(quick, dataset):
    def fits(**options):
        data = "x", "y", 0.5, dataset("sim_b"), "cost"
        return [quick(*data, preset="paper", seed=seed, **options) for seed in range(10)]

    few, many = fits(replications=50), fits(replications=5000)
    spreads = [np.std([fit.summary()["lower"][0] for fit in one]) for one in (few, many)]
    assert spreads[1] < spreads[0] / 2
    assert sum("another seed" in fit.notes[0] for fit in few) > 5
    assert not any("another seed" in fit.notes[0] for fit in many)
    assert "5,000 replications" in many[0].describe()


def test_replications_without_the_papers_prior_are_refused(quick, firms):
    with pytest.raises(qbf.InputError, match="bootstrap of the paper's prior"):
        quick("x", "y", 3, firms, replications=500)
