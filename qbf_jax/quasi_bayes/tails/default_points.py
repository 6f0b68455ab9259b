"""The default points: a grid over the range where the frontier can be estimated."""

import numpy as np

from qbf_jax.quasi_bayes.options import Method
from qbf_jax.quasi_bayes.tails.ranks import choose_ranks
from qbf_jax.sample.peers import count_peers
from qbf_jax.sample.sample import Sample

_CURVE_POINTS = 25
_MESH_SIDE = 8
_CANDIDATE_LEVELS = 1001
_MESH_END = 990  # A coarse mesh has no points to spare for the largest 1% of firms.
_COMFORTABLE_ROWS = (30, 100)


def diagonal(sample: Sample) -> np.ndarray:
    """Points at which every column stands at the same quantile, from the least to the greatest."""
    ranks = np.linspace(0, len(sample) - 1, _CANDIDATE_LEVELS).round().astype(int)
    return sample.sorted_given.T[ranks]


def default_points(sample: Sample, method: Method) -> np.ndarray:
    """Points in the user's units: a line for one column, a mesh for two, else a diagonal."""
    columns = sample.given.shape[1]
    ladder = diagonal(sample)
    usable = _estimable(sample, ladder, method)
    # With nothing estimable, the most favourable point still reports why.
    first = np.argmax(usable) if usable.any() else len(ladder) - 1
    count = _MESH_SIDE if columns == 2 else _CURVE_POINTS
    last = max(first, _MESH_END) if columns == 2 else len(ladder) - 1
    by_rank = ladder[np.linspace(first, last, count).round().astype(int)]
    # Halfway between even steps and even ranks suits both uniform and skewed data.
    # The last point is left out of that, since one giant firm would stretch every step.
    points = by_rank.copy()
    points[:-1] = (by_rank[:-1] + np.linspace(by_rank[0], by_rank[-2], count - 1)) / 2
    if columns == 2:
        points = np.stack(np.meshgrid(*points.T), axis=-1).reshape(-1, 2)
    return np.unique(sample.sign * points, axis=0)


def _estimable(sample: Sample, points: np.ndarray, method: Method) -> np.ndarray:
    """Whether each point has enough rows in every group that has enough anywhere."""
    usable = []
    for _, group in sample.groups():
        n_rows = count_peers(group.given, points)
        n_marked = count_peers(group.given[group.marked], points)
        if not method.paper:
            n_rows, n_marked = n_rows - n_marked, np.zeros_like(n_marked)
        enough = choose_ranks(method, n_rows, n_marked + group.unidentified)[2]
        # One more marked peer can undo a point under the paper's rule: start after the last gap.
        enough = np.logical_and.accumulate(enough[::-1])[::-1]
        if enough.any():
            wanted = min(np.clip(len(group) // 10, *_COMFORTABLE_ROWS), n_rows.max())
            usable.append(enough & (n_rows >= wanted))
    return np.all(usable, axis=0) if usable else np.zeros(len(points), dtype=bool)
