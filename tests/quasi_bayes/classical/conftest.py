import numpy as np
import pytest


@pytest.fixture(params=range(10))
def npbr(request, dataset):
    """One row of R's npbr output, and the effective sample it was computed from."""
    row = dataset("npbr").iloc[request.param]
    inputs, outputs = dataset(row["data"]).to_numpy(float).T[:2]
    top = np.sort(outputs[inputs <= row["x"]])[::-1]
    assert top.size == row["n_effective"]
    return row, top


@pytest.fixture(scope="session")
def draw():
    """Draw a descending sample whose end point is 2 and whose index is `rho`."""

    def sample(size, seed=0, rho=2.0):
        return np.sort(2 - np.random.default_rng(seed).random(size) ** (1 / rho))[::-1]

    return sample


@pytest.fixture(scope="session")
def awkward(draw):
    """Samples that are tiny, tied, equally spaced, of either sign, or have wild extremes."""
    samples = []
    for size in [*range(14), 48, 49, 64, 200]:
        smooth = draw(size, seed=size)
        samples += [smooth, smooth.round(1), smooth - 1.5, -smooth[::-1], np.zeros(size)]
        samples += [np.ones(size), np.arange(size, 0.0, -1), np.minimum(smooth, 1.2)]
        samples += [np.r_[1e12, smooth], np.r_[smooth, -1e12]]
    return samples
