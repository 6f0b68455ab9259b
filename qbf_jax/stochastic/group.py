"""One frontier: from a group's rows to their inefficiency, the summary and the caveats."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample
from qbf_jax.status import NO_INEFFICIENCY, NO_NOISE, NOT_CONVERGED, OK, TOO_FEW_ROWS
from qbf_jax.stochastic import estimates
from qbf_jax.stochastic.doubts import doubts_on_firms, doubts_on_inefficiency, doubts_on_terms
from qbf_jax.stochastic.firm_effects import Firms
from qbf_jax.stochastic.formula import translog_test
from qbf_jax.stochastic.frontier import Frontier, infer_rows
from qbf_jax.stochastic.likelihood import Data
from qbf_jax.stochastic.maximum import Maximum, null_log_likelihood
from qbf_jax.stochastic.nested import Model, best_maximum
from qbf_jax.stochastic.options import SfaOptions
from qbf_jax.stochastic.outcomes import Estimate, Rows

_SPARE_ROWS = 3
_FEW_ROWS, _FEW_FIRMS = 50, 25


class GroupFit(NamedTuple):
    rows: Rows
    estimates: list[Estimate]
    frontier: Frontier


def positive_rows(sample: Sample, code: int) -> np.ndarray:
    """Those of a group's rows that have logs."""
    has_logs = (np.hstack([sample.x, sample.y]) > 0).all(axis=1)
    return np.flatnonzero((sample.group == code) & has_logs)


def fit_group(
    sample: Sample, options: SfaOptions, tick: Callable = int, from_contained: bool = True
) -> tuple[GroupFit, list[Finding]]:
    """The quantities are positive. Marked rows are not fitted."""
    fitted, count = ~sample.marked, int(np.sum(~sample.marked))
    _require_rows(count, len(sample.x_names) + len(sample.y_names) + 2)
    model = Model(sample, options)
    regression, drivers, data, unit = model.regression, model.drivers, model.data, model.unit
    basis = regression.basis.values
    of_inefficiency = drivers.scale.values.shape[1] + drivers.mean_values.shape[1]
    of_inefficiency += options.inefficiency == "truncated-normal"
    _require_rows(count, basis.shape[1] + of_inefficiency + 1)
    _require_panel(sample.unmarked(), options)
    model.require_residuals()
    top = best_maximum(model, tick, from_contained)

    errors = estimates.standard_errors(top, data)
    shift = np.zeros(basis.shape[1]) if top is None else top.parameters.frontier
    coefficients = sample.sign * (model.least_squares + unit * shift)
    frontier = _frontier(model, top, coefficients, errors)
    residuals = model.residuals - basis @ shift
    rows = infer_rows(frontier, options, drivers, sample, unit * residuals)
    wrong_slopes = regression.known_elasticities(frontier.coefficients, sample) < 0
    # What holds for every row is a warning about the fit, and no note on a row.
    rows.wrong_slope[:] = wrong_slopes[:, ~wrong_slopes.all(axis=0)].any(axis=1)
    # A row with a term to itself is fitted whatever its inefficiency.
    rows.status[fitted & regression.basis.stands_alone(basis)] = TOO_FEW_ROWS

    terms = list(estimates.frontier_terms(model, coefficients, errors))
    lines = estimates.Inefficiency(model, top, errors)
    effects = list(lines.driver_effects())
    null = null_log_likelihood(options.panel, data)
    test = estimates.inefficiency_test(top, null, of_inefficiency)
    value = (top.log_likelihood if top else null) - count * np.log(unit)
    of_formula, doubts_on_formula = translog_test(model)
    likelihood = Estimate("log_likelihood", "of the logs", value)
    summary = [*terms, *effects, *lines.distributions(), *of_formula, likelihood, test]
    findings = [
        *doubts_on_inefficiency(options, top, test, np.mean(data.residuals**3)),
        *doubts_on_terms(sample, terms, [] if top is None else effects, wrong_slopes),
        *doubts_on_formula,
        *([] if top is None else _too_few(data, options)),
    ]
    if options.panel != "pooled":
        findings += doubts_on_firms(sample.unmarked(), residuals[fitted])
    return GroupFit(rows, summary, frontier), findings


def _frontier(
    model: Model, top: Maximum | None, coefficients: np.ndarray, errors: estimates.Errors
) -> Frontier:
    unit, drivers = model.unit, model.drivers
    to_columns, used = model.regression.basis.to_columns, slice(len(coefficients))
    covariances = [
        unit**2 * to_columns @ one[used, used] @ to_columns.T for one in errors.covariances
    ]
    plain = Frontier(
        status=NO_INEFFICIENCY,
        law="",
        unit=unit,
        noise=1.0,
        ratio=0.0,
        coefficients=to_columns @ coefficients,
        covariances=np.array(covariances),
        degrees=errors.degrees,
        effects=np.zeros(len(drivers.scale.to_columns)),
        shifts=np.zeros(len(drivers.to_shifts)),
        firm_spread=0.0,
    )
    if top is None:
        return plain
    found, shape = top.parameters, top.parameters.shape.sum()
    return plain._replace(
        status=NO_NOISE if top.noiseless else OK if top.converged else NOT_CONVERGED,
        law=top.law,
        noise=top.noise,
        ratio=np.sinh(shape) + drivers.at_means @ found.shifts,
        effects=drivers.scale.to_columns @ found.inefficiency,
        shifts=np.cosh(shape) * drivers.to_shifts @ found.shifts,
        firm_spread=np.abs(found.firm_spread).sum(),
    )


def _too_few(data: Data, options: SfaOptions) -> Iterator[Finding]:
    if (count := len(data.firm)) < _FEW_ROWS:
        yield Finding(
            "few_rows",
            f"With only {count} rows, noise and inefficiency are hard to tell apart. Any intervals "
            "for the scores are far too narrow, and the test finds inefficiency too often.",
        )
    elif options.lasts and (count := len(np.unique(data.firm))) < _FEW_FIRMS:
        yield Finding(
            "few_rows",
            f"With only {count} firms, the frontier's level is uncertain, and the intervals for "
            "the scores leave that out.",
        )


def _require_panel(sample: Sample, options: SfaOptions) -> None:
    if options.panel == "pooled":
        return
    firms = Firms.of(sample.firm)
    if len(firms.counts) < 2 or firms.counts.max() < 2:
        raise InputError(
            f"panel={options.panel!r} needs several firms, some with more than one row. Name them "
            "with id, and the time with period."
        )
    values = sample.drivers.values
    has_one_mean = options.lasts and options.driver_form == "mean"
    if has_one_mean and (values != values[firms.first_rows][firms.code]).any():
        raise InputError(
            "A firm's inefficiency has one mean here, so drivers in the mean must not change "
            "within a firm. Use driver_form='scale', or another panel model."
        )


def _require_rows(count: int, parameters: int) -> None:
    if count < parameters + _SPARE_ROWS:
        raise InputError(
            f"A stochastic frontier with these columns needs at least {parameters + _SPARE_ROWS} "
            f"usable rows, and many more to be of use; got {count}. Add rows, or use fewer "
            "columns or the Cobb-Douglas form."
        )
