"""A panel's short-run response, after Mundlak (1978).

A firm's columns move from period to period partly by error, and its results follow them slowly.
Those moves get slopes of their own, so that the frontier's slopes come from comparing firms.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.sample.sample import Sample

SLOPE_SD = 1.0  # of the prior, in elasticities. It matters only where the firms are very few.
_REACH = 2.5  # times the moves' 90% quantile, which makes four standard deviations of normal ones
_NO_MOVE = 1e-6
_HUBER_STEPS = 12


class ShortRun(NamedTuple):
    """How to find the rows' moves: their distance from their firm's usual values."""

    shared: np.ndarray  # (periods, values): how all firms move together
    swings: np.ndarray  # the same, less its steady growth, which results do follow
    reach: np.ndarray  # What goes further may be a wrong value, and must not be explained away.
    to_columns: np.ndarray  # a rotation, without the directions in which no firm moves
    usual_rows: float = 1.0  # of a firm
    variance: float = 0.0  # of the response in a rough fit, in logs

    @property
    def n_columns(self) -> int:
        return self.to_columns.shape[1]

    def columns(
        self, values: np.ndarray, firm: np.ndarray, period: np.ndarray, is_read: np.ndarray
    ) -> np.ndarray:
        """Only the rows that are read say what is usual. A lone row has no move of its own."""
        if not self.n_columns:
            return np.empty((len(values), 0))
        own = _moves(values - self.shared[period], firm, is_read, self.reach)
        return (own + self.swings[period]) @ self.to_columns

    def with_variance(self, slopes: np.ndarray, columns: np.ndarray, read: Sample) -> "ShortRun":
        """Of the firms' own moves. Each firm's mean has taken one degree of freedom."""
        own = (columns.T - self.swings[read.period_codes] @ self.to_columns) @ slopes
        return self._replace(variance=own @ own / (len(read) - len(np.unique(read.firm))))

    def hidden(self, firm: np.ndarray, is_read: np.ndarray) -> np.ndarray:
        """The variance of a firm's average response, which its own rows cannot show."""
        return self.variance / np.maximum(np.bincount(firm, is_read), 1)[firm]

    def hidden_beyond_usual(self, firm: np.ndarray, is_read: np.ndarray) -> np.ndarray:
        """Where a firm has fewer rows than most. The rest is one of the differences that last."""
        return np.maximum(self.hidden(firm, is_read) - self.variance / self.usual_rows, 0)

    def doubts(self, slopes: np.ndarray, times: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Shape (draws, periods): what technical change since the first period may be off by.

        The firms' own moves blur the steady growth, and results may follow a swing after all.
        With a standard deviation as large as that bias, an interval holds under either reading.
        """
        of_growth, of_swings = np.random.default_rng(0).standard_normal((2, len(slopes), 1))
        spread = counts @ (times - np.average(times, weights=counts)) ** 2
        swung = slopes @ (self.swings @ self.to_columns).T
        found = of_growth * (self.variance / spread) ** 0.5 * times + of_swings * swung
        return found - found[:, :1]


NO_SHORT_RUN = ShortRun(np.empty((0, 0)), np.empty((0, 0)), np.empty(0), np.empty((0, 0)))


def make_short_run(
    values: np.ndarray, firm: np.ndarray, period: np.ndarray, times: np.ndarray
) -> ShortRun:
    """From the rows that the fit will read. It is Huber's fit of firm and period effects."""
    counts, n_periods = np.bincount(firm), len(times)
    values, firm, period = (v[counts[firm] > 1] for v in (values, firm, period))
    if not len(values):
        return NO_SHORT_RUN
    every, shared = np.ones(len(values), dtype=bool), np.zeros((n_periods, values.shape[1]))
    for _ in range(_HUBER_STEPS):  # Tukey's median polish gives the start.
        moves = values - shared[period]
        moves -= _by_code(moves, firm, "median")[firm]
        shared += _by_code(moves, period, "median", n_periods)
    reach = _REACH * np.array([_large(np.abs(column)) for column in moves.T])
    for _ in range(_HUBER_STEPS):
        moves = _moves(values - shared[period], firm, every, reach)
        shared += _by_code(moves, period, "mean", n_periods)
    _, sizes, turns = np.linalg.svd(moves / len(moves) ** 0.5, full_matrices=False)
    swings = _swings(shared, times, np.bincount(period, minlength=n_periods))
    to_columns = turns[sizes > _NO_MOVE].T
    return ShortRun(shared, swings, reach, to_columns, float(np.median(counts[firm])))


def _swings(shared: np.ndarray, times: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """About a straight line. Left to the periods' effects, they would pass for technical change."""
    line = np.polynomial.polynomial.polyfit(times, shared, 1, w=counts**0.5)
    return (shared - line[0] - np.outer(times, line[1])) * (counts[:, None] > 0)


def _large(sizes: np.ndarray) -> float:
    return float(np.quantile(sizes[sizes > _NO_MOVE], 0.9)) if sizes.max() > _NO_MOVE else 0.0


def _moves(
    values: np.ndarray, firm: np.ndarray, is_read: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """From Huber's mean of each firm, so that one wrong row hardly shifts its other rows."""
    counts = np.bincount(firm, is_read)
    moves = values - _by_code(values[is_read], firm[is_read], "median", len(counts))[firm]
    for _ in range(_HUBER_STEPS):
        clipped = np.clip(moves[is_read], -reach, reach)
        moves -= _by_code(clipped, firm[is_read], "mean", len(counts))[firm]
    return np.clip(moves, -reach, reach) * (counts[firm, None] > 0)


def _by_code(values: np.ndarray, codes: np.ndarray, how: str, count: int = 0) -> np.ndarray:
    """A row for each code; zeros for one that has no rows."""
    found = pd.DataFrame(values).groupby(codes).agg(how)
    return found.reindex(range(count or codes.max() + 1), fill_value=0).to_numpy()
