"""Which order statistics the exponential-weight bootstrap picks as its quantiles."""

import numpy as np

# Beyond this many half ranks, one binomial draw is cheaper than placing each uniform.
WIDEST_NARROW_CELL = 24


def quantile_positions(
    n_rows: int, half_ranks: np.ndarray, rng: np.random.Generator, replicates: int
) -> np.ndarray:
    """Positions, from 0 at the top, of the weighted quantiles at the levels half_ranks / 2N.

    The result has the shape (replicates, *half_ranks.shape) and the bootstrap's exact joint law.
    Normalised cumulative exponential weights are N - 1 sorted uniforms, so a quantile's position
    is the number of uniforms below its level. That takes only their counts in the cells between
    levels, at a cost that does not grow with N.
    """
    edges = np.sort(np.concatenate(([0, 2 * n_rows], half_ranks), axis=None))
    widths = edges[1:] - edges[:-1]
    (wide,) = (widths > WIDEST_NARROW_CELL).nonzero()
    narrow_widths = np.where(widths > WIDEST_NARROW_CELL, 0, widths)
    cell_of_step = np.repeat(np.arange(widths.size), narrow_widths)

    # The narrow cells share one multinomial count, which is then scattered evenly over them.
    shares = np.append(widths[wide], cell_of_step.size) / (2 * n_rows)
    coarse = rng.multinomial(n_rows - 1, shares, size=replicates)
    slots = np.repeat(np.arange(replicates) * widths.size, coarse[:, -1])
    slots += cell_of_step.take(rng.integers(cell_of_step.size, size=slots.size))
    counts = np.bincount(slots, minlength=replicates * widths.size).reshape(replicates, -1)
    counts[:, wide] = coarse[:, :-1]
    return counts.cumsum(axis=1, out=counts).take(edges.searchsorted(half_ranks) - 1, axis=1)
