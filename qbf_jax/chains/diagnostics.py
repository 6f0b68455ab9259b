"""Rank R-hat and bulk effective sample size (Vehtari et al., 2021), for many quantities at once.

The numbers are ArviZ's. It takes seconds to import, and then one quantity at a time.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from qbf_jax.threads import in_threads

_CHUNK_DRAWS = 2**17


def r_hat_and_ess(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For draws of shape (quantities, chains, draws), with four draws or more.

    Both are NaN for a quantity that never moves or has a NaN, and R-hat for a single chain.
    """
    step = max(1, _CHUNK_DRAWS // (values.shape[1] * values.shape[2]))
    chunks = [values[start : start + step] for start in range(0, len(values), step)]
    found = in_threads(_diagnose_chunk, chunks)
    r_hat, ess = np.concatenate([np.empty((2, 0)), *found], axis=1)
    return r_hat, ess


def _diagnose_chunk(values: np.ndarray) -> np.ndarray:
    quantities, chains, length = values.shape
    if length % 2:
        values = np.delete(values, length // 2, axis=2)
    halves = values.reshape(quantities, 2 * chains, length // 2)
    flat = halves.reshape(quantities, -1)
    order = _flat_argsort(flat)
    ordered = flat.take(order)
    bulk, r_hat = _normal_scores(ordered, order).reshape(halves.shape), np.full(quantities, np.nan)
    with np.errstate(all="ignore"):
        if chains > 1:
            tail = _normal_scores(*_fold(ordered, order)).reshape(halves.shape)
            r_hat = np.fmax(_r_hat(bulk), _r_hat(tail))
        return np.where(ordered[:, -1] > ordered[:, 0], [r_hat, _ess(bulk)], np.nan)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Within the chains, and of them all together."""
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / chains.shape[2]) + chains.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(chains: np.ndarray) -> np.ndarray:
    within, pooled = _variances(chains)
    return np.sqrt(pooled / within)


def _ess(chains: np.ndarray) -> np.ndarray:
    """Geyer's rule: sum autocorrelations in pairs, made decreasing, while they are positive."""
    quantities, count, length = chains.shape
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(chains - chains.mean(axis=2, keepdims=True), padded)
    power = np.mean(spectrum.real**2 + spectrum.imag**2, axis=1)
    lags = 2 * max((length - 1) // 2, 1)
    covariance = np.fft.irfft(power, padded)[:, :lags] / length
    within, pooled = _variances(chains)
    correlation = 1 - (within[:, None] - covariance) / pooled[:, None]
    correlation[:, 0] = 1
    even, pairs = correlation[:, ::2], correlation[:, ::2] + correlation[:, 1::2]
    falling = np.minimum.accumulate(pairs, axis=1)[:, :-1]
    # The pair that ends the sum still gives its even lag, unless both it and that are negative.
    last = np.arange(quantities), np.sum(falling > 0, axis=1)
    remainder = np.where(pairs[last] < 0, np.maximum(even[last], 0), even[last])
    time = 2 * np.maximum(falling, 0).sum(axis=1) - 1 + remainder
    return count * length / np.maximum(time, 1 / np.log10(count * length))


def _flat_argsort(rows: np.ndarray, **options: Any) -> np.ndarray:
    """Positions in the whole array that sort each row."""
    return np.argsort(rows, axis=1, **options) + rows.shape[1] * np.arange(len(rows))[:, None]


def _fold(ordered: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for the distances from the median. They are two sorted runs, soon merged."""
    half = ordered.shape[1] // 2
    median = ordered[:, half - 1 : half + 1].mean(axis=1, keepdims=True)
    distances = np.hstack([median - ordered[:, half - 1 :: -1], ordered[:, half:] - median])
    merged = _flat_argsort(distances, kind="stable")
    places = np.hstack([order[:, half - 1 :: -1], order[:, half:]])
    return distances.take(merged), places.take(merged)


def _normal_scores(ordered: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Draws, given sorted and with their places, as the normal quantiles of their mean ranks."""
    size, ordered, order = ordered.shape[1], ordered.ravel(), order.ravel()
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    is_new[::size] = True
    starts = np.flatnonzero(is_new)
    lengths = np.diff(starts, append=len(order))
    scores = np.empty(len(order))
    scores[order] = np.repeat(_by_half_rank(size)[2 * (starts % size) + lengths - 1], lengths)
    return scores


@lru_cache(maxsize=4)
def _by_half_rank(size: int) -> np.ndarray:
    """Blom's scores at the ranks 1, 1.5, ..., size."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
