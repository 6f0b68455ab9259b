"""A model on standardised data, and its maximum, sought also from those of the models within it.

A panel's likelihood often has several peaks. From a contained model's fit it can only rise.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.phrases import listed
from qbf_jax.sample.covariates import no_covariates
from qbf_jax.sample.sample import Sample
from qbf_jax.stochastic.density import noise_and_ratio
from qbf_jax.stochastic.likelihood import Data, Parameters
from qbf_jax.stochastic.maximum import Maximum, Start, maximise
from qbf_jax.stochastic.options import Panel, SfaOptions
from qbf_jax.stochastic.terms import Drivers, Regression

_EXACT_FIT = 1e-9  # in logs
_NEARLY_EXPONENTIAL = -10.0  # mu / sigma_u
_PLAINER_PANEL: dict[Panel, Panel] = {"decaying": "constant", "random-effects": "pooled"}


class Model:
    """Least squares sets the origin and the unit in which the likelihood is written."""

    def __init__(self, sample: Sample, options: SfaOptions) -> None:
        self.sample, self.options, fitted = sample, options, ~sample.marked
        self.regression = Regression(sample, options, fitted)
        self.drivers = drivers = Drivers(sample, options, fitted)
        basis = self.regression.basis.values
        response = sample.sign * self.regression.response(sample)
        self.least_squares = np.linalg.lstsq(basis[fitted], response[fitted])[0]
        residuals = response - basis @ self.least_squares
        self.unit = float(np.sqrt(np.mean(residuals[fitted] ** 2)))
        self.residuals = residuals / max(self.unit, _EXACT_FIT)
        by_row = self.residuals, basis, drivers.scale.values, drivers.mean_values, sample.firm
        self.data = Data(*(one[fitted] for one in by_row))

    def require_residuals(self) -> None:
        if self.unit < _EXACT_FIT:
            raise InputError(
                "Every row lies exactly on one frontier, which leaves no noise or inefficiency to "
                f"estimate. Check that {listed(self.sample.measured_names)} varies, and is not "
                "computed from the other columns."
            )


_Fit = tuple[Model, Maximum | None]


def best_maximum(model: Model, tick: Callable, from_contained: bool = True) -> Maximum | None:
    """Each contained model is fitted as it would be alone, and so from those within it in turn."""
    done: dict[tuple, _Fit] = {}

    def fit(sample: Sample, options: SfaOptions, given: Model | None = None) -> _Fit:
        if (key := (options, sample.context.names, sample.drivers.names)) not in done:
            own, limit = given or Model(sample, options), None
            within = [fit(*one) for one in _contained(sample, options) if from_contained]
            has_limit = (options.inefficiency, options.driver_form) == ("truncated-normal", "scale")
            if has_limit:
                _, limit = fit(sample, replace(options, inefficiency="exponential"))
            starts = [
                _as_start(own, inner, peak)
                for inner, peak in within
                if peak and not (has_limit and peak.law == "exponential")
            ]
            top = maximise(options.inefficiency, options.panel, own.data, tick, starts, limit)
            done[key] = own, top
        return done[key]

    return fit(model.sample, model.options, model)[1]


def _contained(sample: Sample, options: SfaOptions) -> Iterator[tuple[Sample, SfaOptions]]:
    """The models that one restriction makes of this one."""
    if options.panel in _PLAINER_PANEL:
        yield sample, replace(options, panel=_PLAINER_PANEL[options.panel])
    if options.inefficiency == "truncated-normal":
        yield sample, replace(options, inefficiency="half-normal")
    if options.form == "translog":
        yield sample, replace(options, form="cobb-douglas")
    if options.returns == "vrs":
        yield sample, replace(options, returns="crs")
    if options.trend and len(sample.period_labels) > 1:
        yield sample, replace(options, trend=False)
    if sample.context.names:
        yield replace(sample, context=no_covariates()), options
    if sample.drivers.names:
        yield replace(sample, drivers=no_covariates()), replace(options, driver_form="scale")


def _as_start(model: Model, within: Model, top: Maximum) -> Start:
    """The point at which each row has the residual and the law that the contained fit gives it."""
    ours, theirs, found = model.data, within.data, top.parameters
    stretch, count = within.unit / model.unit, len(ours.residuals)
    residuals = stretch * (theirs.residuals - theirs.frontier @ found.frontier)
    log_scales = theirs.scale @ found.inefficiency + np.log(stretch)
    ratios = noise_and_ratio(found.log_noise, found.shape.sum(), theirs.mean @ found.shifts)[1]
    if top.law == "exponential" != model.options.inefficiency:
        ratios, log_scales = ratios + _NEARLY_EXPONENTIAL, log_scales + np.log(-_NEARLY_EXPONENTIAL)
    level = np.ones((count, int(model.options.inefficiency == "truncated-normal")))
    of_ratios = np.linalg.lstsq(np.hstack([level, ours.mean]), ratios)[0]
    at_means, shifts = np.split(of_ratios, [level.shape[1]])
    point = Parameters(
        np.linalg.lstsq(ours.frontier, ours.residuals - residuals)[0],
        np.linalg.lstsq(ours.scale, log_scales)[0],
        found.log_noise + np.log(stretch),
        np.arcsinh(at_means),
        shifts / np.hypot(1, at_means.sum()),
        np.full(int(model.options.panel == "random-effects"), stretch * found.firm_spread.sum()),
    )
    return Start(np.concatenate(point), top.log_likelihood - count * np.log(stretch))
