"""Which rows are comparable with which points, without ever holding rows x points.

A row is a peer of a point when none of its given values exceeds the point's. Peers are found for
a block of rows and a chunk of points at a time, as bit sets: 64 rows to a machine word.
"""

from collections.abc import Iterator

import numpy as np

from qbf_jax.threads import in_threads

_BLOCK_ROWS = 4096
_CHUNK_POINTS = 4096
_ROW_WORD = np.arange(_BLOCK_ROWS) // 64
_ROW_BIT = np.uint64(1) << (np.arange(_BLOCK_ROWS, dtype=np.uint64) % np.uint64(64))


class _SortedPoints:
    def __init__(self, points: np.ndarray) -> None:
        order = np.argsort(points.T, axis=1)
        self.values = np.take_along_axis(points.T, order, axis=1)
        self.places = np.argsort(order, axis=1)

    def peer_bits(self, block: np.ndarray) -> np.ndarray:
        """Shape (words, points): bit b of word w says that row 64 w + b is the point's peer."""
        n_rows, n_points = len(block), self.values.shape[1]
        words = -(-n_rows // 64)
        bits = np.full((words, n_points), ~np.uint64(0))
        for column, values, places in zip(block.T, self.values, self.places, strict=True):
            # A row joins at the first point that reaches it, and stays for all later ones.
            joins = np.zeros(words * (n_points + 1), dtype=np.uint64)
            slots = _ROW_WORD[:n_rows] * (n_points + 1) + np.searchsorted(values, column)
            np.add.at(joins, slots, _ROW_BIT[:n_rows])
            bits &= np.cumsum(joins.reshape(words, -1), axis=1).take(places, axis=1)
        return bits


def spans(length: int, step: int) -> list[slice]:
    step = max(step, 1)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def count_peers(given: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The number of peers of each point."""
    if given.shape[1] == 1:
        return np.searchsorted(np.sort(given[:, 0]), points[:, 0], side="right")
    counts = np.zeros(len(points), dtype=np.intp)
    for chunk in spans(len(points), _CHUNK_POINTS):
        sorted_points = _SortedPoints(points[chunk])
        for block in spans(len(given), _BLOCK_ROWS):
            bits = sorted_points.peer_bits(given[block])
            counts[chunk] += np.bitwise_count(bits).sum(axis=0, dtype=np.intp)
    return counts


def count_peers_up_to(given: np.ndarray, points: np.ndarray, enough: float) -> np.ndarray:
    """The same, but a count may stop once it reaches `enough`, which most points soon do."""
    done = _BLOCK_ROWS if enough < len(given) else len(given)
    counts = count_peers(given[:done], points)
    while done < len(given) and (short := counts < enough).any():
        counts[short] += count_peers(given[done : 2 * done], points[short])
        done *= 2
    return counts


def first_peer(given: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The position of each point's first peer, or -1."""
    if given.shape[1] > 1:
        return first_peers(given, points, 1)[:, 0]
    found = np.searchsorted(-np.minimum.accumulate(given[:, 0]), -points[:, 0])
    return np.where(found < len(given), found, -1)


def first_peers(given: np.ndarray, points: np.ndarray, width: int) -> np.ndarray:
    """The positions of each point's first `width` peers, in row order, padded with -1."""
    rows = np.empty((len(points), width), dtype=np.intp)

    def fill(chunk: slice) -> None:
        rows[chunk] = _first_peers_of_chunk(given, points[chunk], width)

    in_threads(fill, spans(len(points), _CHUNK_POINTS // 2))
    return rows


def _first_peers_of_chunk(given: np.ndarray, points: np.ndarray, width: int) -> np.ndarray:
    # Peers are listed a whole word at a time, so each list has room to run over by one word.
    rows = np.full((len(points), width + 64), -1, dtype=np.intp)
    found = np.zeros(len(points), dtype=np.intp)
    waiting, sorted_points = np.arange(len(points)), _SortedPoints(points)
    for block in spans(len(given), _BLOCK_ROWS):
        bits = sorted_points.peer_bits(given[block])
        is_live = (found[waiting] < width) & bits.any(axis=0)
        live, bits = waiting[is_live], bits.T[is_live]
        counts = np.bitwise_count(bits).astype(np.intp)
        before = found[live, None] + np.cumsum(counts, axis=1) - counts
        point, word = np.nonzero((counts > 0) & (before < width))
        starts = live[point] * rows.shape[1] + before[point, word]
        _list_bits(rows.reshape(-1), starts, bits[point, word], block.start + 64 * word)
        found[live] += counts.sum(axis=1)
        unfinished = waiting[found[waiting] < width]
        if len(unfinished) == 0:
            break
        if len(unfinished) < 0.8 * len(waiting):
            waiting, sorted_points = unfinished, _SortedPoints(points[unfinished])
    return rows[:, :width]


def _list_bits(
    lists: np.ndarray, starts: np.ndarray, words: np.ndarray, first_rows: np.ndarray
) -> None:
    """Write the rows that each word's set bits stand for into `lists`, from its start onwards."""
    sizes = np.bitwise_count(words).astype(np.intp)
    unpacked = np.unpackbits(words.astype("<u8").view(np.uint8), bitorder="little")
    rows = np.flatnonzero(unpacked.view(bool))
    rows += np.repeat(first_rows - 64 * np.arange(len(words)), sizes)
    slots = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
    slots += np.arange(len(slots))
    lists[slots] = rows


def leading_rows(given: np.ndarray, depth: int) -> np.ndarray:
    """The rows that have fewer than `depth` peers before them in row order.

    No other row is among the first `depth` peers of any point. A row with that many earlier
    peers also has that many among the leading ones, so only those need to be kept.
    """
    leaders = np.empty(0, dtype=np.intp)
    # Short first blocks find the leaders that rule out most of the next ones cheaply.
    cuts = [_BLOCK_ROWS // 16, *range(_BLOCK_ROWS // 4, len(given), _BLOCK_ROWS)]
    for rows in np.split(np.arange(len(given)), cuts):
        earlier = count_peers(given[leaders], given[rows])
        rows, earlier = rows[earlier < depth], earlier[earlier < depth]
        if len(rows):
            own = given[rows]
            bits = _SortedPoints(own).peer_bits(own)
            word, bit = _ROW_WORD[: len(rows)], _ROW_BIT[: len(rows)]
            earlier += np.bitwise_count(bits[word, np.arange(len(rows))] & (bit - np.uint64(1)))
            bits[np.arange(len(bits))[:, None] >= word] = 0
            earlier += np.bitwise_count(bits).sum(axis=0, dtype=np.intp)
            leaders = np.concatenate([leaders, rows[earlier < depth]])
    return leaders


def peer_values(
    given: np.ndarray, measured: np.ndarray, points: np.ndarray
) -> Iterator[np.ndarray]:
    """Each point's whole effective sample, in descending order, one point at a time."""
    order = np.argsort(-measured)
    columns, ranked = np.ascontiguousarray(given[order].T), measured[order]
    for point in points:
        yield ranked[(columns <= point[:, None]).all(axis=0)]
