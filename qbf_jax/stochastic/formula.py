"""The test of a Cobb-Douglas frontier against the translog.

It asks whether the translog's further terms explain the residuals of least squares. That needs no
distribution of inefficiency, and holds where the likelihood's maximum lies on a boundary.
"""

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from qbf_jax.findings import Finding
from qbf_jax.stochastic.firm_effects import Firms
from qbf_jax.stochastic.nested import Model
from qbf_jax.stochastic.outcomes import Estimate
from qbf_jax.stochastic.terms import Regression

_SIGNIFICANT = 0.005
_NOTABLE_SHARE = 0.02  # of the residuals' variance
_SPARE_FIRMS = 5
_NO_VARIATION = 1e-6
_MOST_LEVERAGE = 0.9


def translog_test(model: Model) -> tuple[list[Estimate], list[Finding]]:
    """Nothing, if there is no further term, or too few firms to judge them."""
    sample, data = model.sample.unmarked(), model.data
    if model.options.form == "translog":
        return [], []
    wider = Regression(sample, replace(model.options, form="translog"), ~sample.marked)
    # Drivers move the mean residual too, which must not pass for a bend in the frontier.
    known = _span(np.hstack([data.frontier, data.scale, data.mean]))
    further = _span(wider.basis.values - known @ (known.T @ wider.basis.values))
    firms = Firms.of(data.firm if np.ptp(data.firm) else np.arange(len(data.firm)))
    count, spare = further.shape[1], len(firms.counts) - known.shape[1] - further.shape[1]
    if count == 0 or spare < _SPARE_FIRMS:
        return [], []

    before = data.residuals - known @ (known.T @ data.residuals)
    bends = further.T @ before
    after = before - further @ bends
    leverage = firms.sums(np.sum(known**2, axis=1) + np.sum(further**2, axis=1))
    by_firm = firms.sums(further * after[:, None])
    by_firm /= 1 - np.minimum(leverage, _MOST_LEVERAGE)[:, None]  # as the jackknife would
    plain = after @ after / (len(after) - known.shape[1] - count)
    clustered = bends @ np.linalg.pinv(by_firm.T @ by_firm, hermitian=True) @ bends
    statistic = min(bends @ bends / max(plain, 1e-300), clustered) / count
    p_value, share = fdtrc(count, spare, statistic), bends @ bends / (before @ before)
    meaning = "F statistic of Cobb-Douglas against the translog"
    line = Estimate("translog_test", meaning, statistic, p_value=p_value)
    if p_value >= _SIGNIFICANT or share < _NOTABLE_SHARE:
        return [line], []
    message = (
        f"The frontier is not Cobb-Douglas: a translog explains {share:.0%} of what that formula "
        f"leaves over (p = {p_value:.1g}). The scores take that misfit for inefficiency or noise, "
        "and the intervals fail. Give form='translog' (--form translog), or use the smooth model."
    )
    return [line], [Finding("wrong_formula", message)]


def _span(columns: np.ndarray) -> np.ndarray:
    """Orthonormal columns, from some whose mean square is at most about 1."""
    axes, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return axes[:, sizes > _NO_VARIATION * len(columns) ** 0.5]
