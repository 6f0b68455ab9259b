import numpy as np
import pytest
from scipy import stats

import qbf_jax as qbf
from qbf_jax.chains.arviz_bridge import import_arviz

AT = [1.5, 3.0]


@pytest.mark.parametrize("level", [0.5, 0.99])
def test_quadrature_draws_agree_with_the_summary(quick, firms, level):
    fit = quick("x", "y", AT, firms, draws=20_000)
    table, draws = fit.summary(level), fit.draws()
    for values, ends in (
        (draws.frontier, ["lower", "upper"]),
        (draws.xi, ["xi_lower", "xi_upper"]),
    ):
        below = (values.reshape(2, 1, -1) < table[ends].to_numpy()[..., None]).mean(axis=2)
        tail = (1 - level) / 2
        error = np.sqrt(tail * (1 - tail) / values[0].size)
        np.testing.assert_allclose(below, [[tail, 1 - tail]] * 2, atol=5 * error)


def test_quadrature_draws_have_the_dependence_of_chains(quick, firms):
    tabulated, chains = (
        quick("x", "y", 3, firms, sampler=s, draws=10_000).draws() for s in ("quadrature", "nuts")
    )
    first, second = (
        stats.spearmanr(d.frontier.ravel(), d.xi.ravel())[0] for d in (tabulated, chains)
    )
    assert first == pytest.approx(second, abs=0.03)


def test_arviz_sees_labelled_points_and_the_same_diagnostics(quick, firms):
    fit, arviz = quick("x", "y", AT, firms, sampler="nuts"), import_arviz()
    data, table = fit.to_arviz(), fit.summary()
    assert float(data.posterior["frontier"].sel(point=3.0).median()) == pytest.approx(
        table["estimate"][1]
    )
    ess = arviz.ess(data)
    np.testing.assert_allclose(
        np.minimum(ess["frontier"], ess["xi"]), table["ess_bulk"], equal_nan=False
    )
    assert "frontier[1.5]" in arviz.summary(data).index


def test_users_names_neither_collide_nor_become_markup(quick, firms):
    fit = quick("xi", "<b>y</b>", AT, firms.set_axis(["xi", "<b>y</b>"], axis=1))
    assert fit.summary()["at_xi"].tolist() == AT
    assert "&lt;b&gt;y" in fit._repr_html_()
    assert "<b>y</b> given xi: 1,500 rows" in repr(fit)


def test_a_percentage_is_not_a_level(quick, firms):
    with pytest.raises(qbf.InputError, match="between 0 and 1"):
        quick("x", "y", AT, firms).summary(95)


@pytest.mark.parametrize(
    ("measure", "combine"), [("difference", np.subtract), ("ratio", np.divide)]
)
def test_contrasts_match_paired_draws(quick, firms, measure, combine):
    data = firms.assign(group=np.resize([1, 2], len(firms)))
    data["y"] *= data["group"]
    fit = quick("x", "y", [0.01, 3], data, by="group", draws=150_000)
    table, draws = fit.contrast(2, 1, measure), fit.draws().frontier
    expected = np.quantile(combine(draws[3], draws[1]), [0.025, 0.5, 0.975])
    found = table[["lower", "estimate", "upper"]].iloc[1]
    np.testing.assert_allclose(found, expected, atol=0.01 * np.ptp(expected), equal_nan=False)
    assert table["status"].tolist() == ["too_few_rows", "ok"]
    with pytest.raises(qbf.InputError, match="no group 3"):
        fit.contrast(3, 1)


def test_nuts_records_what_arviz_checks(quick, firms):
    fit = quick("x", "y", [0.001, *AT], firms, sampler="nuts", draws=10_000)
    data = fit.to_arviz()
    found = data.sample_stats.sel(point=AT)
    # The energy less the potential is kinetic, which averages 1/2 for each of two coordinates.
    kinetic = (found["point_energy"] + found["point_lp"]).mean(["chain", "draw"])
    np.testing.assert_allclose(kinetic, 1, atol=0.07)
    assert float((found["energy"] + found["lp"]).mean()) == pytest.approx(2, abs=0.1)
    assert set(np.unique(found["tree_depth"])) <= {1, 2, 3}
    assert ((found["step_size"] > 0.3) & (found["step_size"] < 1.5)).all()
    assert found["point_diverging"].sum() == fit.summary()["divergences"][1:].sum(skipna=False)
    bfmi = import_arviz().bfmi(data)
    assert (np.asarray(bfmi if isinstance(bfmi, np.ndarray) else bfmi["energy"]) > 0.5).all()


def test_only_nuts_has_divergences(quick, firms):
    fit = quick("x", "y", AT, firms, sampler="mh")
    assert fit.summary()["divergences"].isna().all()
    assert set(fit.to_arviz().sample_stats.data_vars) == {"lp", "point_lp"}


@pytest.mark.parametrize("by", [None, np.resize(["a", "b"], 1500)])
def test_arviz_summarises_repeated_points(quick, firms, by):
    data = quick("x", "y", [3, 2, 3], firms, by=by).to_arviz()
    names = import_arviz().summary(data, var_names="frontier", kind="stats").index
    groups = [""] if by is None else ["a: ", "b: "]
    assert list(names) == [f"frontier[{g}{at}]" for g in groups for at in ("3", "2", "3 (2)")]
