"""The default points: a grid over the range where the frontier can be estimated."""

from itertools import product
from typing import Any

import numpy as np

from qbf_jax.quasi_bayes.options import Method
from qbf_jax.quasi_bayes.tails.ranks import choose_ranks
from qbf_jax.sample.peers import count_peers
from qbf_jax.sample.sample import Sample

_CURVE_POINTS = 25
_MESH_SIDE = 8
_CANDIDATE_LEVELS = 1001
_SLICE_POINTS = 12
_HELD_AT, _USUAL_END = (600, 900), 990  # among those levels
_NEAR = 0.1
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
    if columns == 2:
        sides = [_spaced(side[:, None], first, _MESH_SIDE) for side in ladder.T]
        points = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
    else:
        points = _spaced(ladder, first, _CURVE_POINTS)
    return np.unique(sample.sign * points, axis=0)


def slice_points(sample: Sample, method: Method) -> np.ndarray:
    """Along each column in turn, with the others at two quantiles, where there are enough peers."""
    ladder, slices = diagonal(sample), []
    for column, held in product(range(ladder.shape[1]), _HELD_AT):
        path = np.tile(ladder[held], (len(ladder), 1))
        # Past the largest firm that the held columns admit, the frontier could only stay flat.
        admitted = np.delete(sample.given <= ladder[held], column, axis=1).all(axis=1)
        if not admitted.any():
            continue
        path[:, column] = np.quantile(sample.given[admitted, column], np.linspace(0, 1, len(path)))
        if (usable := _estimable(sample, path, method)).any():
            slices.append(_spaced(path, np.argmax(usable), _SLICE_POINTS))
    return np.unique(sample.sign * np.vstack(slices or [ladder[-1:]]), axis=0)


def _spaced(ladder: np.ndarray, first: Any, count: int) -> np.ndarray:
    """On the ladder. No step spans over twice its share of the firms, or of the mean range."""
    end = max(first, _USUAL_END)
    # The largest 1% of firms may be giants, of whom their peers say nothing.
    is_near = ladder[-1] - ladder[end] <= _NEAR * (ladder[end] - ladder[first])
    ladder = ladder[first : None if is_near.all() else end + 1]
    shares = (ladder - ladder[0]) / np.maximum(np.ptp(ladder, axis=0), 1e-300)
    way = np.linspace(0, 1, len(ladder)) + shares.sum(axis=1) / max(shares[-1].sum(), 1)
    steps = np.linspace(0, way[-1], count)
    return np.column_stack([np.interp(steps, way, column) for column in ladder.T])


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
