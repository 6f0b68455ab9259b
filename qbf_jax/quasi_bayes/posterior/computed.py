"""A posterior once it is computed: what the samplers make, and the results read."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

# A sampler's record by ArviZ's names, as arrays that broadcast to (points, chains, draws).
Statistics = Mapping[str, np.ndarray]


class Tabulation(NamedTuple):
    """Quadrature tables by point, NaN where there is none."""

    box: np.ndarray  # (points, axis, end)
    a_density: np.ndarray  # (points, nodes)
    b_density: np.ndarray
    joint: np.ndarray  # (points, a nodes, b nodes); empty where it was not asked for
    prior_moments: np.ndarray  # (points, 2)


class Draws(NamedTuple):
    """Arrays of shape (points, chains, draws), in the user's units."""

    frontier: np.ndarray
    xi: np.ndarray
    diverging: np.ndarray
