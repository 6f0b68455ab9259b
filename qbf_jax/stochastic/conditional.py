"""What a row's residual says of its inefficiency: a normal law, cut off at zero."""

from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtri_exp


class Conditional(NamedTuple):
    """The mean and standard deviation before the cut. A value a row."""

    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def given(
        cls, residuals: np.ndarray, law: str, scale: np.ndarray, noise: float, ratio: float
    ) -> "Conditional":
        """`scale` is sigma_u, and `ratio` is mu / sigma_u."""
        if law == "exponential":
            return cls(-residuals - noise**2 / scale, np.full(len(residuals), noise))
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

    def score_quantile(self, probability: float) -> np.ndarray:
        z = self.centre / self.spread
        exact = z - ndtri_exp(np.log(probability) + log_ndtr(z))
        # Far in the tail that difference loses its digits, and the law is exponential.
        standard = np.where(z < -1e4, np.log(probability) / np.minimum(z, -1), exact)
        return np.exp(-self.spread * np.maximum(standard, 0))
