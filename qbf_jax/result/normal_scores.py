"""Rank normalisation of draws, for many points at once.

It is most of the cost of ArviZ's bulk ESS and R-hat, which repeat it and take one point at a time.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri


def normal_scores(values: np.ndarray) -> np.ndarray:
    """Each point's draws as the normal quantiles of their ranks. Ties share their mean rank."""
    flat = values.reshape(len(values), -1)
    size = flat.shape[1]
    order = (np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.take(order)
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    is_new[::size] = True
    starts = np.flatnonzero(is_new)
    lengths = np.diff(starts, append=len(order))
    scores = np.empty(len(order))
    scores[order] = np.repeat(_by_half_rank(size)[2 * (starts % size) + lengths - 1], lengths)
    return scores.reshape(values.shape)


@lru_cache(maxsize=4)
def _by_half_rank(size: int) -> np.ndarray:
    """Blom's scores at the ranks 1, 1.5, ..., size."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
