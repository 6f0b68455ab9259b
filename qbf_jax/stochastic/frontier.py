"""One group's fitted frontier, and what it says of rows that it may not have seen."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from qbf_jax.sample.sample import Sample
from qbf_jax.status import NO_INEFFICIENCY, TOO_FEW_ROWS
from qbf_jax.stochastic.outcomes import Conditional, Rows
from qbf_jax.stochastic.terms import Basis, Regression

_VANISHED_LOG_SCALE = -9  # drivers have taken all inefficiency from the row
_LOWEST_LOG_SCALE = -30


class Frontier(NamedTuple):
    """Its vectors weigh a one, and then the columns less their means."""

    status: str
    law: str  # of inefficiency; empty if none was found
    unit: float  # the spread of the least-squares residuals, in logs
    noise: float  # in that unit
    ratio: float  # mu / sigma_u
    coefficients: np.ndarray  # of the log of the last measured column
    covariances: np.ndarray  # (kinds, coefficients, coefficients); the larger error counts
    degrees: float
    effects: np.ndarray  # of the drivers on log(sigma_u / unit)

    def rows(self, residuals: np.ndarray, log_scales: np.ndarray) -> Rows:
        """`residuals` are in logs, and positive beyond the frontier."""
        rows = Rows.blank(len(residuals), self.status)
        if self.law:
            scales = self.unit * np.exp(np.clip(log_scales, _LOWEST_LOG_SCALE, -_LOWEST_LOG_SCALE))
            rows.centre[:], rows.spread[:] = Conditional.given(
                residuals, self.law, scales, self.unit * self.noise, self.ratio
            )
            rows.status[log_scales < _VANISHED_LOG_SCALE] = NO_INEFFICIENCY
        return rows


class Reading(NamedTuple):
    """A value a row, NaN where the group's data cannot tell the frontier."""

    rows: Rows
    residuals: np.ndarray
    margins: np.ndarray  # half the width of the log frontier's interval


def read_off(frontier: Frontier, group: Sample, form: str, units: Sample, level: float) -> Reading:
    """`group` holds the rows that `frontier` was fitted to. All quantities are positive."""
    regression = Regression(group, form, ~group.marked)
    design = regression.design(units)
    residuals = units.sign * (
        np.log(np.abs(units.measured[:, -1])) - design @ frontier.coefficients
    )
    drivers = Basis(group.drivers.values, ~group.marked).design(units.drivers.values)
    rows = frontier.rows(residuals, drivers @ frontier.effects)
    alone = regression.basis.stands_alone(design @ regression.basis.to_columns)
    rows.status[alone | np.isnan(residuals + drivers[:, 0])] = TOO_FEW_ROWS
    rows.wrong_slope[:] = regression.slopes_wrongly(frontier.coefficients, units).any(axis=1)
    variances = [np.abs(np.sum(design @ one * design, axis=1)) for one in frontier.covariances]
    errors = np.sqrt(np.max(variances, axis=0)) if variances else np.full(len(units), np.nan)
    return Reading(rows, residuals, stdtrit(frontier.degrees, (1 + level) / 2) * errors)
