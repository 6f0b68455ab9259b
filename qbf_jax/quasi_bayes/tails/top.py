"""The best values among each point's peers."""

from typing import NamedTuple

import numpy as np

from qbf_jax.sample.peers import first_peer, first_peers, spans
from qbf_jax.sample.sample import Sample

_DENSE_CELLS = 2**18
_DENSE_ROWS = 3000
_CLEAR_LEAD = 1e-9
_THINNING = 16
_CHUNK_POINTS = 2048


class _Rays(NamedTuple):
    points: np.ndarray
    own: np.ndarray
    divisors: np.ndarray


def top_values(
    sample: Sample,
    kept: np.ndarray,
    points: np.ndarray,
    width: int,
    own_rows: np.ndarray | None = None,
    divisors: np.ndarray | None = None,
) -> np.ndarray:
    """Shape (points, width), descending and padded with NaN, from the rows `kept`.

    `own_rows` names a row to leave out at each point. With positive `divisors`, of shape
    (points, measured columns), a row's value is its least ratio to them.
    """
    own = np.full(len(points), -1) if own_rows is None else own_rows
    if len(sample.measured_names) > 1:
        assert divisors is not None
        return _top_ratios(sample, kept, _Rays(points, own, divisors), width)
    top = _top_of_one_column(sample, kept, points, own, width)
    return top if divisors is None else top / divisors


def rows_ahead(
    sample: Sample, points: np.ndarray, levels: np.ndarray, divisors: np.ndarray | None = None
) -> np.ndarray:
    """The label of the best unmarked peer whose value exceeds each point's level, or None.

    With several measured columns it is, among those that do, the best in the first column.
    """
    order, given = ranked_rows(sample, np.flatnonzero(~sample.marked))
    least = np.nan_to_num(levels + _CLEAR_LEAD * np.abs(levels), nan=np.inf)[:, None]
    with np.errstate(over="ignore"):
        least = least if divisors is None else least * divisors
    if least.shape[1] == 1:
        found = first_peer(given, points)
        found[np.append(sample.measured[order, 0], -np.inf)[found] < least[:, 0]] = -1
    else:
        merits = np.hstack([given, -sample.measured[order]])
        found = first_peer(merits, np.hstack([points, -least]))
    rows, place = np.unique(order[found[found >= 0]], return_inverse=True)
    labels = np.full(len(points), None, dtype=object)
    labels[found >= 0] = np.array([str(label) for label in sample.index[rows]], dtype=object)[place]
    return labels


