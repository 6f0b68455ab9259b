import numpy as np
import pytest

import qbf_jax as qbf

ENDS = ["lower", "estimate", "upper"]


@pytest.mark.parametrize("preset", [None, "paper"])
def test_rank_variants_equal_fits_with_those_ranks(quick, firms, preset):
    table = qbf.sensitivity("x", "y", 3, firms, preset=preset)
    assert table.drop_duplicates(["k0", "k_max"]).shape[0] == 7
    for _, row in table[table["setting"] != "prior"].iterrows():
        alone = quick("x", "y", 3, firms, preset=preset, k0=row["k0"], k_max=row["k_max"]).summary()
        np.testing.assert_allclose(list(row[ENDS]), alone[ENDS].iloc[0])


def test_a_prior_of_thinner_tails_moves_the_frontier_out(firms):
    table = qbf.sensitivity("x", "y", data=firms).pivot(
        index="x", columns="variant", values="estimate"
    )
    assert len(table) == 3
    assert (np.diff(table[["rho near 1.33", "as fitted", "rho near 3"]], axis=1) > 0).all()
