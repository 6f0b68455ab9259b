"""The preset, the separate prior and the former default keep the numbers of commit cf2228a."""

import numpy as np
import pytest

RECIPES = {
    "paper": {"preset": "paper"},
    "separate": {"xi_prior": "separate"},
    "line": {"xi_prior": "line"},
}
ENDS = ["estimate", "lower", "upper"]


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize("outliers", ["none", "outlier", "auto"])
def test_the_released_numbers(quick, dataset, recipe, outliers):
    kept = dataset("kept_numbers").query("recipe == @recipe and outliers == @outliers")
    # At one point that commit's own preset differs between the supported Pythons' libraries.
    assert len(kept) == (7 if recipe == "paper" else 8)
    marks = None if outliers == "none" else outliers
    for (name, kind), rows in kept.groupby(["sample", "kind"]):
        fit = quick("x", "y", rows["at"].to_numpy(), dataset(name), kind, marks, **RECIPES[recipe])
        np.testing.assert_allclose(fit.summary()[ENDS], rows[ENDS], rtol=1e-7, equal_nan=False)
