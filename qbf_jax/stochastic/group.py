"""One frontier: from a group's rows to their inefficiency, the summary and the caveats."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtr

from qbf_jax.errors import InputError
from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample
from qbf_jax.status import NO_INEFFICIENCY, NO_NOISE, NOT_CONVERGED, OK, TOO_FEW_ROWS
from qbf_jax.stochastic.frontier import Frontier
from qbf_jax.stochastic.likelihood import Maximum, maximise, normal_log_likelihood
from qbf_jax.stochastic.outcomes import Estimate, Rows
from qbf_jax.stochastic.terms import Basis, Regression
from qbf_jax.tables.phrases import listed

_SPARE_ROWS = 3
_FEW_ROWS = 50
_EXACT_FIT = 1e-9  # in logs
_SIGNIFICANT = 0.05
_RUNAWAY_EFFECT = 5  # it or its error, in log inefficiency per standard deviation of a driver


class GroupFit(NamedTuple):
    rows: Rows
    estimates: list[Estimate]
    frontier: Frontier


class _Errors(NamedTuple):
    """Covariances of the standardised parameters. The larger error counts."""

    covariances: list[np.ndarray]
    degrees: float

    def of(self, gradient: np.ndarray, start: int = 0) -> float:
        """The standard error of a function with this gradient in the parameters from `start`."""
        used = slice(start, start + len(gradient))
        variances = [gradient @ matrix[used, used] @ gradient for matrix in self.covariances]
        return float(np.sqrt(np.max(np.abs(variances)))) if variances else np.nan

    def tested(
        self, name: str, meaning: str, value: float, error: float, null: int = 0
    ) -> Estimate:
        p_value = 2 * stdtr(self.degrees, -abs(value - null) / error) if error > 0 else np.nan
        return Estimate(name, meaning, value, error, p_value, self.degrees)


def positive_rows(sample: Sample, code: int) -> np.ndarray:
    """Those of a group's rows that have logs."""
    return np.flatnonzero(
        (sample.group == code) & (np.hstack([sample.x, sample.y]) > 0).all(axis=1)
    )


def fit_group(sample: Sample, form: str, law: str) -> tuple[GroupFit, list[Finding]]:
    """The quantities are positive. Marked rows are not fitted."""
    fitted, count = ~sample.marked, int(np.sum(~sample.marked))
    _require_rows(count, len(sample.x_names) + len(sample.y_names) + 2)
    regression, drivers = Regression(sample, form, fitted), Basis(sample.drivers.values, fitted)
    basis, response = regression.basis.values, sample.sign * regression.response
    _require_rows(count, basis.shape[1] + drivers.values.shape[1] + 1 + (law == "truncated-normal"))
    least_squares = np.linalg.lstsq(basis[fitted], response[fitted])[0]
    residuals = response - basis @ least_squares
    unit = np.sqrt(np.mean(residuals[fitted] ** 2))
    if unit < _EXACT_FIT:
        raise InputError(
            "Every row lies exactly on one frontier, which leaves no noise or inefficiency to "
            f"estimate. Check that {listed(sample.measured_names)} varies, and is not computed "
            "from the other columns."
        )
    residuals /= unit
    top = maximise(law, residuals[fitted], basis[fitted], drivers.values[fitted])

    errors = _standard_errors(top, basis[fitted], residuals[fitted], sample.firm[fitted])
    shift = np.zeros(basis.shape[1]) if top is None else top.parameters.frontier
    coefficients = sample.sign * (least_squares + unit * shift)
    inefficiency = np.zeros(drivers.values.shape[1]) if top is None else top.parameters.inefficiency
    to_columns, used = regression.basis.to_columns, slice(basis.shape[1])
    frontier = Frontier(
        status=_status(top),
        law="" if top is None else top.law,
        unit=unit,
        noise=1.0 if top is None else top.noise,
        ratio=0.0 if top is None else np.sinh(top.parameters.shape).sum(),
        coefficients=to_columns @ coefficients,
        covariances=np.array(
            [unit**2 * to_columns @ one[used, used] @ to_columns.T for one in errors.covariances]
        ),
        degrees=errors.degrees,
        effects=drivers.to_columns @ inefficiency,
    )
    rows = frontier.rows(unit * (residuals - basis @ shift), drivers.values @ inefficiency)
    wrong_slopes = regression.slopes_wrongly(frontier.coefficients, sample)
    # What holds for every row is a warning about the fit, and no note on a row.
    rows.wrong_slope[:] = wrong_slopes[:, ~wrong_slopes.all(axis=0)].any(axis=1)
    # A row with a term to itself is fitted whatever its inefficiency.
    rows.status[fitted & regression.basis.stands_alone(basis)] = TOO_FEW_ROWS

    terms = list(_terms(sample, regression, coefficients, unit, errors))
    effects = list(_driver_effects(sample, drivers, top, errors, basis.shape[1]))
    test = _inefficiency_test(top, count, drivers.values.shape[1] + (law == "truncated-normal"))
    value = normal_log_likelihood(count) + test.estimate / 2 - count * np.log(unit)
    estimates = [
        *terms,
        *effects,
        *_law(law, top, unit, errors, basis.shape[1]),
        Estimate("log_likelihood", "of the logs", value),
        test,
    ]
    findings = [
        *_doubts_on_inefficiency(law, top, test, np.mean(residuals[fitted] ** 3)),
        *_doubts_on_terms(sample, terms, [] if top is None else effects, wrong_slopes),
    ]
    if top is not None and count < _FEW_ROWS:
        message = (
            f"With only {count} rows, noise and inefficiency are hard to tell apart. Any intervals "
            "for the scores are far too narrow, and the test finds inefficiency too often."
        )
        findings.append(Finding("few_rows", message))
    return GroupFit(rows, estimates, frontier), findings


