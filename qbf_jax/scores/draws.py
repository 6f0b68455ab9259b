"""From joint draws of the units' scores to intervals, ranks and comparisons."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.sample.peers import spans
from qbf_jax.scores.table import central, rank_scores
from qbf_jax.threads import in_threads

BETTER, WORSE, UNCLEAR = "better", "worse", "unclear"
_CHUNK_CELLS = 2**20


def by_units(summarise: Callable[[np.ndarray], np.ndarray], draws: np.ndarray) -> np.ndarray:
    """`summarise` takes (draws, some units) to (..., those units). No copy of all is ever made."""
    chunks = spans(draws.shape[1], _CHUNK_CELLS // len(draws))
    return np.concatenate(in_threads(lambda chunk: summarise(draws[:, chunk]), chunks), axis=-1)


def quantiles(draws: np.ndarray, probabilities: Any, method: Any = "linear") -> np.ndarray:
    """Of each unit. NumPy sorts rows much faster than it selects from columns."""

    def of_some(part: np.ndarray) -> np.ndarray:
        ordered = np.sort(np.ascontiguousarray(part.T), axis=1)
        return sorted_quantiles(ordered, probabilities, method)

    return by_units(of_some, draws)


def sorted_quantiles(ordered: np.ndarray, probabilities: Any, method: Any = "linear") -> np.ndarray:
    """Of each row, which is sorted."""
    places = np.quantile(np.arange(ordered.shape[1]), probabilities, method=method)
    below, above = (ordered[:, rounded(places).astype(int)].T for rounded in (np.floor, np.ceil))
    return below + (above - below) * np.asarray(places % 1)[..., None]


def ranks_with_intervals(
    draws: np.ndarray,
    scores: np.ndarray,
    blocks: np.ndarray,
    level: float,
    order: np.ndarray,
    twins: np.ndarray,
) -> dict[str, pd.arrays.IntegerArray]:
    """The rank of the score, and an interval from the ranks in each joint draw.

    Ties are broken in the rows' `order`, and each row gets the interval of its place in `twins`.
    """
    rank = rank_scores(scores, blocks)
    ends = np.full((2, len(scores)), np.nan)
    for block in np.unique(blocks):
        units = order[((blocks == block) & np.isfinite(scores))[order]]
        if len(units):
            ranks = _ranks(draws, units)
            ends[:, units] = quantiles(ranks, central(level)[1:], "inverted_cdf")
    point, ends = rank.to_numpy(float, na_value=np.nan), ends[:, twins]
    return {
        "rank": rank,
        "rank_lower": pd.array(np.minimum(ends[0], point), dtype="Int64"),
        "rank_upper": pd.array(np.maximum(ends[1], point), dtype="Int64"),
    }


def _ranks(draws: np.ndarray, units: np.ndarray) -> np.ndarray:
    ranks = np.empty((len(draws), len(units)), np.min_scalar_type(len(units)))
    places = np.arange(1, len(units) + 1, dtype=ranks.dtype)

    def fill(chunk: slice) -> None:
        part = draws[chunk].take(units, axis=1)
        # Draws of exactly 1 tie, and the order of the rows must not settle that.
        jitter = 1e-12 * np.random.default_rng(chunk.start).random(part.shape)
        np.put_along_axis(ranks[chunk], np.argsort(jitter - part, axis=1), places, axis=1)

    in_threads(fill, spans(len(draws), _CHUNK_CELLS // len(units)))
    return ranks


def less_benchmark(
    merits: np.ndarray, blocks: np.ndarray, usual: np.ndarray, benchmark: float
) -> np.ndarray:
    """Of (draws, rows): each less that quantile of the `usual` rows of its block, or NaN."""
    found = np.full(merits.shape, np.nan)
    for block in np.unique(blocks[usual]):
        own = blocks == block
        reference = np.quantile(merits[:, own & usual], benchmark, axis=1, keepdims=True)
        found[:, own] = merits[:, own] - reference
    return found


def verdicts_on_leads(leads: np.ndarray) -> np.ndarray:
    """The verdict, from how far an interval lies on the better side, and on the worse."""
    found = np.select([np.isnan(leads[0]), *(leads > 0)], ["", BETTER, WORSE], UNCLEAR)
    return found.astype(object)


def verdicts_on_ratios(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return verdicts_on_leads(np.array([lower - 1, 1 - upper]))
