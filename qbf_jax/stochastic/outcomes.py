"""What a stochastic frontier finds for its rows and its parameters."""

from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp

from qbf_jax.status import NON_POSITIVE, NOT_CONVERGED, TOO_FEW_ROWS
from qbf_jax.stochastic.firm_effects import NODES
from qbf_jax.stochastic.options import SfaOptions

NOTES = {
    NON_POSITIVE: "The model takes logs, and this row holds a zero, so it was left out.",
    NOT_CONVERGED: (
        "The likelihood has no clear maximum, so do not rely on this row. "
        "Try the half-normal distribution, Cobb-Douglas, or fewer drivers."
    ),
    TOO_FEW_ROWS: (
        "Too few rows are like it, in its group or its context, to tell its inefficiency from the "
        "frontier. Merge small groups or categories."
    ),
}
WRONG_SLOPE = "The fitted frontier slopes the wrong way here."
_HALVINGS = 36


class Rows(NamedTuple):
    """A row's inefficiency follows `Conditional` at one of its `centres`, with those `chances`."""

    centres: np.ndarray  # (rows, nodes): one, or one for each value of a random effect
    chances: np.ndarray
    spread: np.ndarray
    status: np.ndarray
    wrong_slope: np.ndarray

    @classmethod
    def blank(cls, count: int, status: str, options: SfaOptions) -> "Rows":
        nodes = NODES if options.panel == "random-effects" else 1
        centres, chances = np.full((count, nodes), np.nan), np.full((count, nodes), 1 / nodes)
        statuses = np.full(count, status, dtype=object)
        return cls(centres, chances, np.full(count, np.nan), statuses, np.zeros(count, bool))

    def mean_score(self) -> np.ndarray:
        scores = Conditional(self.centres, self.spread[:, None]).mean_score()
        return np.minimum(np.sum(self.chances * scores, axis=1), 1)

    def score_quantile(self, probability: float) -> np.ndarray:
        """It lies among the quantiles at the nodes, and is found there by halving."""
        law = Conditional(self.centres, self.spread[:, None])
        at_nodes = law.score_quantile(probability)
        low, high = at_nodes.min(axis=1), at_nodes.max(axis=1)
        for _ in range(_HALVINGS if at_nodes.shape[1] > 1 else 0):
            middle = (low + high) / 2
            is_low = np.sum(self.chances * law.chance_below(middle[:, None]), axis=1) < probability
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return (low + high) / 2

    def put(self, places: np.ndarray, rows: "Rows") -> None:
        for whole, part in zip(self, rows, strict=True):
            whole[places] = part


class Estimate(NamedTuple):
    """A line of the summary."""

    parameter: str
    meaning: str
    estimate: float
    std_error: float = np.nan
    p_value: float = np.nan
    degrees: float = np.nan  # of freedom, for its interval
    positive: bool = False  # its interval is found for its log
    group: int = 0


class Conditional(NamedTuple):
    """Inefficiency given a row's residual: a normal law with this mean and spread, cut at zero."""

    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def given(
        cls, residuals: np.ndarray, law: str, scale: np.ndarray, noise: float, ratio: np.ndarray
    ) -> "Conditional":
        """`scale` is sigma_u, and `ratio` is mu / sigma_u."""
        if law == "exponential":
            return cls(-residuals - noise**2 / scale, np.full(np.shape(scale), noise))
        variance = scale**2 + noise**2
        centre = scale * (ratio * noise**2 - residuals * scale) / variance
        return cls(centre, scale * noise / np.sqrt(variance))

    def mean_score(self) -> np.ndarray:
        """Battese and Coelli's score: the mean of exp(-u)."""
        z = self.centre / self.spread
        low, high = np.minimum(z, 0), np.maximum(z, 0)
        in_tail = erfcx((self.spread - low) / 2**0.5) / erfcx(-low / 2**0.5)
        inside = (
            log_ndtr(high - self.spread) - log_ndtr(high) + self.spread * (self.spread / 2 - high)
        )
        return np.minimum(np.where(z < 0, in_tail, np.exp(inside)), 1)

    def chance_below(self, score: np.ndarray) -> np.ndarray:
        z = self.centre / self.spread
        return np.exp(log_ndtr(z + np.log(score) / self.spread) - log_ndtr(z))

    def score_quantile(self, probability: float) -> np.ndarray:
        z = self.centre / self.spread
        exact = z - ndtri_exp(np.log(probability) + log_ndtr(z))
        # Far in the tail that difference loses its digits, and the law is exponential.
        standard = np.where(z < -1e4, np.log(probability) / np.minimum(z, -1), exact)
        return np.exp(-self.spread * np.maximum(standard, 0))
