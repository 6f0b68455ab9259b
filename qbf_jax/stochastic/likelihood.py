"""Maximum likelihood on standardised data, and the boundaries where the maximum may lie."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from qbf_jax.stochastic.density import LEAST_NOISE, row_derivatives

_NO_NOISE = 100 * LEAST_NOISE
_NO_GAIN = 1e-6  # in log likelihood
# Small samples often have a second, slightly higher peak with no noise and no standard errors.
_INTERIOR_BONUS = 2.0
_SHAPE_LIMIT = float(np.arcsinh(30))
_MOST_STEPS = 300
# The mean, variance and third central moment of inefficiency at a scale of 1.
_HALF_NORMAL = (np.sqrt(2 / np.pi), 1 - 2 / np.pi, np.sqrt(2 / np.pi) * (4 / np.pi - 1))
_EXPONENTIAL = (1.0, 1.0, 2.0)
_STARTING_SHARES = (0.05, 0.9)  # of the variance that is inefficiency
_LOPSIDED_SHARE = 0.97


class Parameters(NamedTuple):
    frontier: np.ndarray  # the level, then the slopes
    inefficiency: np.ndarray  # log sigma_u, then the drivers' effects on it
    log_noise: np.ndarray  # one value
    shape: np.ndarray  # asinh(mu / sigma_u), or empty


class Maximum(NamedTuple):
    law: str
    parameters: Parameters
    log_likelihood: float
    gradients: np.ndarray  # (rows, parameters)
    information: np.ndarray
    converged: bool

    @property
    def noise(self) -> float:
        return float(np.hypot(np.exp(self.parameters.log_noise[0]), LEAST_NOISE))

    @property
    def noiseless(self) -> bool:
        return self.noise < _NO_NOISE


class Likelihood:
    """Of least-squares `residuals` with variance 1. Both bases begin with a column of ones."""

    def __init__(
        self, law: str, residuals: np.ndarray, frontier: np.ndarray, drivers: np.ndarray
    ) -> None:
        self.law, self.residuals = law, residuals
        ones = np.ones((len(residuals), 1))
        # Each argument of the density is linear in its own parameters.
        self._bases = [-frontier, drivers, ones, ones[:, : int(law == "truncated-normal")]]
        self._cuts = np.cumsum([basis.shape[1] for basis in self._bases])[:-1]
        self._columns = np.hstack(self._bases)
        self._argument = np.repeat(np.arange(4), [basis.shape[1] for basis in self._bases])

    def split(self, point: np.ndarray) -> Parameters:
        return Parameters(*np.split(point, self._cuts))

    def evaluate(self, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log likelihood, each row's gradient, and the information matrix."""
        arguments = self._columns @ (point[:, None] * (self._argument[:, None] == np.arange(4)))
        arguments[:, 0] += self.residuals
        values, first, second = row_derivatives(self.law == "exponential", arguments)
        hessian = np.vstack(
            [
                basis.T @ (second[:, place, self._argument] * self._columns)
                for place, basis in enumerate(self._bases)
            ]
        )
        return values.sum(), first[:, self._argument] * self._columns, -hessian

    def start(self, share: float) -> np.ndarray:
        """Least squares, with this share of its variance put down to inefficiency."""
        mean, variance, _ = _EXPONENTIAL if self.law == "exponential" else _HALF_NORMAL
        point, scale = np.zeros(len(self._argument)), np.sqrt(share / variance)
        start = self.split(point)
        start.frontier[0], start.inefficiency[0] = mean * scale, np.log(scale)
        start.log_noise[0] = 0.5 * np.log1p(-share)
        return point

    def climb(self, start: np.ndarray) -> Maximum:
        """Newton's method in a trust region, to the nearest maximum or boundary."""
        count, latest = len(self.residuals), {}

        def loss(point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            if (key := point.tobytes()) not in latest:
                value, gradients, information = self.evaluate(point)
                found = -value / count, -gradients.mean(axis=0), information / count
                usable = all(np.all(np.abs(part) < 1e100) for part in found)
                latest[key] = found if usable else (np.inf, 0 * point, np.eye(len(point)))
            return latest[key]

        def stop_at_the_limit(intermediate_result: OptimizeResult) -> None:
            if np.any(np.abs(self.split(intermediate_result.x).shape) > _SHAPE_LIMIT):
                raise StopIteration

        with np.errstate(all="ignore"):
            point = minimize(
                lambda point: loss(point)[:2],
                start,
                jac=True,
                hess=lambda point: loss(point)[2],
                method="trust-exact",
                callback=stop_at_the_limit,
                options={"gtol": 1e-9, "maxiter": _MOST_STEPS, "max_trust_radius": 4},
            ).x
        value, gradients, information = self.evaluate(point)
        curvatures, axes = np.linalg.eigh(information)
        to_gain = np.sum((gradients.sum(axis=0) @ axes) ** 2 / np.maximum(curvatures, _NO_GAIN))
        converged = bool(to_gain < 100 * _NO_GAIN and curvatures[0] > -100 * _NO_GAIN)
        return Maximum(self.law, self.split(point), value, gradients, information, converged)


def normal_log_likelihood(count: int) -> float:
    """That of least squares, which finds no inefficiency."""
    return -0.5 * count * (1 + np.log(2 * np.pi))


def maximise(
    law: str, residuals: np.ndarray, frontier: np.ndarray, drivers: np.ndarray
) -> Maximum | None:
    """The best of several climbs, or None if least squares is the maximum.

    It is a local maximum whenever the residuals are skewed the wrong way and nothing drives
    inefficiency. A truncated normal whose mode runs off to minus infinity is an exponential.
    """
    skewness = np.mean(residuals**3)
    if skewness >= 0 and drivers.shape[1] == 1:
        return None

    def climbs(law: str) -> Iterator[Maximum]:
        likelihood = Likelihood(law, residuals, frontier, drivers)
        _, variance, third = _EXPONENTIAL if law == "exponential" else _HALF_NORMAL
        share = variance * (max(-skewness, 0) / third) ** (2 / 3)
        yield (first := likelihood.climb(likelihood.start(np.clip(share, *_STARTING_SHARES))))
        if not first.noiseless:
            yield likelihood.climb(likelihood.start(_LOPSIDED_SHARE))

    found = list(climbs(law))
    if law == "truncated-normal":
        found = [top for top in found if top.parameters.shape[0] > -_SHAPE_LIMIT]
        found = [*climbs("exponential"), *found]
    floor = normal_log_likelihood(len(residuals)) + _NO_GAIN
    if not (found := [top for top in found if top.log_likelihood > floor]):
        return None

    def merit(top: Maximum) -> float:
        return top.log_likelihood + _INTERIOR_BONUS * (top.converged and not top.noiseless)

    best = found[0]
    for other in found[1:]:
        if merit(other) > merit(best) + _NO_GAIN:
            best = other
    return best
