"""The best scores among each point's peers."""

import numpy as np

from qbf_jax.sample.peers import first_peers
from qbf_jax.sample.sample import Sample

_DENSE_CELLS = 2**21


def top_scores(
    sample: Sample,
    kept: np.ndarray,
    points: np.ndarray,
    width: int,
    own_rows: np.ndarray | None = None,
    divisors: np.ndarray | None = None,
) -> np.ndarray:
    """Shape (points, width), descending and padded with NaN, from the rows `kept`.

    `own_rows` names a row to leave out at each point. With positive `divisors`, of shape
    (points, score columns), a row's score is its least ratio to them.
    """
    conditions, scores = sample.conditions, sample.scores
    own = np.full(len(points), -1) if own_rows is None else own_rows
    if scores.shape[1] > 1:
        assert divisors is not None
        return _top_ratios(conditions, scores, kept, points, own, width, divisors)
    top = _top_values(conditions, scores[:, 0], kept, points, own, width)
    return top if divisors is None else top / divisors


def _top_values(
    conditions: np.ndarray,
    scores: np.ndarray,
    kept: np.ndarray,
    points: np.ndarray,
    own: np.ndarray,
    width: int,
) -> np.ndarray:
    order = kept[np.argsort(-scores[kept])]
    rows = np.append(order, -1)[first_peers(conditions[order], points, width + 1)]
    past_own = np.logical_or.accumulate(rows[:, :-1] == own[:, None], axis=1)
    return np.append(scores, np.nan)[np.where(past_own, rows[:, 1:], rows[:, :-1])]


def _top_ratios(
    conditions: np.ndarray,
    scores: np.ndarray,
    kept: np.ndarray,
    points: np.ndarray,
    own: np.ndarray,
    width: int,
    divisors: np.ndarray,
) -> np.ndarray:
    """With several score columns the order of the rows differs from point to point."""
    top = np.full((len(points), width), np.nan)
    if len(kept) == 0:
        return top
    taken, step = min(width, len(kept)), max(1, _DENSE_CELLS // len(kept))
    condition_columns, score_columns = conditions[kept].T.copy(), scores[kept].T.copy()
    for start in range(0, len(points), step):
        chunk = slice(start, start + step)
        is_peer = kept != own[chunk, None]
        for values, limits in zip(condition_columns, points[chunk].T, strict=True):
            is_peer &= values <= limits[:, None]
        ratios = np.where(is_peer, np.inf, -np.inf)
        for values, divisor in zip(score_columns, divisors[chunk].T, strict=True):
            np.minimum(ratios, values / divisor[:, None], out=ratios)
        ratios.partition(-taken, axis=1)
        best = np.sort(ratios[:, -taken:], axis=1)[:, ::-1]
        top[chunk, :taken] = np.where(best > -np.inf, best, np.nan)
    return top
