"""The unbounded coordinates (a, b) in which every sampler works.

`a` is close to the log of the frontier's distance above the least value that the data allow,
in units of the tail's spread. `b` is the probit of log rho within its bounds.
The maps serve NumPy arrays on the host and JAX arrays in the kernels alike.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
import scipy.special


def normal_cdf(b: Any) -> Any:
    # Only absolute precision matters, and erf compiles to far less code than ndtr.
    erf = scipy.special.erf if isinstance(b, np.ndarray) else jax.lax.erf
    return (1 + erf(b / 2**0.5)) / 2


class Coordinates(NamedTuple):
    origin: Any  # the least frontier that the data allow, in the user's units
    scale: Any  # the tail's spread in those units; negative for costs
    start: Any  # the least gap above the origin that the prior allows
    stretch: Any
    closeness: Any  # stretch / (largest gap - start); zero when the gap is unbounded
    log_rho_low: Any
    log_rho_high: Any

    def gap(self, a: Any) -> Any:
        return self.start + self.stretch / (a.__array_namespace__().exp(-a) + self.closeness)

    def log_gap_slope(self, a: Any) -> Any:
        """log(d gap / d a)."""
        xp = a.__array_namespace__()
        return xp.log(self.stretch) - a - 2 * xp.log(xp.exp(-a) + self.closeness)

    def frontier(self, a: Any) -> Any:
        return self.origin + self.scale * self.gap(a)

    def log_rho(self, b: Any) -> Any:
        return self.log_rho_low + (self.log_rho_high - self.log_rho_low) * normal_cdf(b)

    def xi(self, b: Any) -> Any:
        return -b.__array_namespace__().exp(-self.log_rho(b))

    def locate(self, frontier: Any) -> Any:
        """The `a` of a frontier value: -inf or inf where it is out of range."""
        above = (frontier - self.origin) / self.scale - self.start
        xp = above.__array_namespace__()
        with np.errstate(divide="ignore", invalid="ignore"):
            a = -xp.log(xp.maximum(self.stretch / above - self.closeness, 0))
        return xp.where(above <= 0, -np.inf, a)

    def take(self, points: np.ndarray) -> "Coordinates":
        return Coordinates(*(field[points] for field in self))

    def against(self, ndim: int) -> "Coordinates":
        """Reshaped to broadcast against arrays of `ndim` axes whose first is the point."""
        return Coordinates(*(field.reshape(-1, *[1] * (ndim - 1)) for field in self))
