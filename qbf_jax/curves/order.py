"""One order for the rows however they came, so that the random draws fall alike."""

import numpy as np

from qbf_jax.curves.inputs import inputs_of
from qbf_jax.sample.sample import Sample


def canonical_order(sample: Sample) -> np.ndarray:
    """It owes nothing to the columns' units, and only in a tie to their order."""
    return _in_order(sample, _places(sample))


def first_twins(sample: Sample) -> np.ndarray:
    """For each row, the first that the model cannot tell from it. That one speaks for them all.

    Their draws differ by chance alone, and which has which depends on the order of the rows.
    """
    places = _places(sample)
    order = _in_order(sample, places)
    return order[np.searchsorted(places[order], places)]


def _in_order(sample: Sample, places: np.ndarray) -> np.ndarray:
    # Of two firms that are alike, the same one must come first in every period.
    return np.lexsort((sample.firm, places))


def _places(sample: Sample) -> np.ndarray:
    """Equal only for twins: rows that are alike, and in a panel belong to firms that are."""
    values = np.hstack([inputs_of(sample), sample.y])
    ranks = np.column_stack([np.searchsorted(np.sort(column), column) for column in values.T])
    extras = (*sample.context.values.T, *sample.drivers.values.T, sample.period_codes)
    # Sorting by size first also spreads evenly spaced rows over the sizes.
    keys = (sample.marked, *extras, *np.sort(ranks, axis=1).T, ranks.sum(axis=1))
    places = _dense_ranks(np.column_stack([*keys[::-1], ranks]))
    if sample.period is None:
        return places
    firms = np.unique(sample.firm, return_inverse=True)[1]
    histories = np.full((firms.max(initial=0) + 1, sample.period.max(initial=0) + 1), -1)
    histories[firms, sample.period] = places
    return _dense_ranks(np.column_stack([places, _dense_ranks(histories)[firms]]))


def _dense_ranks(table: np.ndarray) -> np.ndarray:
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()
