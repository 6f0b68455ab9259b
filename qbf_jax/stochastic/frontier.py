"""One group's fitted frontier, and what it says of rows that it may not have seen."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax, stdtrit

from qbf_jax.sample.sample import Sample
from qbf_jax.status import NO_INEFFICIENCY, TOO_FEW_ROWS
from qbf_jax.stochastic.firm_effects import Firms, effect_nodes
from qbf_jax.stochastic.options import SfaOptions
from qbf_jax.stochastic.outcomes import Conditional, Rows
from qbf_jax.stochastic.terms import Drivers, Regression

_VANISHED_LOG_SCALE = -9  # drivers have taken all inefficiency from the row
_LOWEST_LOG_SCALE = -30


class Frontier(NamedTuple):
    """Its vectors weigh a one, and then the columns less their means."""

    status: str
    law: str  # of inefficiency; empty if none was found
    unit: float  # the spread of the least-squares residuals, in logs
    noise: float  # in that unit
    ratio: float  # mu / sigma_u, at the drivers' means
    coefficients: np.ndarray  # of the regression's response
    covariances: np.ndarray  # (kinds, coefficients, coefficients); the larger error counts
    degrees: float
    effects: np.ndarray  # of the drivers and of decay, on log(sigma_u / unit)
    shifts: np.ndarray  # of that ratio, by drivers in the mean; they weigh no one
    firm_spread: float  # the standard deviation of random effects, in that unit


def infer_rows(
    frontier: Frontier, options: SfaOptions, drivers: Drivers, units: Sample, residuals: np.ndarray
) -> Rows:
    """Inefficiency, given `residuals` that are in logs and positive beyond the frontier."""
    rows = Rows.blank(len(units), frontier.status, options)
    of_scale, of_mean = drivers.columns(units)
    log_scales = drivers.scale.design(of_scale) @ frontier.effects
    ratios = frontier.ratio + drivers.mean.design(of_mean)[:, 1:] @ frontier.shifts
    known = np.isfinite(residuals + log_scales + ratios)
    if frontier.law:
        # A marked or unknown row says nothing of its firm.
        firms = Firms.of(np.where(known & ~units.marked, units.firm, -1 - np.arange(len(units))))
        bounded = np.clip(log_scales, _LOWEST_LOG_SCALE, -_LOWEST_LOG_SCALE)
        given = (np.nan_to_num(one) for one in (residuals / frontier.unit, bounded, ratios))
        (centres, spread), rows.chances[:] = _conditional(frontier, options, firms, *given)
        rows.centres[known] = frontier.unit * centres[known]
        rows.spread[known] = frontier.unit * spread[known, 0]
        rows.status[log_scales < _VANISHED_LOG_SCALE] = NO_INEFFICIENCY
    rows.status[~known] = TOO_FEW_ROWS
    return rows


def _conditional(
    frontier: Frontier,
    options: SfaOptions,
    firms: Firms,
    residuals: np.ndarray,
    log_scales: np.ndarray,
    ratios: np.ndarray,
) -> tuple[Conditional, np.ndarray | float]:
    """In the frontier's unit, as (rows, nodes); and each node's chance."""
    law, noise = frontier.law, frontier.noise
    left, scales, ratio = residuals[:, None], np.exp(log_scales)[:, None], ratios[:, None]
    if options.lasts:
        length = np.sqrt(firms.sums(scales**2))[firms.code]
        along = firms.sums(scales * left)[firms.code] / length
        of_firm = Conditional.given(along, law, length, noise, ratio)
        return Conditional(of_firm.centre * scales / length, of_firm.spread * scales / length), 1.0
    chances: np.ndarray | float = 1.0
    if options.panel == "random-effects":
        of_rows, spread = (log_scales, np.full(len(left), noise), ratios), frontier.firm_spread
        nodes, log_chances = effect_nodes(firms, law == "exponential", residuals, of_rows, spread)
        left, chances = left - spread * nodes[firms.code], softmax(log_chances, axis=1)[firms.code]
    return Conditional.given(left, law, scales, noise, ratio), chances


class Fitted:
    """A group's frontier, with the columns that it was fitted in. All quantities are positive."""

    def __init__(self, frontier: Frontier, group: Sample, options: SfaOptions) -> None:
        self.frontier, self.group, self._options = frontier, group, options
        self.regression = Regression(group, options, ~group.marked)

    def residuals(self, units: Sample) -> np.ndarray:
        predicted = self.regression.design(units) @ self.frontier.coefficients
        return units.sign * (self.regression.response(units) - predicted)

    def margins(self, weights: np.ndarray, level: float) -> np.ndarray:
        """Half the width of the interval of each sum of the coefficients."""
        covariances, degrees = self.frontier.covariances, self.frontier.degrees
        if len(covariances) == 0:
            return np.full(weights.shape[:-1], np.nan)
        variances = [np.abs(np.sum(weights @ one * weights, axis=-1)) for one in covariances]
        return stdtrit(degrees, (1 + level) / 2) * np.sqrt(np.max(variances, axis=0))

    def read(self, units: Sample, level: float) -> tuple[Rows, np.ndarray, np.ndarray]:
        """The rows, their residuals, and half the width of the log frontier's interval at each.

        They are NaN where the group's data cannot tell the frontier.
        """
        regression, residuals = self.regression, self.residuals(units)
        design = regression.design(units)
        drivers = Drivers(self.group, self._options, ~self.group.marked)
        rows = infer_rows(self.frontier, self._options, drivers, units, residuals)
        alone = regression.basis.stands_alone(design @ regression.basis.to_columns)
        rows.status[alone] = TOO_FEW_ROWS
        elasticities = regression.known_elasticities(self.frontier.coefficients, units)
        rows.wrong_slope[:] = (elasticities < 0).any(axis=1)
        return rows, residuals, self.margins(design, level)
