"""Maximum likelihood on standardised data, and the boundaries where the maximum may lie."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from qbf_jax.stochastic.density import LEAST_NOISE
from qbf_jax.stochastic.firm_effects import Firms, without_inefficiency
from qbf_jax.stochastic.likelihood import LIKELIHOODS, Data, Parameters, Pooled

_NO_NOISE = 100 * LEAST_NOISE
_NO_GAIN = 1e-6  # in log likelihood
# Small samples often have a second, slightly higher peak with no noise and no standard errors.
_INTERIOR_BONUS = 2.0
_SHAPE_LIMIT = float(np.arcsinh(30))
_MOST_STEPS = 300
_PARABOLIC = 0.25  # the error that is allowed, as a share of the drop
# The mean, variance and third central moment of inefficiency at a scale of 1.
_HALF_NORMAL = (np.sqrt(2 / np.pi), 1 - 2 / np.pi, np.sqrt(2 / np.pi) * (4 / np.pi - 1))
_EXPONENTIAL = (1.0, 1.0, 2.0)
_STARTING_SHARES = (0.05, 0.9)  # of the variance that is inefficiency
_LOPSIDED_SHARE = 0.97
_PASSING_SHARES = (0.01, 0.95)  # of the variance, beside random effects


class Start(NamedTuple):
    """The fit of a contained model, below which this one's may not lie."""

    point: np.ndarray
    log_likelihood: float


class Maximum(NamedTuple):
    law: str
    parameters: Parameters
    log_likelihood: float
    gradients: np.ndarray  # (rows or firms, parameters)
    information: np.ndarray
    converged: bool
    rises_elsewhere: bool = False  # beyond this peak, as mu grows without limit

    @property
    def noise(self) -> float:
        return float(np.hypot(np.exp(self.parameters.log_noise[0]), LEAST_NOISE))

    @property
    def noiseless(self) -> bool:
        return self.noise < _NO_NOISE

    @property
    def merit(self) -> float:
        return self.log_likelihood + _INTERIOR_BONUS * (self.converged and not self.noiseless)

    @property
    def is_at_limit(self) -> bool:
        """Whether the truncated normal's mode has run off to minus infinity."""
        return bool(np.any(self.parameters.shape <= -_SHAPE_LIMIT))

    @property
    def runs_off(self) -> bool:
        """Whether it has run off to plus infinity, and taken the frontier with it."""
        return bool(np.any(self.parameters.shape >= _SHAPE_LIMIT))

    def overlooks(self, start: Start) -> bool:
        """Whether this peak's own parabola leads down to that start, which saves a climb."""
        step = start.point - np.concatenate(self.parameters)
        drop = self.log_likelihood - start.log_likelihood
        return self.converged and abs(step @ self.information @ step / 2 - drop) < _PARABOLIC * drop


def _start(likelihood: Pooled, share: float) -> np.ndarray:
    """Least squares, with this share of what passes put down to inefficiency."""
    mean, variance, _ = _EXPONENTIAL if likelihood.law == "exponential" else _HALF_NORMAL
    point, passing = np.zeros(likelihood.size), 1.0
    start = likelihood.split(point)
    if likelihood.has_effects:
        firms, residuals = Firms.of(likelihood.data.firm), likelihood.data.residuals
        within = residuals - (firms.sums(residuals) / firms.counts)[firms.code]
        passing = np.clip(np.var(within), *_PASSING_SHARES)
        start.firm_spread[0] = np.sqrt(1 - passing)
    scale = np.sqrt(passing * share / variance)
    start.frontier[0], start.inefficiency[0] = mean * scale, np.log(scale)
    start.log_noise[0] = 0.5 * np.log(passing * (1 - share))
    return point


def _climb(likelihood: Pooled, start: np.ndarray, tick: Callable) -> Maximum:
    """Newton's method in a trust region, to the nearest maximum or boundary."""
    count, latest = len(likelihood.data.residuals), {}

    def loss(point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        if (key := point.tobytes()) not in latest:
            value, gradients, information = likelihood.evaluate(point)
            found = -value / count, -gradients.sum(axis=0) / count, information / count
            usable = all(np.all(np.abs(part) < 1e100) for part in found)
            latest[key] = found if usable else (np.inf, 0 * point, np.eye(len(point)))
        return latest[key]

    def stop_at_the_limit(intermediate_result: OptimizeResult) -> None:
        tick()
        if np.any(np.abs(likelihood.split(intermediate_result.x).shape) > _SHAPE_LIMIT):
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
    value, gradients, information = likelihood.evaluate(point)
    curvatures, axes = np.linalg.eigh(information)
    to_gain = np.sum((gradients.sum(axis=0) @ axes) ** 2 / np.maximum(curvatures, _NO_GAIN))
    converged = bool(to_gain < 100 * _NO_GAIN and curvatures[0] > -100 * _NO_GAIN)
    return Maximum(
        likelihood.law, likelihood.split(point), value, gradients, information, converged
    )


def null_log_likelihood(panel: str, data: Data) -> float:
    """That of the same model without inefficiency."""
    plain = -0.5 * len(data.residuals) * (1 + np.log(2 * np.pi))  # of least squares
    if panel != "random-effects":
        return plain
    return max(plain, without_inefficiency(Firms.of(data.firm), data.residuals, data.frontier))


def maximise(
    law: str, panel: str, data: Data, tick: Callable, starts: Sequence[Start], limit: Maximum | None
) -> Maximum | None:
    """The best of several climbs, or None if no inefficiency at all is the maximum.

    That is a local maximum whenever pooled residuals are skewed the wrong way and nothing drives
    inefficiency. A truncated normal whose mode runs off to minus infinity is an exponential, whose
    own maximum is the `limit`.
    """
    likelihood, skewness = LIKELIHOODS[panel](law, data), np.mean(data.residuals**3)
    floor = null_log_likelihood(panel, data) + _NO_GAIN
    found = []
    if skewness >= 0 and panel == "pooled" and data.scale.shape[1] == 1 and not data.mean.size:
        starts = [start for start in starts if start.log_likelihood > floor]
    else:
        _, variance, third = _EXPONENTIAL if law == "exponential" else _HALF_NORMAL
        share = variance * (max(-skewness, 0) / third) ** (2 / 3) if panel == "pooled" else 0.5
        share = np.clip(share, *_STARTING_SHARES)
        found.append(_climb(likelihood, _start(likelihood, share), tick))
        if not found[0].noiseless:
            found.append(_climb(likelihood, _start(likelihood, _LOPSIDED_SHARE), tick))
    floors = [floor if limit is None else limit.log_likelihood]
    for start in starts:
        if not any(top.overlooks(start) for top in found):
            found.append(_climb(likelihood, start.point, tick))
            if found[-1].runs_off:
                continue
        floors.append(start.log_likelihood)
    if limit is not None:
        found = [limit, *(top for top in found if not top.is_at_limit)]
    found = [top for top in found if top.log_likelihood > floor]
    return _choose(found, max(floors)) if found else None


def _choose(found: list[Maximum], floor: float) -> Maximum:
    """Of those that reach the contained models' likelihood, a peak comes before an endless rise."""
    highest = max(top.log_likelihood for top in found)
    found = [top for top in found if top.log_likelihood >= min(floor, highest) - _NO_GAIN]
    best, *others = [top for top in found if not top.runs_off] or found
    for other in others:
        if other.merit > best.merit + _NO_GAIN:
            best = other
    rises = any(top.runs_off and top.log_likelihood > best.log_likelihood for top in found)
    return best._replace(rises_elsewhere=rises)
