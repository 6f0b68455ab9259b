"""Negative values, and sizes that defeat floating point."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import qbf_jax as qbf
from qbf_jax import InputError

pytestmark = pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")

RNG = np.random.default_rng(4)
X, Y = RNG.uniform(1, 9, (2, 30, 2))
SIDES = ["input", "output"]


def shifted(orientation):
    return (X, Y - [5, 0]) if orientation == "input" else (X - [5, 0], Y)


def test_a_loss_gets_the_score_of_the_textbook_program():
    x, y = shifted("input")
    fit = qbf.fit_dea(x, y, "input")
    for unit, score in enumerate(fit.scores()["score"]):
        rows = np.block([[-x[unit, :, None], x.T], [np.zeros((2, 1)), -y.T]])
        best = linprog(np.eye(31)[0], rows, [0, 0, *-y[unit]], [1 - np.eye(31)[0]], [1])
        assert score == pytest.approx(best.fun)
    assert "negative_values" in [finding.kind for finding in fit.findings]
    assert fit.scores()["scale_efficiency"].isna().all()
    weights = fit.weights().to_numpy()
    assert (np.c_[-x, y, np.ones(30)] @ weights.T).max() < 1e-9
    np.testing.assert_allclose((np.c_[y, np.ones(30)] * weights[:, 2:]).sum(1), fit.scores().score)


@pytest.mark.parametrize("returns", ["vrs", "fdh"])
@pytest.mark.parametrize("orientation", SIDES)
def test_a_shift_of_the_fixed_side_moves_only_its_targets(orientation, returns, tmp_path):
    plain = qbf.fit_dea(X, Y, orientation, returns=returns)
    qbf.fit_dea(*shifted(orientation), orientation, returns=returns).save(tmp_path / "a.nc")
    moved = qbf.load(tmp_path / "a.nc")
    for found in (moved.scores(), moved.predict(*shifted(orientation))):
        np.testing.assert_allclose(found["score"], plain.scores()["score"])
    shift = np.hstack(shifted(orientation))[0] - np.hstack([X, Y])[0]
    np.testing.assert_allclose(
        moved.targets() - plain.targets(), [[*shift, 0, 0, 0, 0]] * 30, atol=1e-9
    )


@pytest.mark.parametrize("orientation", SIDES)
def test_partial_frontiers_and_the_index_ignore_such_a_shift(orientation):
    panel = {"id": np.arange(30) // 2, "period": np.arange(30) % 2, "returns": "vrs"}
    for function, options in ((qbf.partial_efficiency, {}), (qbf.malmquist, panel)):
        found, expected = (
            function(*d, orientation, **options) for d in (shifted(orientation), (X, Y))
        )
        pd.testing.assert_frame_equal(found, expected)


def test_the_least_input_for_a_loss():
    fit = qbf.fit_dea([2, 4, 9], [-3, 1, 5], "input")
    np.testing.assert_allclose(fit.frontier([-9, -1, 3])["estimate"], [2, 3, 6.5])


@pytest.mark.parametrize(
    ("function", "orientation", "options", "reason"),
    [
        ("fit_dea", "output", {}, "a ratio of outputs"),
        *(
            ("fit_dea", "input", {"returns": r}, "scale units from zero")
            for r in ("crs", "drs", "irs")
        ),
        ("fit_sfa", "input", {}, "takes its logarithm"),
    ],
)
def test_a_refusal_gives_the_true_reason(function, orientation, options, reason):
    with pytest.raises(
        InputError, match=f"{reason}.*input orientation, can score true negative outputs"
    ):
        getattr(qbf, function)(*shifted("input"), orientation, **options)


def test_no_program_without_a_zero_is_unbounded():
    scores = qbf.fit_dea([200, 7e9, 7e8], [[8e7, 6e5], [6e11, 5], [5, 3e6]], returns="crs").scores()
    # The first unit leads in both outputs for each unit of input.
    np.testing.assert_allclose(scores["score"], [1, (6e11 / 7e9) / 4e5, (3e6 / 7e8) / 3e3])
