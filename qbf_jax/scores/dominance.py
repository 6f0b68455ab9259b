"""Point scores that never put a unit above one that uses no more and makes no less."""

import numpy as np

from qbf_jax.sample.peers import first_peers
from qbf_jax.sample.sample import Sample

_ROUNDS = 12
_STEPS = 150
_PAIRS_PER_UNIT = 2
_NEGLIGIBLE = 1e-6  # of the values' range


def respect_dominance(
    sample: Sample,
    scores: np.ndarray,
    *,
    blocks: np.ndarray | None = None,
    hardships: np.ndarray | None = None,
    doubtful: np.ndarray | None = None,
) -> np.ndarray:
    """The nearest scores, by least squares, in which no unit beats one that dominates it.

    Units are compared within `blocks`, by default the sample's groups. Scores that are not
    finite take no part. With `hardships`, a unit dominates only if it also has no less of each.
    Rows in the mask `doubtful`, such as outliers, give way to the others and move none of them.
    """
    merits = np.hstack([-sample.x, sample.y, *([] if hardships is None else [hardships])])
    blocks = sample.group if blocks is None else blocks
    result, known = np.array(scores, dtype=float), np.isfinite(scores)
    doubtful = np.zeros_like(known) if doubtful is None else doubtful
    for block in np.unique(blocks[known]):
        sound, odd = (np.flatnonzero(known & (blocks == block) & m) for m in (~doubtful, doubtful))
        for rows in filter(len, (sound, odd)):
            result[rows] = increasing_fit(merits[rows], result[rows])
        if len(sound) and len(odd):
            below, above = _extreme_relatives(merits[sound], result[sound], merits[odd])
            floor = np.append(result[sound], -np.inf)[below[:, 0]]
            result[odd] = np.clip(result[odd], floor, np.append(result[sound], np.inf)[above[:, 0]])
    return result


def increasing_fit(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Isotonic regression in the order of `places`, (rows, columns). It is exactly increasing.

    The pairs in order can be too many to list, so each round adds only the worst offenders.
    """
    # One order for any shuffle of the rows, so that ties are broken alike.
    order = np.lexsort((*places.T, values))
    places, values = places[order], values[order]
    size, fitted = len(values), values
    pairs, pressure = np.empty(0, dtype=np.intp), np.empty(0)
    for done in range(_ROUNDS + 1):
        below, above = _extreme_relatives(places, fitted, places)
        greatest_below, least_above = fitted[below[:, 0]], fitted[above[:, 0]]
        if done == _ROUNDS or np.max(greatest_below - fitted) <= _NEGLIGIBLE * np.ptp(values):
            break
        own = np.repeat(np.arange(size), _PAIRS_PER_UNIT)
        low, high = np.append(below, own), np.append(own, above)
        offends = (low >= 0) & (high >= 0) & (fitted[low] > fitted[high])
        pressed = pressure > 0
        pairs, first = np.unique(np.append(pairs[pressed], (low * size + high)[offends]), True)
        pressure = np.append(pressure[pressed], np.zeros(offends.sum()))[first]
        fitted, pressure = _project(values, *np.divmod(pairs, size), pressure)
    # Both envelopes are increasing to the last bit, and so is their mean.
    result = np.empty(size)
    result[order] = np.clip((greatest_below + least_above) / 2, values[0], values[-1])
    return result


def _extreme_relatives(
    places: np.ndarray, values: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the highest rows at or below it and the lowest at or above it, or -1."""

    def leaders(sign: int) -> np.ndarray:
        order = np.argsort(-sign * values, kind="stable")
        found = first_peers(sign * places[order], sign * points, _PAIRS_PER_UNIT)
        return np.append(order, -1)[found]

    return leaders(1), leaders(-1)


def _project(
    values: np.ndarray, low: np.ndarray, high: np.ndarray, pressure: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Least squares with `low` rows at most `high` rows, by accelerated ascent on the dual."""
    size = len(values)

    def moved(pressure: np.ndarray) -> np.ndarray:
        return values + np.bincount(high, pressure, size) - np.bincount(low, pressure, size)

    degree = np.bincount(np.append(low, high), minlength=size)
    step, ahead = 1 / (degree[low] + degree[high]), pressure
    for count in range(_STEPS):
        fitted, previous = moved(ahead), pressure
        pressure = np.maximum(ahead + step * (fitted[low] - fitted[high]), 0)
        ahead = pressure + count / (count + 3) * (pressure - previous)
    return moved(pressure), pressure