def _require_rows(count: int, parameters: int) -> None:
    if count < parameters + _SPARE_ROWS:
        raise InputError(
            f"A stochastic frontier with these columns needs at least {parameters + _SPARE_ROWS} "
            f"usable rows, and many more to be of use; got {count}. Add rows, or use fewer "
            "columns or the Cobb-Douglas form."
        )


def _status(top: Maximum | None) -> str:
    if top is None:
        return NO_INEFFICIENCY
    if top.noiseless:
        return NO_NOISE
    return OK if top.converged else NOT_CONVERGED


def _standard_errors(
    top: Maximum | None, basis: np.ndarray, residuals: np.ndarray, firms: np.ndarray
) -> _Errors:
    """From the information matrix, and where firms repeat, also from each firm's summed scores."""
    count = len(basis)
    if top is None:
        gradients, plain = basis * residuals[:, None], np.eye(basis.shape[1]) / count
    elif _status(top) == OK:
        curvatures, axes = np.linalg.eigh(top.information)
        gradients, plain = top.gradients, axes / np.maximum(curvatures, 1e-12) @ axes.T
    else:
        return _Errors([], np.nan)
    _, firm = np.unique(firms, return_inverse=True)
    clusters, degrees = firm.max() + 1, count - len(plain)
    if clusters in (1, count):
        return _Errors([plain], degrees)
    sums = np.zeros((clusters, len(plain)))
    np.add.at(sums, firm, gradients @ plain)
    return _Errors([plain, sums.T @ sums * clusters / (clusters - 1)], min(degrees, clusters - 1))


def _terms(
    sample: Sample, regression: Regression, coefficients: np.ndarray, unit: float, errors: _Errors
) -> Iterator[Estimate]:
    for name, meaning, contrast, offset in regression.terms():
        value, error = contrast @ coefficients + offset, unit * errors.of(contrast)
        is_scale = name == "returns_to_scale"
        if is_scale and sample.sign < 0:
            value, error = 1 / value, error / value**2
        yield errors.tested(name, meaning, value, error, null=int(is_scale))


def _driver_effects(
    sample: Sample, drivers: Basis, top: Maximum | None, errors: _Errors, start: int
) -> Iterator[Estimate]:
    meaning = "change in the log of mean inefficiency for one more unit"
    for name, pick in zip(sample.drivers.names, np.eye(len(drivers.means)), strict=True):
        if top is None:
            yield Estimate(f"driver[{name}]", meaning, np.nan)
        else:
            contrast = drivers.express(pick)
            value = contrast @ top.parameters.inefficiency
            yield errors.tested(f"driver[{name}]", meaning, value, errors.of(contrast, start))


