import numpy as np
import pytest

from qbf_jax.simulation import DESIGNS, PAPER_DESIGNS, WRONG_ROW_DESIGNS

# The designs with wrong rows draw their other rows from these.
BASIC = {name: design for name, design in DESIGNS.items() if name not in WRONG_ROW_DESIGNS}


@pytest.mark.parametrize("design", BASIC.values(), ids=list(BASIC))
def test_the_stated_frontier_is_the_edge_of_the_data(design):
    x, y, outlier = design.draw(100_000)
    given, values = (x, y) if design.kind == "production" else (y, x)
    sign = 1 if design.kind == "production" else -1
    shares = (values / design.frontier(given))[~outlier] ** sign
    assert 0.97 < shares.max() < (1.005 if design.digits else 1 + 1e-12)


@pytest.mark.parametrize(
    "design", [d for d in BASIC.values() if d.rho and not d.digits], ids=lambda d: d.name
)
def test_the_stated_rho_is_the_shortfalls_exponent_plus_the_inputs(design):
    shortfalls = np.sort(1 - design.efficiency(np.random.default_rng(0), 400_000))
    # Halving a small shortfall divides its probability by 2 to the exponent.
    exponent = np.log2(8000 / np.searchsorted(shortfalls, shortfalls[8000] / 2))
    assert exponent + design.at.shape[1] == pytest.approx(design.rho, abs=0.3)


def test_the_papers_designs_put_one_three_and_four_outliers_before_its_points():
    assert len(PAPER_DESIGNS) == 15
    for design in PAPER_DESIGNS.values():
        x, _, outlier = design.draw(10)
        assert [np.sum(x[outlier] <= point) for point in design.points] == [1, 3, 4]


@pytest.mark.parametrize("design", WRONG_ROW_DESIGNS.values(), ids=list(WRONG_ROW_DESIGNS))
def test_wrong_rows_lie_beyond_the_frontier_and_are_peers_of_one_point(design):
    x, y, wrong = design.draw(10)
    sign, given, values = (1, x, y) if design.kind == "production" else (-1, y, x)
    factors = (values / design.frontier(given))[wrong] ** sign
    assert np.all((factors > 1.199) & (factors < 100.001))
    places = given[wrong].reshape(wrong.sum(), 1, -1)
    counts = np.all(sign * places <= sign * design.at, axis=2).sum(axis=0)
    assert counts[::sign].tolist() == [0, 0, wrong.sum()]
