"""The curve at given points: its draws, its intervals and its band. None of them ever falls."""

import numpy as np
from scipy.spatial import KDTree

from qbf_jax.quasi_bayes.joint.result.curves import CurveDraws
from qbf_jax.quasi_bayes.joint.terms import CHUNK_ROWS, Terms
from qbf_jax.sample.peers import first_peers, spans
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.draws import sorted_quantiles
from qbf_jax.scores.table import central
from qbf_jax.threads import in_threads, one_blas_thread

_MOST_BAND_POINTS, _CELL_POINTS = 1000, 4096


@one_blas_thread()
def ends_at(
    terms: Terms, curve: CurveDraws, places: Sample, level: float, simultaneous: bool
) -> np.ndarray:
    """Shape (3, places): the leads' median, lower end and upper end."""

    def ends_of(part: slice) -> np.ndarray:
        found = curve.leads(terms.at(places, part))
        found.sort(axis=1)
        return sorted_quantiles(found, central(level))

    ends = np.hstack(in_threads(ends_of, spans(len(places), CHUNK_ROWS)))
    known = np.flatnonzero(np.isfinite(ends[0]))
    if not (simultaneous and len(known)):
        return ends
    # The sup-t band: each interval is stretched alike, until enough whole draws lie within.
    known = known[np.lexsort(places.given[known].T)]
    some = np.unique(known[np.linspace(0, len(known) - 1, _MOST_BAND_POINTS).astype(int)])
    middle, lower, upper = ends[:, some, None]
    off = curve.leads(terms.at(places, some)) - middle
    stretch = np.abs(off) / np.maximum(np.where(off > 0, upper - middle, middle - lower), 1e-12)
    return ends[0] + max(np.quantile(stretch.max(axis=0), level), 1) * (ends - ends[0])


def never_falling(places: Sample, values: np.ndarray, is_beyond: np.ndarray) -> np.ndarray:
    """Each row of `values` becomes the mean of its upper and its lower increasing envelope.

    Places are compared within one context. Those beyond the data give way to the others.
    """
    context = places.context.values[:, np.ptp(places.context.values, axis=0) > 0]
    points, values = np.hstack([places.given, context, -context]), values.copy()
    known = np.isfinite(values[0])
    within, beyond = np.flatnonzero(known & ~is_beyond), np.flatnonzero(known & is_beyond)
    for own in filter(len, (within, beyond)):
        values[:, own] = np.mean(_envelopes(points, values, own, own), axis=0)
    if len(within) and len(beyond):
        raised, lowered = _envelopes(points, values, within, beyond)
        values[:, beyond] = np.where(raised > values[:, beyond], raised, lowered)
    return values


def _envelopes(
    points: np.ndarray, values: np.ndarray, peers: np.ndarray, asked: np.ndarray
) -> list[np.ndarray]:
    return [sign * _raised(sign * points, sign * values, peers, asked) for sign in (1, -1)]


def _raised(
    points: np.ndarray, values: np.ndarray, peers: np.ndarray, asked: np.ndarray
) -> np.ndarray:
    """Each row of `values` at the asked points, or its greatest at their peers if that is more."""
    if points.shape[1] == 1:
        order = peers[np.argsort(points[peers, 0])]
        running = np.maximum.accumulate(values[:, order], axis=1)
        count = np.searchsorted(points[order, 0], points[asked, 0], side="right")
        return np.maximum(values[:, asked], np.where(count > 0, running[:, count - 1], -np.inf))
    columns, found = np.ascontiguousarray(points[peers].T), values.copy()

    def raise_cell(cell: np.ndarray) -> None:
        """Few peers lie both under a cell's corner and above its least value."""
        under = peers[np.all(columns <= points[cell].max(axis=0)[:, None], axis=0)]
        for own, raised in zip(values, found, strict=True):
            rivals = under[own[under] > own[cell].min()]
            rivals = rivals[np.argsort(-own[rivals])]
            first = first_peers(points[rivals], points[cell], 1)[:, 0]
            raised[cell] = np.maximum(own[cell], np.append(own[rivals], -np.inf)[first])

    in_threads(raise_cell, [asked[cell] for cell in _cells(points[asked])])
    return found[:, asked]


def _cells(points: np.ndarray) -> list[np.ndarray]:
    """The points' positions, in groups of neighbours."""
    tree = KDTree(points.argsort(axis=0).argsort(axis=0), leafsize=_CELL_POINTS)
    return np.array_split(tree.indices, 1 << (len(points) // _CELL_POINTS).bit_length())
