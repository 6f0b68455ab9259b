"""Anchors: points spread over a sample's whole frontier, whose tails say what xi is like on it.

They stand at quantiles of each column, so they depend neither on the points that a user asks for,
nor on the units or the order of the rows and columns. Their tails are nested, so one wrong row
would sit on top of many: values that stand apart are left out.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qbf_jax.quasi_bayes.options import Method
from qbf_jax.quasi_bayes.tails.strays import DEPTH, count_apart
from qbf_jax.quasi_bayes.tails.tails import Tails, make_tails
from qbf_jax.quasi_bayes.tails.trend import typical_sizes
from qbf_jax.sample.sample import Sample
from qbf_jax.status import OK

_STEPS_ALONE, _STEPS_AMONG_PATHS = 16, 8
_LEAST_SHARE = 0.05
_LEAST_PEERS = 30
_LEAN = 0.8  # how much of a side path's fall is in its own column
_APART_IN_A_TAIL = 6.0  # a gap ratio; this catches what a trend that fits badly has let through


class Anchors(NamedTuple):
    points: np.ndarray
    tails: Tails
    n_rows: int  # the rows that lie in one tail or more


def find_anchors(sample: Sample, method: Method) -> Anchors | None:
    """From the unmarked rows of one group. None if no point has enough peers."""
    sample = sample.unmarked()
    if len(sample) < _LEAST_PEERS:
        return None
    places, rays = _places(sample.sorted_given), _rays(sample)
    points, divisors = np.tile(places, (len(rays), 1)), np.repeat(rays, len(places), axis=0)
    method = replace(method, preset=None, likelihood="full")
    tails = make_tails(sample, points, method, divisors=divisors)
    usable = (tails.status == OK) & (tails.n_effective >= _LEAST_PEERS)
    if not usable.any():
        return None
    tails = tails[usable]
    # Halfway between two ranks, where rounding cannot move a row in or out.
    least = (tails.score_at(tails.k_max - 1) + tails.score_at(tails.k_max)) / 2
    limits = np.hstack([points[usable], -least[:, None] * divisors[usable]])
    # A row in a tail is no worse than the lowest limit, and few rows are that good.
    able = np.flatnonzero(sample.measured[:, 0] >= -limits[:, places.shape[1]].max())
    columns = np.vstack([sample.given[able].T, -sample.measured[able].T]).copy()
    in_a_tail = np.zeros(len(able), dtype=bool)
    for limit in limits:
        in_a_tail |= (columns <= limit[:, None]).all(axis=0)
    if method.looks_for_strays:
        tails = _without_strays(tails)
    return Anchors(points[usable], tails, int(in_a_tail.sum()))


def _without_strays(tails: Tails) -> Tails:
    read = np.arange(tails.scores.shape[1]) < tails.k_max[:, None]
    dropped = count_apart(np.where(read, tails.scores, np.nan), DEPTH, _APART_IN_A_TAIL)
    dropped[tails.k_max - dropped <= tails.k0] = 0
    if not dropped.any():
        return tails
    scores = tails.score_at(dropped[:, None] + np.arange(1, tails.scores.shape[1] + 1))
    return replace(tails, scores=scores, k_max=tails.k_max - dropped)


def _places(ordered: np.ndarray) -> np.ndarray:
    """Points along the diagonal and, with several columns, along a path that is low in each."""
    columns, n_rows = ordered.shape
    paths = np.full((1, columns), 1 / columns)
    if columns > 1:
        paths = np.vstack([paths, np.where(np.eye(columns), _LEAN, (1 - _LEAN) / (columns - 1))])
    steps = _STEPS_ALONE if columns == 1 else _STEPS_AMONG_PATHS
    least = max(_LEAST_SHARE, _LEAST_PEERS / n_rows)
    shares = np.linspace(least**0.5, 1, steps) ** 2
    levels = (shares[:, None, None] ** paths).reshape(-1, columns)
    ranks = np.ceil(levels * (n_rows - 1)).astype(np.intp)
    return np.take_along_axis(ordered.T, ranks, axis=0)


def _rays(sample: Sample) -> np.ndarray:
    """The typical mix of the scored columns and, with several, a mix that leans to each."""
    columns = sample.measured.shape[1]
    if columns == 1:
        return np.ones((1, 1))
    return typical_sizes(sample.measured) * np.vstack([np.ones(columns), 1 + np.eye(columns)])
