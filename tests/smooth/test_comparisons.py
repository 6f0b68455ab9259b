"""Relative scores and savings, against the simulated truth."""

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax import InputError
from qbf_jax.simulation.technologies import draw_panel

pytestmark = pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")


@pytest.fixture(scope="module")
def blurred(table, fit_table):
    """The fit of noisy data, and each unit's true output over the frontier."""
    data = table.assign(output=table.output * np.random.default_rng(5).lognormal(0, 0.2, 120))
    return fit_table(data, outliers=[0, 1]), (
        data.output / (data.capital * data.labour) ** 0.4
    ).to_numpy()


@pytest.mark.parametrize("benchmark", [0.5, 0.75])
def test_relative_scores_find_the_whole_distance_where_scores_cannot(blurred, benchmark):
    fit, distance = blurred
    found, truth = fit.relative(benchmark), distance / np.quantile(distance[2:], benchmark)
    assert ((found.lower <= truth) & (truth <= found.upper)).mean() > 0.9
    assert (found.score[2:] < 1).mean() == pytest.approx(benchmark, abs=0.03)
    better, worse = found.verdict == "better", found.verdict == "worse"
    assert better.equals(found.lower > 1) and worse.equals(found.upper < 1)
    assert (truth[better] > 1).all() and (truth[worse] < 1).all()
    assert found["rank"].isna().tolist() == [True] * 2 + [False] * 118
    spans = [(one.rank_upper - one.rank_lower).median() for one in (found, fit.scores())]
    assert spans[0] < spans[1] / 2


def test_the_warning_counts_what_each_table_can_tell(blurred):
    fit, _ = blurred
    (message,) = [one.message for one in fit.findings if one.kind == "level_on_prior"]
    usual = fit.relative().query("status == 'ok'")
    clear = (usual.verdict != "unclear").sum()
    assert (
        f"of {len(usual)} rows from the median. With noise included, {clear} clearly differ"
        in message
    )
    assert not fit.relative().note.str.contains("prior").any()
    assert "prior" in fit.savings(total=True).note.item()
    assert fit.savings().note[usual.index].str.contains("prior").all()


def test_what_could_be_added_is_the_gap_to_the_true_frontier(sharp, table):
    found, gap = sharp.savings(), (table.output / table.truth - table.output).to_numpy()[2:]
    assert found.iloc[:2, :2].isna().all(axis=None)
    np.testing.assert_allclose(found["expected[output]"][2:], gap, atol=0.3)
    assert (found["at_least[output]"][2:] <= gap).mean() > 0.8
    (total,) = sharp.savings(total=True).to_dict("records")
    assert (total["units"], total["actual[output]"]) == (118, pytest.approx(table.output[2:].sum()))
    assert total["expected[output]"] == pytest.approx(found["expected[output]"].sum())
    assert total["expected[output]"] == pytest.approx(gap.sum(), rel=0.1)
    assert found["at_least[output]"].sum() < total["at_least[output]"] < total["expected[output]"]


@pytest.mark.slow
def test_a_panel_of_costs_is_compared_and_summed_period_by_period(tmp_path):
    panel = draw_panel(np.random.default_rng(3), 16, 3, 0.7)
    options = {"id": "firm", "period": "year", "chains": 2, "draws": 40, "warmup": 100}
    fit = qbf.fit_smooth(["capital", "labour"], "output", "input", data=panel, **options)
    assert fit.relative()["rank"].groupby("year").max().tolist() == [16] * 3
    assert np.corrcoef(fit.relative().score, fit.scores().score)[0, 1] > 0.7
    saved = (1 - np.minimum(fit.score_draws(), 1)) * panel.labour.to_numpy()
    by_year = pd.DataFrame(saved.T).groupby(panel.year).sum().quantile(0.2, axis=1)
    np.testing.assert_allclose(fit.savings(0.8, total=True)["at_least[labour]"], by_year, rtol=1e-5)
    fit.save(tmp_path / "a.nc")
    pd.testing.assert_frame_equal(qbf.load(tmp_path / "a.nc").relative(), fit.relative())


@pytest.mark.parametrize(("verb", "value"), [("relative", 75), ("relative", True), ("savings", 1)])
def test_a_share_outside_its_range_is_refused(sharp, verb, value):
    with pytest.raises(InputError, match="must lie between 0 and 1"):
        getattr(sharp, verb)(value)
