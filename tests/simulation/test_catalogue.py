import numpy as np
import pytest

from qbf_jax.simulation import DESIGNS, PAPER_DESIGNS


@pytest.mark.parametrize("design", DESIGNS.values(), ids=list(DESIGNS))
def test_the_stated_frontier_is_the_edge_of_the_data(design):
    x, y, outlier = design.draw(100_000)
    given, values = (x, y) if design.kind == "production" else (y, x)
    sign = 1 if design.kind == "production" else -1
    shares = (values / design.frontier(given))[~outlier] ** sign
    assert 0.97 < shares.max() < (1.005 if design.digits else 1 + 1e-12)


@pytest.mark.parametrize(
    "design", [d for d in DESIGNS.values() if d.rho and not d.digits], ids=lambda d: d.name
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
