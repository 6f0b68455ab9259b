import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import qbf_jax as qbf
from qbf_jax.chains.arviz_bridge import import_arviz
from tests.monte_carlo import assert_alike, score_errors


def warned(fit, words):
    return any(words in warning for warning in fit.warnings)


def holds(table, truth, stem=""):
    return (table[f"{stem}lower"].to_numpy() <= truth) & (truth <= table[f"{stem}upper"].to_numpy())


# Over seeds, the sharp fit's median width is 0.113, with a standard deviation of 0.005.
@pytest.mark.parametrize(("name", "widest"), [("sharp", 0.14), ("noisy", 0.2)])
def test_scores_and_ranks_cover_the_truth(name, widest, table, request):
    fit = request.getfixturevalue(name)
    scores, truth = fit.scores().iloc[2:], table["truth"].iloc[2:]
    assert holds(scores, truth.to_numpy()).mean() > 0.88
    assert holds(scores, 2 + truth.rank(ascending=False).to_numpy(), "rank_").mean() > 0.88
    assert np.median(scores["upper"] - scores["lower"]) < widest
    assert (scores["status"] == "ok").all()


def test_outliers_are_found_named_and_scored_beyond_one(sharp):
    scores = sharp.scores().iloc[:2]
    assert (scores["outlier_probability"] > 0.9).all()
    assert (scores["status"] == "outlier").all()
    assert (scores["score"] > 1.3).all()
    assert len(sharp.warnings) == 1
    assert warned(sharp, "firm 0, firm 1")


def test_a_marked_row_shapes_nothing(table, fit_table):
    """The model would set the gross error aside unasked, but not the many mild ones."""
    is_marked = table.index % 3 == 0
    factors = np.select([table.index == 0, is_marked], [1000, 1.3], 1)
    wrong = table.assign(output=table["output"] * factors)
    fits = [fit_table(data, outliers=is_marked) for data in (table, wrong)]
    assert fits[0].posterior.terms.scale == pytest.approx(fits[1].posterior.terms.scale)
    first, second = (fit.scores()["score"] for fit in fits)
    errors = np.hypot(score_errors(fits[0]), score_errors(fits[1]) / factors)
    np.testing.assert_array_less(np.abs(first - second / factors), 5 * errors)


def test_no_unit_outscores_one_that_dominates_it(noisy, table):
    merits = (table[["capital", "labour", "output"]] * [-1, -1, 1]).to_numpy()
    better, worse = np.nonzero(np.all(merits[:, None] >= merits, axis=2))
    score = noisy.scores()["score"].to_numpy()
    assert np.all(score[better] >= score[worse])


def test_order_and_units_do_not_matter(noisy, table, fit_table):
    scores = noisy.scores()
    shuffled = fit_table(table.sample(frac=1, random_state=0)).scores().loc[scores.index]
    assert_frame_equal(shuffled[["score", "lower", "upper"]], scores[["score", "lower", "upper"]])
    rescaled = table.assign(capital=table["capital"] * 1e12, output=table["output"] / 1e9)
    other = fit_table(rescaled, x=("labour", "capital"))
    assert_alike(other.scores()["score"], scores["score"], other, noisy)


def test_the_frontier_and_its_elasticities(sharp):
    at = np.array([[2, 2], [5, 3], [7, 8], [50, 5], [0, 3]])
    found = sharp.frontier(at)
    np.testing.assert_allclose(found["estimate"][:3], at[:3].prod(axis=1) ** 0.4, rtol=0.06)
    assert ["extrapolated" in note for note in found["note"]] == [False] * 3 + [True, False]
    assert found["status"].iloc[-1] == "non_positive"
    summary = sharp.summary().loc[["elasticity[capital]", "elasticity[labour]", "returns_to_scale"]]
    np.testing.assert_allclose(summary["estimate"], [0.4, 0.4, 0.8], atol=0.06)
    assert sharp.elasticities()["returns_to_scale"].median() == pytest.approx(0.8, abs=0.06)


def test_the_input_orientation_gives_a_cost_frontier(table, fit_table):
    costs = table.assign(cost=table["labour"] ** 1.25 / table["truth"]).iloc[2:]
    fit = fit_table(costs, ["cost"], "labour", orientation="input", noise=False)
    np.testing.assert_allclose(fit.frontier([3, 6])["estimate"], [3**1.25, 6**1.25], rtol=0.05)
    assert fit.summary().loc["returns_to_scale", "estimate"] == pytest.approx(0.8, abs=0.05)


def test_constant_returns_hold_exactly(fit_table):
    fit = fit_table(returns="crs")
    small, large = fit.frontier([[2, 3], [6, 9]])["estimate"]
    assert large == pytest.approx(3 * small)
    assert fit.summary().loc["returns_to_scale", "upper"] == pytest.approx(1, abs=1e-4)


