import numpy as np
import pytest
from scipy import integrate, stats

from qbf_jax import Tails
from qbf_jax.quasi_bayes.result.tail_tests import examine_tails, marginal_log_likelihood

SAMPLES = 400


def pareto_tails(xi, k0=2, k_max=40, samples=SAMPLES):
    values = stats.genpareto(xi).rvs((samples, 200), random_state=0)
    facts = 1, np.inf, 2, 200, 0, k0, k_max, 5, k_max, 1, "ok"
    return Tails(-np.sort(-values)[:, :k_max], *(np.full(samples, fact) for fact in facts))


def within_chance(found, share):
    return abs(np.mean(found) - share) < 4 * np.sqrt(share * (1 - share) / SAMPLES)


@pytest.mark.parametrize(("xi", "k0"), [(-0.6, 3), (0.3, 1)])
def test_the_likelihood_is_scipys_law_with_the_scale_integrated_out(xi, k0):
    read = pareto_tails(xi, samples=1).scores[0, k0 - 1 :]
    heights, tried = (read[:-1] - read[-1]) / (read[0] - read[-1]), np.array([-1.2, -0.4, 0, 0.5])

    def by_brute_force(index):
        least = max(-index, 0)
        above = np.geomspace(1e-12, 1e3, 4000)
        law = stats.genpareto(index, scale=(least + above)[:, None])
        terms = law.logpdf(heights).sum(axis=1) + (k0 - 1) * law.logsf(1)[:, 0]
        return np.log(integrate.trapezoid(np.exp(terms) * above / (least + above), np.log(above)))

    gaps = marginal_log_likelihood(heights, k0, tried) - list(map(by_brute_force, tried))
    assert np.ptp(gaps) < 0.01


@pytest.mark.parametrize("xi", [-1, -0.4, 0])
def test_the_interval_and_the_tests_keep_their_levels(xi):
    found = examine_tails(pareto_tails(xi), 0.9)
    assert within_chance((found.xi_lower <= xi) & (xi <= found.xi_upper), 0.9)
    assert within_chance(found.p_fit < 0.1, 0.1)
    np.testing.assert_array_equal(found.p_endless < 0.05, found.xi_upper < 0)
    np.testing.assert_array_equal(found.p_finite < 0.05, found.xi_lower > 0)


def test_the_tests_have_power():
    assert np.mean(examine_tails(pareto_tails(0.6, samples=50), 0.95).p_finite < 0.05) > 0.5
    split = pareto_tails(-0.5, samples=50)
    split.scores[:, :12] += 0.5
    assert np.mean(examine_tails(split, 0.95).p_fit < 0.05) > 0.8


def test_diagnostics_ignore_the_prior_the_units_and_the_side(quick, firms):
    at = np.array([0.01, 2, 5])
    table = quick("x", "y", at, firms).diagnostics()
    assert table["status"].tolist() == ["too_few_rows", "ok", "ok"]
    assert table.iloc[0, 1:9].isna().all()
    mirrored = quick(9 - 3 * firms["y"], -firms["x"], -at, kind="cost", xi_prior=-0.2).diagnostics()
    np.testing.assert_allclose(mirrored.iloc[1:, 1:9], table.iloc[1:, 1:9], atol=1e-6)
    assert quick("x", "y", 3, firms, k_max=8).diagnostics()["status"][0] == "too_few_rows"


@pytest.mark.parametrize("preset", [None, "paper"])
def test_the_plot_of_xi_passes_through_the_table(quick, firms, preset, tmp_path):
    fit = quick("x", "y", [2, 5], firms, outliers=[3], by=np.arange(1500) % 2, preset=preset)
    row = fit.diagnostics().iloc[2]
    ranks, xi = fit.plot_xi(tmp_path / "xi.png", rows=2).axes[0].lines[1].get_data()
    assert xi[ranks == row["k_max"]] == pytest.approx([row["xi"]])
    assert ranks.min() < row["k_max"] < ranks.max()
