"""Peers and weights are not unique, so they are held to feasibility and duality."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import qbf_jax as qbf
from qbf_jax.envelope.solvers import convex
from qbf_jax.envelope.solvers.linear import Answer

pytestmark = pytest.mark.usefixtures("caveats_ignored")
ORIENTATIONS = st.sampled_from(["input", "output"])
CONVEX = st.sampled_from(["vrs", "crs", "drs", "irs"])
WEIGHT_SUMS = {"vrs": (1, 1), "fdh": (1, 1), "crs": (0, 1e30), "drs": (0, 1), "irs": (1, 1e30)}
CLOSE = 1e-7


@st.composite
def tables(draw, kinds=("plain", "ties", "zeros", "collinear", "sizes")):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    inputs = draw(st.integers(1, 3))
    shape = draw(st.integers(1, 20)), inputs + draw(st.integers(1, 3))
    kind = draw(st.sampled_from(kinds))
    table = rng.uniform(1, 9, shape)
    if kind in ("ties", "zeros"):
        table = rng.integers(kind == "ties", 4, shape).astype(float)
        table[:, 0] += ~table[:, :inputs].any(axis=1)
    elif kind == "collinear":
        table[:, 0], table[:, -1] = 3, 2 * table[:, -2]
    elif kind == "sizes":
        table *= 10 ** rng.uniform(0, 6, (shape[0], 1))
    return table[:, :inputs], table[:, inputs:]


def weights_sum(returns, count):
    """As rows of A and b in A w <= b."""
    signs = {"vrs": [1, -1], "crs": [], "drs": [1], "irs": [-1]}[returns]
    return np.outer(signs, np.ones(count)), signs


def by_linprog(x, y, own_x, own_y, orientation, returns):
    sums, limits = weights_sum(returns, len(x))
    shrinks = orientation == "input"
    factor = np.concatenate([-own_x * shrinks, own_y * (not shrinks), np.zeros(len(sums))])
    found = linprog(
        np.append(1 if shrinks else -1, np.zeros(len(x))),
        np.column_stack([factor, np.vstack([x.T, -y.T, sums])]),
        np.concatenate([own_x * (not shrinks), -own_y * shrinks, limits]),
    )
    if not found.success or found.x[0] < 1e-9:
        return np.nan
    return found.x[0] if shrinks else 1 / found.x[0]


def assert_targets_are_mixes(fit, x, y, orientation):
    table, score = np.hstack([x, y]), fit.scores()["score"].to_numpy()[:, None]
    scored, peers = np.isfinite(score[:, 0]), fit.peers()
    mixes = np.zeros((len(x), len(x)))
    mixes[peers.index, peers["peer"]] = peers["weight"]
    targets, slacks = np.hsplit(fit.targets().to_numpy()[scored], 2)
    radial = np.hstack([x * score, y] if orientation == "input" else [x, y / score])[scored]
    signs = np.repeat([-1, 1], [x.shape[1], y.shape[1]])
    least, most = WEIGHT_SUMS[fit.returns]
    assert np.all(peers["weight"] > 0)
    assert np.all(slacks >= 0)
    assert np.all(
        (least - CLOSE <= mixes.sum(axis=1))[scored] & (mixes.sum(1) <= most + CLOSE)[scored]
    )
    np.testing.assert_allclose(mixes[scored] @ table, targets, CLOSE, equal_nan=False)
    np.testing.assert_allclose(radial, targets - signs * slacks, CLOSE, equal_nan=False)
    assert not (fit.super_efficiency and mixes.diagonal().any())


def assert_weights_bound_the_scores(fit, x, y, orientation):
    score = fit.scores()["score"].to_numpy()
    scored = np.flatnonzero(np.isfinite(score))
    v, u, intercept = np.hsplit(fit.weights().to_numpy()[scored], [x.shape[1], -1])
    costs, revenues = v @ x.T, u @ y.T
    profits = revenues + intercept - costs
    own, intercept = (np.arange(len(scored)), scored), intercept[:, 0]
    if fit.super_efficiency:
        profits[own] = 0
    assert np.all(v >= 0) and np.all(u >= 0)
    assert np.all(profits <= CLOSE * (costs + revenues))
    assert np.all(intercept <= 0) or fit.returns in ("vrs", "irs")
    assert np.all(intercept >= 0) or fit.returns in ("vrs", "drs")
    if orientation == "input":
        np.testing.assert_allclose(costs[own], 1, CLOSE)
        np.testing.assert_allclose(revenues[own] + intercept, score[scored], CLOSE)
    else:
        np.testing.assert_allclose(revenues[own], 1, CLOSE)
        np.testing.assert_allclose(costs[own] - intercept, 1 / score[scored], CLOSE)


@given(tables(), ORIENTATIONS, CONVEX, st.booleans(), st.integers(0, 100))
def test_peers_and_weights_prove_each_score(table, orientation, returns, apart, seed):
    rng = np.random.default_rng(seed)
    x, y = (side * 10.0 ** rng.integers(-9, 13, side.shape[1]) for side in table)
    fit = qbf.fit_dea(x, y, orientation, returns=returns, super_efficiency=apart)
    assert apart or fit.scores()["score"][y.any(axis=1)].between(0, 1, "right").all()
    assert_targets_are_mixes(fit, x, y, orientation)
    assert_weights_bound_the_scores(fit, x, y, orientation)


@settings(max_examples=40)
@given(tables(("plain", "ties", "zeros", "collinear")), ORIENTATIONS, CONVEX, st.booleans())
def test_linprog_finds_the_same_scores_and_no_more_slack(table, orientation, returns, apart):
    x, y = table
    fit = qbf.fit_dea(x, y, orientation, returns=returns, super_efficiency=apart)
    for unit, score in enumerate(fit.scores()["score"][:5]):
        kept = (np.arange(len(x)) != unit) | (not apart)
        expected = by_linprog(x[kept], y[kept], x[unit], y[unit], orientation, returns)
        np.testing.assert_allclose(score, expected, CLOSE)
        if np.isfinite(score):
            costs = np.hstack([x, -y])[kept]
            target = fit.targets().to_numpy()[unit, : costs.shape[1]]
            target = target * np.repeat([1, -1], [x.shape[1], y.shape[1]])
            sums, limits = weights_sum(returns, len(costs))
            best = linprog(costs.sum(axis=1), np.vstack([costs.T, sums]), np.append(target, limits))
            assert best.fun == pytest.approx(target.sum(), abs=1e-5)


@settings(max_examples=40)
@given(tables(), ORIENTATIONS, st.booleans())
def test_the_hull_by_brute_force(table, orientation, apart):
    x, y = table
    fit = qbf.fit_dea(x, y, orientation, returns="fdh", super_efficiency=apart)
    expected = np.full(len(x), np.nan)
    for i in range(len(x)):
        used, made, found = x[i] > 0, y[i] > 0, []
        for j in set(range(len(x))) - ({i} if apart else set()):
            if orientation == "input" and all(y[j] >= y[i]) and not x[j, ~used].any():
                found.append(max(x[j, used] / x[i, used]))
            if orientation == "output" and all(x[j] <= x[i]) and made.any() and y[j, made].all():
                found.append(max(y[i, made] / y[j, made]))
        expected[i] = min(found, default=np.nan)
    np.testing.assert_allclose(fit.scores()["score"], expected, 1e-12)
    assert_targets_are_mixes(fit, x, y, orientation)


@settings(max_examples=25)
@given(tables(), ORIENTATIONS, CONVEX)
def test_highs_alone_agrees_with_the_pivots(table, orientation, returns):
    together = qbf.fit_dea(*table, orientation, returns=returns)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(convex, "pivot", Answer.blank)
        alone = qbf.fit_dea(*table, orientation, returns=returns)
    np.testing.assert_allclose(alone.scores()["score"], together.scores()["score"], CLOSE)
    assert_targets_are_mixes(alone, *table, orientation)
    assert_weights_bound_the_scores(alone, *table, orientation)


@settings(max_examples=25)
@given(tables(("plain", "ties", "zeros")), ORIENTATIONS, CONVEX)
def test_targets_do_not_depend_on_the_order_of_the_rows(table, orientation, returns):
    x, y = table
    forward = qbf.fit_dea(x, y, orientation, returns=returns).targets()
    backward = qbf.fit_dea(x[::-1], y[::-1], orientation, returns=returns).targets()
    np.testing.assert_allclose(forward, backward[::-1], CLOSE)


@pytest.mark.parametrize("kind", ["sizes", "zeros"])
@pytest.mark.parametrize(
    ("orientation", "returns", "apart"),
    [("input", "vrs", True), ("output", "vrs", False), ("output", "crs", True)],
)
def test_sieving_a_large_table_loses_no_row_that_matters(kind, orientation, returns, apart):
    rng = np.random.default_rng(1)
    table = rng.uniform(1, 9, (900, 4)) * 10 ** rng.uniform(0, 6, (900, 1))
    if kind == "zeros":
        table = rng.integers([1, 0, 0, 0], 12, (900, 4)).astype(float)
    x, y = np.hsplit(table, 2)
    fit = qbf.fit_dea(x, y, orientation, returns=returns, super_efficiency=apart)
    assert fit.scores()["score"].notna().mean() > 0.97
    assert_targets_are_mixes(fit, x, y, orientation)
    assert_weights_bound_the_scores(fit, x, y, orientation)
