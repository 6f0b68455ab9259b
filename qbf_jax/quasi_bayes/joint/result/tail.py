"""The fitted law of the rows above the threshold, draw by draw. Lengths are in spreads."""

from typing import NamedTuple

import numpy as np

from qbf_jax.curves.basis import Shape
from qbf_jax.quasi_bayes.joint.curve import Parameters, curve_at
from qbf_jax.quasi_bayes.joint.sampler.density import OneGroup

_LEAST_GAP = 1e-3
# Shares of the rows above the threshold: near its top, and at its very top.
_HIGH, _HIGHEST = 0.1, 0.002


class FittedTail(NamedTuple):
    """Each broadcasts to (draws, rows)."""

    gap: np.ndarray
    rho: np.ndarray
    kappa: np.ndarray
    blur: np.ndarray

    def excess(self, share: np.ndarray | float) -> np.ndarray:
        """What this share of the rows above the threshold pass, but for outliers."""
        gap, rho, kappa, blur = self
        blur = np.minimum(blur, gap * np.minimum(rho, 1))
        whole = gap + blur * np.log1p(np.exp(-gap / blur))
        with np.errstate(divide="ignore"):  # Over a wide gap the mass rounds to 1.
            softened = -np.log1p(np.expm1(-kappa * whole) * share ** (1 / rho)) / kappa
        softened = np.maximum(np.minimum(softened, whole), 1e-30)
        return gap - softened - blur * np.log(-np.expm1(-softened / blur))

    def softness(self) -> np.ndarray:
        """For each draw, how far the very best rows lead the good ones at a typical size.

        It is 0.11 where the density jumps at the edge, and 1.7 for an exponential tail.
        """
        return np.median(self.excess(_HIGHEST) / self.excess(_HIGH), axis=1) - 1


def tail_at(
    parameters: Parameters, shape: Shape, rho_scales: np.ndarray, least_blur: float = 0
) -> FittedTail:
    """Only with `least_blur` is the edge as soft as the sampler saw it."""
    curve, rows = curve_at(shape, rho_scales), OneGroup()
    curve = curve._replace(columns=curve.columns.T, rho_columns=curve.rho_columns.T)
    frontier, rho, kappa, blur = parameters
    gap = frontier.gap(curve, rows)
    return FittedTail(
        np.maximum(gap, _LEAST_GAP),
        rho.at(curve, rows, frontier.thinned(gap, rows)),
        kappa[:, None],
        frontier.blurred(blur + least_blur, curve, rows) if least_blur else blur[:, None],
    )
