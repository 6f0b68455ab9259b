"""Noise that varies with size or is known, and firms that are exactly efficient."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.smooth.likelihood.arrays import residuals
from qbf_jax.smooth.result.sensitivity import turning_point


def firms(noise, efficient=0):
    """`noise` takes standardised sizes to standard deviations."""
    rng = np.random.default_rng(7)
    size = rng.normal(size=120)
    labour, capital = np.exp(size + rng.normal(0, 0.3, (2, 120)))
    truth = np.exp(-np.abs(rng.normal(0, 0.3, 120)) * (np.arange(120) >= efficient))
    output = (capital * labour) ** 0.4 * truth * rng.lognormal(0, noise(size), 120)
    columns = {"capital": capital, "labour": labour, "output": output, "truth": truth}
    return pd.DataFrame(columns).assign(size=size, name=range(120))


def widths(fit):
    return fit.scores().eval("upper - lower").to_numpy()


@pytest.mark.slow
def test_noise_that_falls_with_size_is_found_and_allowed_for(fit_table):
    data = firms(lambda size: 0.12 * np.exp(-size))
    fit, small = fit_table(data), (data["size"] < -0.7).to_numpy()
    scores = fit.scores()
    assert data["truth"].between(scores["lower"], scores["upper"])[small].mean() > 0.88
    even = fit_table(data, noise_by_size=False)
    # Every size has the same law of inefficiency. Even noise takes the small firms' luck for more.
    large = (data["size"] > 0.7).to_numpy()
    assert scores["score"][small].std() < scores["score"][large].std()
    assert even.scores()["score"][small].std() > 2 * even.scores()["score"][large].std()
    lower, upper = fit.summary().loc["noise_by_size", ["lower", "upper"]]
    assert lower < -1 < upper < 0
    assert "noise_by_size" not in even.summary().index


def test_the_reported_slope_of_noise_is_the_one_in_the_likelihood(fit_table):
    data = firms(lambda size: 0.12 * np.exp(-size))
    fit = fit_table(data, x=["capital"], draws=50, warmup=100)
    rows = fit.posterior.terms.rows(fit.sample)._replace(omitted=0, least_variance=0)
    log_sd = np.log(residuals(rows, fit.posterior.flat_parameters()).variance) / 2
    slopes = np.polyfit(np.log(data["capital"]), log_sd.T, 1)[0]
    reported = fit.summary().loc["noise_by_size", "estimate"]
    assert np.median(slopes) == pytest.approx(reported, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.02])
def test_an_interval_reaches_one_for_firms_that_are_efficient(fit_table, noise):
    data = firms(lambda _: noise, efficient=40)
    fit = fit_table(data, noise=noise > 0)
    on_it, off_it = fit.scores().iloc[:40], fit.scores().iloc[40:]
    assert (on_it["upper"] == 1).mean() > 0.9
    assert on_it["efficient_probability"].mean() > 3 * off_it["efficient_probability"].mean()
    fewest, most = np.quantile(np.sum(fit.score_draws() == 1, axis=1), [0.025, 0.975])
    # Seven more firms lie so near the frontier that they can be taken to be on it.
    assert fewest <= (data["truth"] > 0.98).sum() and most >= 40
    assert fit.summary().loc["efficient_share", "upper"] > 1 / 3


@pytest.mark.slow
def test_the_former_model_has_no_efficient_firms(fit_table):
    fit = fit_table(exactly_efficient=False, noise_by_size=False, draws=50, warmup=100)
    assert (fit.scores()["efficient_probability"] == 0).all()
    assert not {"efficient_share", "noise_by_size"} & set(fit.summary().index)


@pytest.mark.slow
def test_what_is_known_of_the_noise_is_kept_and_used(fit_table, tmp_path):
    data = firms(lambda _: 0.03)
    free, fixed, ranged = (fit_table(data, noise_sd=given) for given in (None, 0.03, [0.02, 0.05]))
    assert np.median(widths(fixed)) < np.median(widths(free))
    np.testing.assert_allclose(fixed.summary().loc["noise", ["lower", "upper"]].astype(float), 0.03)
    assert (
        0.02
        < ranged.summary().loc["noise", "lower"]
        < ranged.summary().loc["noise", "upper"]
        < 0.05
    )
    ranged.save(tmp_path / "fit.nc")
    assert "with noise of 0.02 to 0.05" in qbf.load(tmp_path / "fit.nc").describe()


def test_no_noise_is_a_sharp_frontier(fit_table, sharp):
    pd.testing.assert_frame_equal(fit_table(noise_sd=0).scores(), sharp.scores())


@pytest.mark.parametrize(
    "given", [5, -0.1, (0.08, 0.02), "0.05", True, np.nan, (0.1, 0.2, 0.3), ()]
)
def test_a_noise_that_makes_no_sense_is_refused(fit_table, given):
    with pytest.raises(qbf.InputError, match="standard deviation in logs"):
        fit_table(noise_sd=given)


def test_exact_data_have_no_noise(fit_table):
    with pytest.raises(qbf.InputError, match="Drop it, or drop noise_sd"):
        fit_table(noise=False, noise_sd=0.05)


@pytest.fixture(scope="module")
def sensitivity(fit_table):
    data = firms(lambda _: 0.1)
    return data, fit_table(data).noise_sensitivity()


@pytest.mark.slow
def test_more_assumed_noise_raises_scores_and_takes_verdicts_away(sensitivity, fit_table):
    data, table = sensitivity
    assert table.index.tolist() == np.repeat(data["name"], 8).tolist()
    by_noise = table.groupby("noise_sd")
    spread = np.log(data["output"] / (data["capital"] * data["labour"]) ** 0.4).std()
    assert list(by_noise.groups)[::7] == [0, pytest.approx(spread, rel=0.1)]
    assert by_noise["score"].mean().is_monotonic_increasing
    clear = by_noise["verdict"].agg(lambda found: found.isin(["better", "worse"]).mean())
    assert clear.iloc[0] > 0.5 > 0.05 > clear.iloc[-1]
    noise = list(by_noise.groups)[3]
    alone = fit_table(data, noise_sd=noise).scores()
    assert by_noise.get_group(noise)["score"].equals(alone["score"])


@pytest.mark.slow
def test_a_verdict_holds_up_to_its_turning_point(sensitivity):
    for _, own in sensitivity[1].query("verdict != ''").groupby(level=0):
        changed = own["noise_sd"][own["verdict"] != own["verdict"].iloc[0]]
        if changed.empty:
            assert own["turns_at"].isna().all()
        else:
            assert (
                own["noise_sd"][own["noise_sd"] < changed.min()].max() - 1e-12
                <= own["turns_at"].iloc[0]
                <= changed.min() + 1e-12
            )


def test_a_turning_point_lies_between_the_fits_that_can_be_trusted():
    leads = np.array([[6, -9], [np.nan, np.nan], [-2, -9], [1, -9]])
    assert turning_point(np.array([0, 0.1, 0.2, 0.3]), leads) == pytest.approx(0.15)


@pytest.mark.slow
def test_the_sensitivity_is_drawn_for_whole_units(sensitivity, tmp_path):
    table = sensitivity[1]
    figure = qbf.plot_noise_sensitivity(table.loc[[3, 4]], tmp_path / "noise.svg")
    assert sum(len(lines.get_segments()) for lines in figure.axes[0].collections) == 2 * 14
    for wrong in (table.iloc[:-1], table.drop(columns="verdict")):
        with pytest.raises(qbf.InputError, match="noise"):
            qbf.plot_noise_sensitivity(wrong)
