"""The lines of a frontier's summary, with their standard errors."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtr

from qbf_jax.stochastic.likelihood import Data, Parameters
from qbf_jax.stochastic.maximum import Maximum
from qbf_jax.stochastic.nested import Model
from qbf_jax.stochastic.outcomes import Estimate

_STEP = 1e-6


class Errors(NamedTuple):
    """Covariances of the standardised parameters. The larger error counts."""

    covariances: list[np.ndarray]
    degrees: float

    def of(self, gradient: np.ndarray) -> float:
        """The standard error of a function with this gradient in the first parameters."""
        used = slice(len(gradient))
        variances = [gradient @ matrix[used, used] @ gradient for matrix in self.covariances]
        return float(np.sqrt(np.max(np.abs(variances)))) if variances else np.nan

    def tested(
        self, name: str, meaning: str, value: float, error: float, null: int = 0
    ) -> Estimate:
        p_value = 2 * stdtr(self.degrees, -abs(value - null) / error) if error > 0 else np.nan
        return Estimate(name, meaning, value, error, p_value, self.degrees)


def standard_errors(top: Maximum | None, data: Data) -> Errors:
    """From the information matrix, and where firms repeat, also from each firm's summed scores."""
    basis, count = data.frontier, len(data.frontier)
    if top is None:
        gradients, plain = basis * data.residuals[:, None], np.eye(basis.shape[1]) / count
    elif top.converged and not top.noiseless:
        curvatures, axes = np.linalg.eigh(top.information)
        gradients, plain = top.gradients, axes / np.maximum(curvatures, 1e-12) @ axes.T
    else:
        return Errors([], np.nan)
    owners = data.firm if len(gradients) == count else range(len(gradients))
    _, firm = np.unique(owners, return_inverse=True)
    clusters, degrees = firm.max() + 1, count - len(plain)
    if clusters in (1, count):
        return Errors([plain], degrees)
    sums = np.zeros((clusters, len(plain)))
    np.add.at(sums, firm, gradients @ plain)
    return Errors([plain, sums.T @ sums * clusters / (clusters - 1)], min(degrees, clusters - 1))


def frontier_terms(model: Model, coefficients: np.ndarray, errors: Errors) -> Iterator[Estimate]:
    for name, meaning, contrast, offset in model.regression.terms():
        value, error = contrast @ coefficients + offset, model.unit * errors.of(contrast)
        is_scale = name == "returns_to_scale"
        if is_scale and model.sample.sign < 0:
            value, error = 1 / value, error / value**2
        yield errors.tested(name, meaning, value, error, null=int(is_scale))


class Inefficiency:
    """The lines on inefficiency and noise. Each is a function of the parameters."""

    def __init__(self, model: Model, top: Maximum | None, errors: Errors) -> None:
        self._sample, self._options, self._drivers = model.sample, model.options, model.drivers
        self._top, self._errors, self._unit = top, errors, model.unit
        self._in_mean = model.options.driver_form == "mean"

    def _line(
        self, name: str, meaning: str, of: Callable[[Parameters], float], positive: bool = False
    ) -> Estimate:
        """Its error comes from the function's slopes."""
        if self._top is None:
            return Estimate(name, meaning, np.nan)
        found = self._top.parameters
        point, cuts = np.concatenate(found), np.cumsum(list(map(len, found)))[:-1]
        ahead, behind = (
            np.array([of(Parameters(*np.split(point + step, cuts))) for step in steps])
            for steps in np.multiply.outer([_STEP, -_STEP], np.eye(len(point)))
        )
        value, error = float(of(found)), self._errors.of((ahead - behind) / (2 * _STEP))
        line = self._errors.tested(name, meaning, value, error)
        return line._replace(p_value=np.nan, positive=True) if positive else line

    def _sigma_u(self, found: Parameters) -> float:
        scale = self._drivers.scale
        last = np.zeros(len(scale.means))
        if self._options.panel == "decaying":
            last[-1] = -scale.means[-1]
        return self._unit * np.exp(scale.express(last, 1) @ found.inefficiency)

    def _firm_spread(self, found: Parameters) -> float:
        return self._unit * abs(found.firm_spread[0])

    def _mode(self, found: Parameters, drivers: np.ndarray, level: int) -> float:
        """What `drivers` add to the mode; with a `level` of 1, from its value at their means."""
        shape, shift = found.shape.sum(), self._drivers.mean.express(drivers)[1:] @ found.shifts
        return self._sigma_u(found) * (level * np.sinh(shape) + np.cosh(shape) * shift)

    def _effect(self, place: int) -> Callable[[Parameters], float]:
        scale = self._drivers.scale
        return lambda found: scale.express(np.eye(len(scale.means))[place]) @ found.inefficiency

    def driver_effects(self) -> Iterator[Estimate]:
        names = self._sample.drivers.names
        for place, name in enumerate(names):
            if self._in_mean:
                effect = partial(self._mode, drivers=np.eye(len(names))[place], level=0)
                yield self._line(f"driver[{name}]", "change in mu for one more unit", effect)
            else:
                meaning = "change in the log of mean inefficiency for one more unit"
                yield self._line(f"driver[{name}]", meaning, self._effect(place))

    def distributions(self) -> Iterator[Estimate]:
        top, unit, options = self._top, self._unit, self._options
        scale = "the scale of inefficiency, in logs"
        noise = "the standard deviation of noise, in logs"
        if top is not None and self._sample.drivers.names and not self._in_mean:
            scale += ", at the drivers' means"
        if options.panel == "decaying":
            scale += ", in the last period"
            meaning = f"the fall in the log of a firm's inefficiency, {self._sample.per_time}"
            yield self._line("decay", meaning, self._effect(-1))
        if top is None:
            yield from (Estimate("sigma_u", scale, 0.0), Estimate("sigma_v", noise, unit))
        else:
            yield self._line("sigma_u", scale, self._sigma_u, positive=True)
            size = 0.0 if top.noiseless else unit * top.noise / np.exp(top.parameters.log_noise[0])
            yield self._line(
                "sigma_v", noise, lambda found: size * np.exp(found.log_noise[0]), positive=True
            )
        if options.panel == "random-effects":
            meaning = "between firms, and no inefficiency: their standard deviation, in logs"
            yield self._line("lasting_differences", meaning, self._firm_spread, positive=True)
        if options.inefficiency == "truncated-normal":
            meaning = "the mean of inefficiency's normal distribution, before it is cut at 0"
            meaning += ", where the drivers are 0" * self._in_mean
            mode = partial(self._mode, drivers=-self._drivers.mean.means, level=1)
            line = self._line("mu", meaning, mode)
            yield Estimate("mu", meaning, np.nan) if top and top.law == "exponential" else line


def inefficiency_test(top: Maximum | None, null: float, restrictions: int) -> Estimate:
    """Zero is the boundary of sigma_u, so the statistic's law is a mixture of two chi-squares."""
    meaning = "likelihood ratio against no inefficiency at all"
    if top is None:
        return Estimate("inefficiency_test", meaning, 0.0, p_value=1.0)
    statistic = 2 * (top.log_likelihood - null)
    tails = [chdtrc(degrees, statistic) for degrees in (restrictions - 1, restrictions) if degrees]
    return Estimate("inefficiency_test", meaning, statistic, p_value=sum(tails) / 2)
