"""The regression behind the frontier, and what its coefficients mean.

The score rescales the measured columns: the outputs, or for the input orientation the inputs. The
log of the last is regressed on the logs of the other side, and of the rest's ratios to it. That is
a production or cost function if there is one measured column, and a distance function otherwise.
Prices, and under constant returns the other side too, likewise enter as ratios to their last.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from qbf_jax.sample.sample import Sample
from qbf_jax.stochastic.options import SfaOptions

_NO_VARIATION = 1e-8
_ESTIMABLE = 1e-6
_FULL_LEVERAGE = 1 - 1e-8


class Basis:
    """A column of ones and orthogonal columns of variance 1, which span what varies in `columns`.

    Constant and collinear columns do no harm. They only leave some coefficients unknown.
    """

    def __init__(self, columns: np.ndarray, fitted: np.ndarray, in_logs: int = 0) -> None:
        self.means, self._count = columns[fitted].mean(axis=0), fitted.sum()
        ranges = np.ptp(columns[fitted], axis=0)
        # A log has no units, and one that varies by rounding alone must stay that small.
        self._units = np.where(ranges > 0, ranges, np.maximum(np.abs(self.means), 1))
        self._units[:in_logs] = 1
        centred = (columns - self.means) / self._units
        _, spreads, axes = np.linalg.svd(centred[fitted] / fitted.sum() ** 0.5, full_matrices=False)
        self._axes, self._spreads = axes[spreads > _NO_VARIATION], spreads[spreads > _NO_VARIATION]
        orthogonal = centred @ self._axes.T / self._spreads
        self.values = np.column_stack([np.ones(len(columns)), orthogonal])

    @property
    def to_columns(self) -> np.ndarray:
        """From coefficients of the basis to those of `design`."""
        return block_diag(1, self._axes.T / self._spreads / self._units[:, None])

    def design(self, columns: np.ndarray) -> np.ndarray:
        """A one, and the columns less their means. NaN for a row that varies where none did."""
        scaled = (columns - self.means) / self._units
        unseen = np.linalg.norm(scaled - scaled @ self._axes.T @ self._axes, axis=1) > _ESTIMABLE
        design = np.column_stack([np.ones(len(columns)), columns - self.means])
        return np.where(unseen[:, None], np.nan, design)

    def stands_alone(self, values: np.ndarray) -> np.ndarray:
        """A mask of the rows, in this basis, that are too far from the others to be judged."""
        return np.sum(values**2, axis=1) > _FULL_LEVERAGE * self._count

    def express(self, contrast: np.ndarray, level: float = 0) -> np.ndarray:
        """A sum of the columns' coefficients, in the basis's. NaN if the data cannot tell it."""
        scaled = contrast / self._units
        along = self._axes @ scaled
        known = np.linalg.norm(scaled - along @ self._axes) <= _ESTIMABLE * np.linalg.norm(scaled)
        return np.append(level, along / self._spreads) * (1 if known else np.nan)


class Term(NamedTuple):
    name: str
    meaning: str
    contrast: np.ndarray  # over the coefficients of the frontier's basis
    offset: float = 0


class _Side(NamedTuple):
    """The given columns, the measured ones or the prices."""

    names: tuple[str, ...]
    as_ratios: bool
    sign: int  # of its last log in the response, if it enters as ratios

    @property
    def to_regressors(self) -> np.ndarray:
        each = np.eye(len(self.names))
        return each[:, :-1] - each[:, -1:] if self.as_ratios else each

    @property
    def to_response(self) -> np.ndarray:
        return self.sign * self.as_ratios * (np.arange(len(self.names)) == len(self.names) - 1)

    @property
    def regressors(self) -> list[str]:
        if not self.as_ratios:
            return list(self.names)
        return [f"{name}/{self.names[-1]}" for name in self.names[:-1]]


def _logs(sample: Sample) -> np.ndarray:
    return np.log(np.abs(np.hstack([sample.given, sample.measured, sample.prices.values])))


class Regression:
    """Of rows with positive quantities, of which those flagged `fitted` shape the frontier."""

    def __init__(self, sample: Sample, options: SfaOptions, fitted: np.ndarray) -> None:
        self._sample, self._translog = sample, options.form == "translog"
        sides = [
            _Side(sample.given_names, options.returns == "crs", -1),
            _Side(sample.measured_names, True, 1),
            *[_Side(sample.prices.names, True, -1)] * bool(sample.prices.names),
        ]
        self.names = [name for side in sides for name in side.names]
        self._regressors = [name for side in sides for name in side.regressors]
        self._to_regressors = block_diag(*(side.to_regressors for side in sides))
        self._to_response = np.concatenate([side.to_response for side in sides])
        self._signs = np.concatenate([np.full(len(side.names), -side.sign) for side in sides])
        self._centre = _logs(sample)[fitted].mean(axis=0) * self._translog
        size = len(self._regressors)
        self._pairs = list(combinations_with_replacement(range(size * self._translog), 2))
        self._periods = np.unique(sample.period_codes[fitted])
        self._trends = len(self._periods) > 1 and options.trend
        self._stands_still = not options.trend
        self.basis = Basis(self._columns(sample), fitted, in_logs=size + len(self._pairs))

    def response(self, units: Sample) -> np.ndarray:
        return _logs(units) @ self._to_response

    def _regressors_of(self, units: Sample) -> np.ndarray:
        return (_logs(units) - self._centre) @ self._to_regressors

    def _columns(self, units: Sample) -> np.ndarray:
        logs, times = self._regressors_of(units), np.array(self._sample.period_times)
        products = [logs[:, i] * logs[:, j] / (1 + (i == j)) for i, j in self._pairs]
        trend = [times[units.period_codes] - times[0]] if self._trends else []
        return np.column_stack([logs, *products, units.context.values, *trend])

    def design(self, units: Sample) -> np.ndarray:
        """As `Basis.design`. Where no trend could be found, no other period's frontier is known."""
        known = self._trends | self._stands_still | np.isin(units.period_codes, self._periods)
        return np.where(known[:, None], self.basis.design(self._columns(units)), np.nan)

    def elasticities(self, units: Sample | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Of each of `names`: weights on the columns' coefficients, and a number to add.

        The weights are (units, names, columns); without units, at the geometric means.
        """
        size = len(self._regressors)
        logs = np.zeros((1, size)) if units is None else self._regressors_of(units)
        slopes = np.tile(np.eye(size, len(self.basis.means)), (len(logs), 1, 1))
        for place, (i, j) in enumerate(self._pairs, size):
            slopes[:, i, place], slopes[:, j, place] = logs[:, j], logs[:, i]
        return self._signs[:, None] * self._to_regressors @ slopes, -self._signs * self._to_response

    def titles(self) -> dict[int, tuple[str, str]]:
        """By place in `names`: each elasticity's name and meaning, unless it can only be 1."""
        sample, side = self._sample, self._sample.orientation
        shares = sample.prices.names or sample.measured_names
        kind, meaning = "elasticity", f"its share in the {side}s at the frontier"
        if sample.prices.names:
            kind, meaning = "cost_share", "its input's share in the least cost"
        found = {
            place: (f"elasticity[{name}]", f"% more {side} at the frontier for 1% more {name}")
            for place, name in enumerate(sample.given_names)
        }
        first = len(self.names) - len(shares)
        return found | {
            first + j: (f"{kind}[{name}]", meaning) for j, name in enumerate(shares) if shares[1:]
        }

    def terms(self) -> list[Term]:
        """Everything that the summary says of the frontier, in its order."""
        sample, basis = self._sample, self.basis
        side, moved = ("output", "attainable") if sample.sign > 0 else ("input", "needed")
        where = ", at the geometric means" if self._translog else ""
        meaning = f"log of {moved} {sample.measured_names[-1]}{where or ', where every log is 0'}"
        divisors = -self._centre @ np.minimum(self._to_response, 0)
        terms = [Term("intercept", meaning, basis.express(-basis.means, 1), divisors)]
        (weights,), offsets = self.elasticities()
        for place, (name, meaning) in self.titles().items():
            terms.append(Term(name, meaning + where, basis.express(weights[place]), offsets[place]))
        given = slice(len(sample.given_names))
        meaning = f"% more output for 1% more of every input{where}"
        contrast = basis.express(weights[given].sum(axis=0))
        terms.append(Term("returns_to_scale", meaning, contrast, offsets[given].sum()))

        names = self._regressors
        others = [
            (f"curvature[{names[i]}, {names[j]}]", "the frontier's second derivative, in logs", 1)
            for i, j in self._pairs
        ]
        meaning = f"change in the log of {moved} {side} for one more unit"
        others += [(f"context[{name}]", meaning, 1) for name in sample.context.names]
        if self._trends:
            meaning = f"the frontier's gain in logs, {sample.per_time}"
            others.append(("technical_change", meaning, sample.sign))
        picks = np.eye(len(basis.means))[len(names) :]
        for (name, meaning, sign), contrast in zip(others, picks, strict=True):
            terms.append(Term(name, meaning, basis.express(sign * contrast)))
        return terms

    def known_elasticities(self, coefficients: np.ndarray, units: Sample) -> np.ndarray:
        """Shape (units, names), from the coefficients of `design`. NaN where one is not known."""
        weights, offsets = self.elasticities(units)
        unknown = [np.isnan(self.basis.express(row)[0]) for row in np.eye(len(self.basis.means))]
        values = weights @ coefficients[1:] + offsets
        return np.where(weights[..., unknown].any(axis=2), np.nan, values)


class Drivers:
    """The columns that explain inefficiency: the log of its scale, and the mode of its normal law.

    Decay is one more column of the scale: the time that is left until the panel's last period.
    """

    def __init__(self, sample: Sample, options: SfaOptions, fitted: np.ndarray) -> None:
        self._in_mean, self._decays = options.driver_form == "mean", options.panel == "decaying"
        self.scale, self.mean = (Basis(columns, fitted) for columns in self.columns(sample))
        self.to_shifts = self.mean.to_columns[1:, 1:]
        # The half-normal's mode is 0 where the drivers are 0, and not where they are average.
        self.at_means = self.mean.means @ self.to_shifts * (options.inefficiency == "half-normal")
        self.mean_values = self.mean.values[:, 1:] + self.at_means

    def columns(self, units: Sample) -> tuple[np.ndarray, np.ndarray]:
        in_scale = 0 if self._in_mean else len(units.drivers.names)
        scale, mean = np.hsplit(units.drivers.values, [in_scale])
        if self._decays:
            times = np.array(units.period_times)
            scale = np.column_stack([scale, times[-1] - times[units.period_codes]])
        return scale, mean
