"""The three solvers of the linear program against each other, and the proofs that judge them."""

import numpy as np
import pytest

import qbf_jax as qbf
from qbf_jax.envelope.solvers import convex
from qbf_jax.envelope.solvers.exact import solve_exactly
from qbf_jax.envelope.solvers.highs import Solver
from qbf_jax.envelope.solvers.linear import Answer, Goal, Linear, certify, proves_infeasible
from qbf_jax.envelope.solvers.pivots import pivot

pytestmark = pytest.mark.usefixtures("caveats_ignored")
SETTINGS = [
    {"orientation": "input"},
    {"orientation": "output"},
    {"orientation": "both", "measure": "directional"},
    {"orientation": "both", "measure": "slacks"},
    {"orientation": "input", "prices": [1, 3]},
]


def shrinking_inputs(rows, units, inputs):
    """The input orientation with variable returns. The last entry sums the weights."""
    signs = np.repeat([1.0, -1, 1], [inputs, rows.shape[1] - inputs - 1, 1])
    moves, is_sum = np.arange(len(signs)) < inputs, np.arange(len(signs)) == len(signs) - 1
    goal = Goal(np.ones((len(units), 1)), -1.0 * moves[None], signs * ~moves, is_sum, signs, 1)
    nobody = np.full((len(units), 1), -1)
    return Linear(goal, rows[None], np.zeros(len(units), int), nobody, signs * units)


def test_the_certificate_accepts_the_pivots_and_refuses_false_claims():
    rows = np.c_[np.random.default_rng(0).uniform(1, 9, (60, 4)), np.ones(60)]
    whole, half = shrinking_inputs(rows, rows, 2), shrinking_inputs(rows[:30], rows, 2)

    def proved(claim):
        return np.isfinite(certify(whole, claim).cost)

    with np.errstate(all="ignore"):
        right, partial = pivot(whole), pivot(half)
    assert proved(right).all()
    for field, factor in (
        ("weights", 0.999),
        ("amounts", 0.999),
        ("amounts", 1.001),
        ("multipliers", 1.001),
    ):
        assert not proved(right._replace(**{field: getattr(right, field) * factor})).any()
    worse = partial.amounts[:, 0] > right.amounts[:, 0] + 1e-6
    assert worse.any()
    assert not proved(partial)[worse].any()


def test_infeasibility_is_believed_only_with_a_proof():
    def proves(output, most):
        unit = np.array([[5.0, output, 1]])
        linear = shrinking_inputs(np.array([[1.0, 2, 1], [3, 4, 1]]), unit, 1)
        return proves_infeasible(linear, np.array([0.0, output, most]))

    assert proves(output=6, most=4)
    assert not proves(output=3, most=4)
    assert not proves(output=6, most=3)


@pytest.mark.slow
@pytest.mark.parametrize("returns", ["crs", "vrs", "drs", "irs"])
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_fractions_and_floats_agree_at_any_range_of_sizes(settings, returns):
    rng = np.random.default_rng(1)
    for decades in (1, 12, 12):
        x, y = np.round(10 ** rng.uniform(0, decades, (2, 9, 2)))

        def scores(x=x, y=y):
            fit = qbf.fit_dea(x, y, returns=returns, super_efficiency=True, **settings)
            return fit.scores().filter(["score", "economic", "status"])

        found = scores()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(convex, "pivot", Answer.blank)
            patch.setattr(Solver, "solve", lambda _, linear: solve_exactly(linear))
            exact = scores()
        assert found.pop("status").tolist() == exact.pop("status").tolist()
        np.testing.assert_allclose(found, exact, rtol=1e-6, atol=1e-13)
