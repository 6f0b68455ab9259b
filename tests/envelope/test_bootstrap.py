"""The bootstrap of the scores, and the double bootstrap of what drives them."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import qbf_jax as qbf
from qbf_jax import InputError
from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.problem.program import Program, silent
from qbf_jax.envelope.resampling.bootstrap import distances_again
from qbf_jax.envelope.resampling.truncated import fit_truncated

pytestmark = pytest.mark.usefixtures("caveats_ignored")
X, Y = ["x1", "x2", "x3"], ["y1", "y2"]


def test_the_corrected_scores_are_those_of_r(dataset):
    fit = qbf.fit_dea(X, Y, "input", data=dataset("peers/plants"), returns="crs")
    found, plain = fit.bootstrap(500), fit.scores()["score"]
    np.testing.assert_allclose(
        found["score"], dataset("peers/plants_dea")["bootstrap_crs"], atol=0.03
    )
    np.testing.assert_allclose(found["score"] + found["bias"], plain)
    assert (
        (found["lower"] < found["score"])
        & (found["score"] < found["upper"])
        & (found["upper"] <= plain)
    ).all()


def test_the_seed_alone_settles_the_result(dataset):
    table = dataset("peers/plants")
    found, reversed_, other = (
        qbf.fit_dea(X, Y, data=rows).bootstrap(30, seed).sort_index()
        for rows, seed in ((table, 0), (table[::-1], 0), (table, 1))
    )
    pd.testing.assert_frame_equal(found, reversed_)
    assert not np.allclose(found["score"], other["score"])


@pytest.mark.parametrize(("orientation", "returns"), [("input", "vrs"), ("output", "crs")])
def test_many_frontiers_at_once_are_each_a_plain_fit(orientation, returns):
    rng = np.random.default_rng(0)
    rows, moves = rng.integers([1, 0, 1, 0], 9, (20, 4)).astype(float), rng.uniform(1, 2, (3, 20))
    x, y = np.hsplit(rows, 2)
    program = Program.of(qbf.fit_dea(x, y, orientation).sample, DeaOptions(returns=returns))
    for found, own in zip(
        distances_again(program, rows, moves, rows, silent), moves[..., None], strict=True
    ):
        pseudo = (x * own, y) if orientation == "input" else (x, y / own)
        plain = qbf.fit_dea(x, y, orientation, returns=returns, reference=pseudo)
        np.testing.assert_allclose(1 / found, plain.scores()["score"])


def test_nothing_is_resampled_without_inefficient_rows_or_a_ray():
    assert set(qbf.fit_dea([1, 2, 3], [1, 2, 3]).bootstrap(20)["status"]) == {"too_few_rows"}
    with pytest.raises(InputError, match="radial measure"):
        qbf.fit_dea([1, 2, 3], [1, 2, 2], measure="slacks").bootstrap()


def test_the_truncated_regression_is_the_likelihoods_maximum():
    rng = np.random.default_rng(0)
    columns = np.c_[np.ones(300), rng.normal(size=300)]
    means = columns @ [0.1, 0.3]
    values = stats.truncnorm.rvs(-means / 0.4, np.inf, means, 0.4, (2, 300), random_state=rng)
    found = fit_truncated(columns, values)

    def loss(point, seen):
        means, sigma = columns @ point[:2], np.exp(point[2])
        return -stats.truncnorm.logpdf(seen, -means / sigma, np.inf, means, sigma).sum()

    for slopes, sigma, seen in zip(found.slopes, found.sigma, values, strict=True):
        best = optimize.minimize(loss, [0, 0, -1], (seen,)).x
        np.testing.assert_allclose([*slopes, np.log(sigma)], best, atol=1e-4)
    means, drawn = columns @ found.slopes[0], found.draw(rng, columns, 20)
    chances = stats.truncnorm.cdf(drawn, -means / found.sigma[0], np.inf, means, found.sigma[0])
    assert stats.kstest(chances.ravel(), "uniform").pvalue > 0.01
    assert fit_truncated(columns, rng.lognormal(0, 2, (1, 300))).is_limit[0]


def test_the_double_bootstrap_finds_what_the_true_scores_would_show():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(1, 40, (200, 3)), columns=["x", "age", "idle"])
    means = 0.02 * table["age"].to_numpy()
    excess = stats.truncnorm.rvs(-means / 0.25, np.inf, means, 0.25, random_state=rng)
    fit = qbf.fit_dea(
        "x", "y", data=table.assign(y=table["x"] ** 0.5 / (1 + excess)), drivers=["age", "idle"]
    )
    found = fit.summary(replications=200).loc[["driver[age]", "driver[idle]"]]
    known = fit_truncated(np.c_[np.ones(200), table[["age", "idle"]]], excess[None]).slopes[0, 1:]
    assert ((found["lower"] < known) & (known < found["upper"])).all()
    of_least_squares = 2 * 1.96 * 0.25 / table["age"].std() / 200**0.5
    assert ((found["upper"] - found["lower"]) / of_least_squares).between(0.5, 2).all()
