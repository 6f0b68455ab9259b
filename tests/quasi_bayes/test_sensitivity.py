import numpy as np
import pytest

import qbf_jax as qbf

ENDS = ["lower", "estimate", "upper"]


@pytest.mark.parametrize("preset", [None, "paper"])
def test_rank_variants_equal_fits_with_those_ranks(quick, firms, preset):
    options = {"preset": preset, "xi_prior": None if preset else "separate"}
    table = qbf.sensitivity("x", "y", 3, firms, **options)
    assert table.drop_duplicates(["k0", "k_max"]).shape[0] == 7
    for _, row in table[~table["setting"].isin(["prior", "bounds"])].iterrows():
        alone = quick("x", "y", 3, firms, k0=row["k0"], k_max=row["k_max"], **options).summary()
        np.testing.assert_allclose(list(row[ENDS]), alone[ENDS].iloc[0], equal_nan=False)


def test_a_prior_of_thinner_tails_moves_the_frontier_out(firms):
    table = qbf.sensitivity("x", "y", data=firms).pivot(
        index="x", columns="variant", values="estimate"
    )
    assert len(table) == 3
    assert (np.diff(table[["rho near 1.33", "separate", "rho near 3"]], axis=1) > 0).all()


def test_bound_variants_equal_fits_with_those_bounds(quick, firms):
    table = qbf.sensitivity("x", "y", 3, firms, xi_bounds=(-1, -0.4)).query("setting == 'bounds'")
    assert table["variant"].tolist() == ["xi up to -0.2", "xi up to -0.01", "xi down to -2"]
    for row, bounds in enumerate([(-1, -0.2), (-1, -0.01), (-2, -0.4)]):
        alone = quick("x", "y", 3, firms, xi_bounds=bounds).summary()
        np.testing.assert_allclose(table[ENDS].iloc[row], alone[ENDS].iloc[0], equal_nan=False)
