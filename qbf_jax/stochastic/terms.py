"""The regression behind the frontier, and what its coefficients mean.

The score rescales the measured columns: the outputs, or for the input orientation the inputs. The
log of the last is regressed on the logs of the other side, and of the rest's ratios to it. That is
a production or cost function if there is one measured column, and a distance function otherwise.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from qbf_jax.sample.sample import Sample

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
        self.values = np.column_stack(
            [np.ones(len(columns)), centred @ self._axes.T / self._spreads]
        )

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


def _logs(sample: Sample) -> np.ndarray:
    measured = np.log(np.abs(sample.measured))
    return np.hstack([np.log(np.abs(sample.given)), measured[:, :-1] - measured[:, -1:]])


class Regression:
    """Of rows with positive quantities, of which those flagged `fitted` shape the frontier."""

    def __init__(self, sample: Sample, form: str, fitted: np.ndarray) -> None:
        self._sample, self._translog = sample, form == "translog"
        self.response, logs = np.log(np.abs(sample.measured[:, -1])), _logs(sample)
        self._size = logs.shape[1]
        self._centre = logs[fitted].mean(axis=0) if self._translog else 0
        self._pairs = list(combinations_with_replacement(range(self._size * self._translog), 2))
        self._periods = np.unique(sample.period_codes[fitted])
        self._trends = len(self._periods) > 1
        self.basis = Basis(self._columns(sample), fitted, in_logs=self._size + len(self._pairs))

    def _columns(self, units: Sample) -> np.ndarray:
        logs, times = _logs(units) - self._centre, np.array(self._sample.period_times)
        products = [logs[:, i] * logs[:, j] / (1 + (i == j)) for i, j in self._pairs]
        trend = [times[units.period_codes] - times[0]] if self._trends else []
        return np.column_stack([logs, *products, units.context.values, *trend])

    def design(self, units: Sample) -> np.ndarray:
        """As `Basis.design`. Without a trend, no other period's frontier is known."""
        known = self._trends | np.isin(units.period_codes, self._periods)
        return np.where(known[:, None], self.basis.design(self._columns(units)), np.nan)

    def terms(self) -> list[Term]:
        """Everything that the summary says of the frontier, in its order."""
        sample, basis = self._sample, self.basis
        given, (*rescaled, last) = sample.given_names, sample.measured_names
        side, moved = ("output", "attainable") if sample.sign > 0 else ("input", "needed")
        where = ", at the geometric means" if self._translog else ""
        pick = np.eye(len(basis.means))
        slopes, ratios = np.split(pick[: self._size], [len(given)])
        at_zero = where or ", where every log is 0"
        terms = [
            Term("intercept", f"log of {moved} {last}{at_zero}", basis.express(-basis.means, 1))
        ]
        for name, contrast in zip(given, slopes, strict=True):
            meaning = f"% more {side} at the frontier for 1% more {name}{where}"
            terms.append(Term(f"elasticity[{name}]", meaning, basis.express(contrast)))
        if rescaled:
            meaning = f"its share in the {side}s at the frontier{where}"
            for name, contrast in zip(rescaled, ratios, strict=True):
                terms.append(Term(f"elasticity[{name}]", meaning, basis.express(-contrast)))
            terms.append(Term(f"elasticity[{last}]", meaning, basis.express(ratios.sum(axis=0)), 1))
        meaning = f"% more output for 1% more of every input{where}"
        terms.append(Term("returns_to_scale", meaning, basis.express(slopes.sum(axis=0))))

        names = [*given, *(f"{name}/{last}" for name in rescaled)]
        others = [
            (f"curvature[{names[i]}, {names[j]}]", "the frontier's second derivative, in logs", 1)
            for i, j in self._pairs
        ]
        meaning = f"change in the log of {moved} {side} for one more unit"
        others += [(f"context[{name}]", meaning, 1) for name in sample.context.names]
        if self._trends:
            meaning = f"the frontier's gain in logs, {sample.per_time}"
            others.append(("technical_change", meaning, sample.sign))
        for (name, meaning, sign), contrast in zip(others, pick[len(names) :], strict=True):
            terms.append(Term(name, meaning, basis.express(sign * contrast)))
        return terms

    def slopes_wrongly(self, coefficients: np.ndarray, units: Sample) -> np.ndarray:
        """Where more of an input, or less of an output, would raise the score.

        `coefficients` are those of `design`.
        Shape (rows, columns), with the given columns before the measured ones.
        """
        size, logs = self._size, _logs(units) - self._centre
        known = [np.isfinite(self.basis.express(row)[0]) for row in np.eye(len(self.basis.means))]
        raw, curvature = np.where(known, coefficients[1:], np.nan), np.zeros((size, size))
        for (i, j), value in zip(self._pairs, raw[size:], strict=False):
            curvature[i, j] = curvature[j, i] = value
        slopes, ratios = np.hsplit(raw[:size] + logs @ curvature, [len(self._sample.given_names)])
        return np.column_stack([slopes, -ratios, 1 + ratios.sum(axis=1)]) < 0