def _law(
    law: str, top: Maximum | None, unit: float, errors: _Errors, start: int
) -> Iterator[Estimate]:
    scale, noise = "the scale of inefficiency, in logs", "the standard deviation of noise, in logs"
    if top is not None and len(top.parameters.inefficiency) > 1:
        scale += ", at the drivers' means"
    mode = "the mean of inefficiency's normal law, before it is cut at 0"
    if top is None:
        yield from (Estimate("sigma_u", scale, 0.0), Estimate("sigma_v", noise, unit))
    else:
        sigma_u = unit * np.exp(top.parameters.inefficiency[0])
        sigma_v = 0.0 if top.noiseless else unit * top.noise
        later = len(top.parameters.inefficiency)
        for name, meaning, value, place in (
            ("sigma_u", scale, sigma_u, start),
            ("sigma_v", noise, sigma_v, start + later),
        ):
            error = value * errors.of(np.ones(1), place)
            yield Estimate(name, meaning, value, error, degrees=errors.degrees, positive=True)
        if top.law == "truncated-normal":
            (shape,) = top.parameters.shape
            gradient = sigma_u * np.concatenate(
                [[np.sinh(shape)], np.zeros(later), [np.cosh(shape)]]
            )
            yield errors.tested("mu", mode, gradient[0], errors.of(gradient, start))
    if law == "truncated-normal" and (top is None or top.law != law):
        yield Estimate("mu", mode, np.nan)


def _inefficiency_test(top: Maximum | None, count: int, restrictions: int) -> Estimate:
    """Zero is the boundary of sigma_u, so the statistic's law is a mixture of two chi-squares."""
    meaning = "likelihood ratio against no inefficiency at all"
    if top is None:
        return Estimate("inefficiency_test", meaning, 0.0, p_value=1.0)
    statistic = 2 * (top.log_likelihood - normal_log_likelihood(count))
    tails = [chdtrc(degrees, statistic) for degrees in (restrictions - 1, restrictions) if degrees]
    return Estimate("inefficiency_test", meaning, statistic, p_value=sum(tails) / 2)


def _doubts_on_inefficiency(
    law: str, top: Maximum | None, test: Estimate, skewness: float
) -> Iterator[Finding]:
    if top is None:
        cause = "skewed the wrong way" if skewness >= 0 else "as good as symmetric"
        yield (
            Finding(
                "no_inefficiency",
                f"The residuals are {cause}, so the model finds no inefficiency and every score "
                "is 1. That does not show that the units are efficient: it is common in small or "
                "noisy samples, and one outlier can cause it. Check the data, and compare another "
                "model.",
            )
        )
        return
    if skewness >= 0:
        yield Finding(
            "wrong_skew",
            "The residuals are skewed the wrong way, so only the drivers point to inefficiency.",
        )
    if top.noiseless:
        yield (
            Finding(
                "no_noise",
                "The likelihood is greatest with no noise at all, as it often is in small samples. "
                "The frontier then rests on the few best rows, and there are no standard errors or "
                "intervals. fit_smooth gives intervals in this case.",
            )
        )
    elif not top.converged:
        yield (
            Finding(
                "not_converged",
                "The likelihood has no clear maximum, so do not rely on the scores. "
                "Try the half-normal law, the Cobb-Douglas form, or fewer drivers.",
            )
        )
    if top.law != law:
        yield (
            Finding(
                "limiting_law",
                "The truncated normal fits best in its limit, the exponential law, where mu is "
                "minus infinity. The results are those of that law.",
            )
        )
    if test.p_value > _SIGNIFICANT:
        yield (
            Finding(
                "weak_inefficiency",
                f"The data do not show that there is any inefficiency (p = {test.p_value:.2f}). "
                "The level of the scores is far less certain than their intervals say.",
            )
        )


def _doubts_on_terms(
    sample: Sample, frontier: list[Estimate], effects: list[Estimate], wrong_slopes: np.ndarray
) -> Iterator[Finding]:
    lines = [line for line in frontier + effects if line.parameter != "intercept"]
    if unknown := [line.parameter for line in lines if np.isnan(line.estimate)]:
        yield (
            Finding(
                "collinear",
                "Some columns are constant or move together, so the data cannot tell "
                f"{listed(unknown)}. The scores do not depend on that. Drop the redundant columns.",
            )
        )
    spreads = sample.drivers.values.std(axis=0)
    pairs = zip(effects, spreads, strict=False)
    wild = [
        line.parameter
        for line, spread in pairs
        if np.fmax(line.std_error, abs(line.estimate)) * spread > _RUNAWAY_EFFECT
    ]
    if wild:
        yield (
            Finding(
                "unbounded_effect",
                f"The data set no limit on {listed(wild)}, as when one category shows no "
                "inefficiency. Scores of 1 there say little. Merge categories, or drop the driver.",
            )
        )
    if wrong_slopes.any():
        names = np.array(sample.given_names + sample.measured_names)[wrong_slopes.any(axis=0)]
        yield (
            Finding(
                "wrong_slope",
                f"The elasticity of {listed(names.tolist())} is negative at "
                f"{wrong_slopes.any(axis=1).sum():,} of {len(sample):,} rows, so using more or "
                "making less would raise a score. Columns that move together often cause this: "
                "consider fewer.",
            )
        )
