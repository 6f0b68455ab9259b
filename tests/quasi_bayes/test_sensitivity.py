import numpy as np
import pytest

import qbf_jax as qbf

ENDS = ["lower", "estimate", "upper"]


@pytest.mark.parametrize("preset", [None, "paper"])
def test_rank_variants_equal_fits_with_those_ranks(quick, firms, preset):
    options = {"preset": preset, "xi_prior": None if preset else "separate"}
    table = qbf.sensitivity("x", "y", 3, firms, **options)
    assert table.drop_duplicates(["k0", "k_max"]).shape[0] == 7
    for _, row in table[table["setting"] != "prior"].iterrows():
        alone = quick("x", "y", 3, firms, k0=row["k0"], k_max=row["k_max"], **options).summary()
        np.testing.assert_allclose(list(row[ENDS]), alone[ENDS].iloc[0], equal_nan=False)


def test_a_prior_of_thinner_tails_moves_the_frontier_out(firms):
    table = qbf.sensitivity("x", "y", data=firms).pivot(
        index="x", columns="variant", values="estimate"
    )
    assert len(table) == 3
    assert (np.diff(table[["rho near 1.33", "separate", "rho near 3"]], axis=1) > 0).all()