def ranked_rows(sample: Sample, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows `kept`, best first, and their given values."""
    order = sample.best_first
    given = sample.once("ranked", lambda: sample.given.take(order, axis=0))
    if len(kept) == len(sample):
        return order, given
    is_kept = np.zeros(len(sample), dtype=bool)
    is_kept[kept] = True
    places = np.flatnonzero(is_kept[order])
    return order[places], given.take(places, axis=0)


def _top_of_one_column(
    sample: Sample, kept: np.ndarray, points: np.ndarray, own: np.ndarray, width: int
) -> np.ndarray:
    (order, given), measured = ranked_rows(sample, kept), sample.measured[:, 0]
    if np.all(own < 0):
        return np.append(measured[order], np.nan)[first_peers(given, points, width)]
    rows = np.append(order, -1)[first_peers(given, points, width + 1)]
    past_own = np.logical_or.accumulate(rows[:, :-1] == own[:, None], axis=1)
    return np.append(measured, np.nan)[np.where(past_own, rows[:, 1:], rows[:, :-1])]


def _top_ratios(sample: Sample, kept: np.ndarray, rays: _Rays, width: int) -> np.ndarray:
    """With several measured columns the order of the rows differs from point to point.

    The rows whose ratio reaches a threshold are the peers of one point among the given and
    measured columns together, and peers are found fast. A thinned sample suggests the threshold.
    """
    if len(kept) <= _DENSE_ROWS:
        return _among_all_rows(sample, kept, rays, width)
    given, measured, (points, own, divisors) = sample.given, sample.measured, rays
    rank = 3 * width // (2 * _THINNING) + 5
    least = _top_ratios(sample, kept[::_THINNING], rays, rank)[:, -1]
    least = np.where(np.isnan(least), -np.inf, least)
    merits, room = np.hstack([given[kept], -measured[kept]]), 3 * _THINNING * rank
    limits = np.hstack([points, -least[:, None] * divisors])
    value_columns = np.vstack([measured, np.full(measured.shape[1], -np.inf)]).T.copy()
    top, doubtful = np.empty((len(points), width)), np.empty(len(points), dtype=bool)
    for chunk in spans(len(points), _CHUNK_POINTS):
        found = first_peers(merits, limits[chunk], room)
        rows = np.append(kept, -1)[found[:, : (found >= 0).any(axis=0).sum() + 1]]
        ratios = np.where(rows == own[chunk, None], -np.inf, np.inf)
        for values, divisor in zip(value_columns, divisors[chunk].T, strict=True):
            np.minimum(ratios, values[rows] / divisor[:, None], out=ratios)
        top[chunk] = _best(ratios, width)
        too_high = np.isfinite(least[chunk]) & ~(top[chunk, -1] > least[chunk])
        doubtful[chunk] = too_high | (found[:, -1] >= 0)
    top[doubtful] = _among_all_rows(sample, kept, _Rays(*(part[doubtful] for part in rays)), width)
    return top


def _among_all_rows(sample: Sample, kept: np.ndarray, rays: _Rays, width: int) -> np.ndarray:
    points, own, divisors = rays
    top, step = np.empty((len(points), width)), _DENSE_CELLS // max(len(kept), 1)
    given_columns, value_columns = sample.given[kept].T.copy(), sample.measured[kept].T.copy()
    for chunk in spans(len(points), step):
        is_peer = kept != own[chunk, None]
        for values, limits in zip(given_columns, points[chunk].T, strict=True):
            is_peer &= values <= limits[:, None]
        ratios = np.where(is_peer, np.inf, -np.inf)
        for values, divisor in zip(value_columns, divisors[chunk].T, strict=True):
            np.minimum(ratios, values / divisor[:, None], out=ratios)
        top[chunk] = _best(ratios, width)
    return top


def _best(ratios: np.ndarray, width: int) -> np.ndarray:
    """The greatest of each row, descending, with NaN for -inf and for those that are lacking."""
    # Most entries are -inf, and among so many ties a sort is faster than a partition.
    ratios.sort(axis=1)
    best = ratios[:, : -width - 1 : -1]
    top = np.full((len(ratios), width), np.nan)
    top[:, : best.shape[1]] = np.where(best > -np.inf, best, np.nan)
    return top


def spread_ties(top: np.ndarray) -> np.ndarray:
    """Spread each run of equal values evenly over the interval that rounds to it.

    `top` is (points, ranks), descending and padded with NaN. The rounding step is taken to be
    the smallest gap between distinct values. Rows with no ties come back unchanged.
    """
    gaps = np.full(top.shape, np.nan)
    np.subtract(top[:, :-1], top[:, 1:], out=gaps[:, :-1])
    # In the flattened table, a run starts where values begin to equal the next, and ends likewise.
    changes = np.flatnonzero(np.diff((gaps == 0).ravel(), prepend=False))
    starts, lengths = changes[::2], changes[1::2] - changes[::2] + 1
    place = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    cells = np.repeat(starts, lengths) + place
    step = np.min(gaps, axis=1, where=gaps > 0, initial=np.inf)
    step = np.where(np.isfinite(step), step, 0)[cells // top.shape[1]]
    spread = top.copy()
    spread.ravel()[cells] += step * (0.5 - (place + 0.5) / np.repeat(lengths, lengths))
    return spread