def test_new_units_score_as_the_same_ones_did_in_the_fit(noisy, table):
    predicted = noisy.predict(table, id="name")
    assert_alike(predicted["score"], noisy.scores()["score"], noisy, noisy)
    assert "extrapolated" in noisy.predict([[50, 5]], [5.0])["note"].iloc[0]
    with pytest.raises(qbf.InputError, match="same columns"):
        noisy.predict([1.0], [5.0])


def test_the_chance_that_one_unit_beats_another(noisy, table):
    best, worst = table["name"][[table["truth"].idxmax(), table["truth"].idxmin()]]
    assert noisy.probability_better(best, worst) > 0.99
    chances = noisy.compare()
    np.testing.assert_allclose(chances + chances.T, 1)
    with pytest.raises(qbf.InputError, match="Did you mean"):
        noisy.probability_better("firm1", best)


def test_a_fit_comes_back_whole(noisy, tmp_path):
    noisy.save(tmp_path / "fit.nc")
    for again in (qbf.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(noisy))):
        assert repr(again) == repr(noisy)
        for method in ("scores", "summary", "frontier", "elasticities"):
            assert_frame_equal(getattr(again, method)(), getattr(noisy, method)())


@pytest.mark.filterwarnings("ignore:.*Pareto:UserWarning")
def test_arviz_reads_the_draws(noisy, table):
    data, arviz = noisy.to_arviz(), import_arviz()
    assert np.isfinite(arviz.loo(data, pointwise=True).pareto_k).all()
    assert len(arviz.summary(data, var_names=["rho", "noise"])) == 2
    observed = data.observed_data["log_size"].values
    np.testing.assert_allclose(observed, np.log(table["output"] / table["output"].median()))
    below = np.mean(data.posterior_predictive["log_size"].values < observed, axis=(0, 1))
    np.testing.assert_allclose(np.quantile(below, [0.25, 0.75]), [0.25, 0.75], atol=0.08)


def test_noise_is_reported_by_both_models(table, fit_table):
    noise = np.exp(np.random.default_rng(1).normal(0, 0.25, len(table)))
    blurred = table.assign(output=table["output"] * noise).iloc[2:]
    assert warned(fit_table(blurred, noise=False), "found no clear edge")
    fit = fit_table(blurred)
    assert warned(fit, "rests on the prior")
    assert fit.scores()["note"].str.contains("rests on the prior").all()


def test_a_short_run_is_not_called_converged(fit_table):
    fit = fit_table(draws=20, warmup=20)
    assert warned(fit, "did not converge")
    assert (fit.scores()["status"] == "not_converged").all()


def test_awkward_rows_and_columns_are_named(table, fit_table):
    awkward = table.iloc[2:20].assign(capital=3.0)
    awkward.loc[5, "output"] = 0
    fit = fit_table(awkward)
    assert warned(fit, "17 rows are too few")
    assert warned(fit, "capital: constant")
    assert fit.scores().loc["firm 5", "status"] == "zero_denominator"
    assert fit.scores()["score"].isna().sum() == 1
    assert np.isnan(fit.summary().loc["elasticity[capital]", "estimate"])


def test_plots_are_written(noisy, tmp_path):
    for name in ("plot", "plot_frontier", "plot_residuals"):
        getattr(noisy, name)(tmp_path / f"{name}.svg")
        assert "</svg>" in (tmp_path / f"{name}.svg").read_text()


@pytest.mark.parametrize(
    ("shape", "options", "words"),
    [
        ((50_001, 1), {}, "limit is 50,000 rows"),
        ((99, 20), {}, "limit is 20 inputs and outputs"),
        ((6, 3), {}, "Too few rows"),
        ((50, 1), {"noise": "no"}, "True or False"),
        ((50, 1), {"lasting": "noise"}, "'unknown', 'inefficiency'"),
        ((50, 1), {"returns": "drs"}, "'vrs', 'crs'"),
        ((50, 1), {"outliers": 2}, "finds outliers itself"),
    ],
)
def test_bad_requests_are_refused(shape, options, words):
    x = np.random.default_rng(0).uniform(1, 2, shape)
    with pytest.raises(qbf.InputError, match=words):
        qbf.fit_smooth(x, pd.Series(x.sum(axis=1) ** 0.5), **options)


@pytest.mark.slow
def test_thousands_of_exact_rows_do_not_outrun_the_soft_edge(fit_table):
    rng = np.random.default_rng(0)
    x, truth = rng.uniform(1, 9, 3000), rng.uniform(size=3000)
    data = {"x": x, "output": np.sqrt(x) * truth}
    scores = fit_table(data, ["x"], id=None, noise=False, draws=100, warmup=200).scores()
    assert holds(scores, truth).mean() > 0.9
    assert np.median(scores["upper"] - scores["lower"]) < 0.01
