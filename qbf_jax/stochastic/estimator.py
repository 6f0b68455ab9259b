"""Stochastic frontier analysis."""

from typing import Any

import numpy as np

from qbf_jax.errors import InputError, warn
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import make_scored_sample, require_named_outliers
from qbf_jax.status import NON_POSITIVE, TOO_FEW_ROWS
from qbf_jax.stochastic.fit import SfaFit
from qbf_jax.stochastic.group import fit_group
from qbf_jax.stochastic.options import SfaOptions
from qbf_jax.stochastic.outcomes import Estimate, Rows
from qbf_jax.tables.phrases import listed, named_rows


def fit_sfa(
    x: Any,
    y: Any,
    orientation: str = "output",
    *,
    data: Any = None,
    form: str = "cobb-douglas",
    inefficiency: str = "half-normal",
    context: Any = None,
    drivers: Any = None,
    id: Any = None,
    by: Any = None,
    period: Any = None,
    outliers: Any = None,
    missing: str = "raise",
) -> SfaFit:
    """Fit a frontier in logs, with normal noise and one-sided inefficiency, by maximum likelihood.

    Args:
        x: Inputs, in levels: an (n,) or (n, p) array, or column names of `data`.
        y: Outputs, likewise.
        orientation: `"output"`: a production function, or with several outputs a distance
            function. `"input"`: a cost function, or with several inputs a distance function.
        data: The table that holds named columns.
        form: `"cobb-douglas"` or `"translog"`.
        inefficiency: Its law: `"half-normal"`, `"exponential"` or `"truncated-normal"`.
        context: Numeric or categorical conditions that shift the log frontier. Scores are net of
            them. They enter as they are, without logs.
        drivers: Variables that scale inefficiency: it is multiplied by exp(effect times driver).
        id: A column name or labels, for the index of the scores. If ids repeat, standard errors
            allow for a firm's rows being alike.
        by: A column name or labels. Each group is fitted by itself.
        period: With `id`, a panel. The frontier gains a linear trend.
        outliers: Rows that are scored, but not fitted.
        missing: `"raise"`, or `"drop"` to leave incomplete rows out with a warning.
    """
    options = SfaOptions(**SfaOptions.among(locals()))
    sample = make_scored_sample(
        x,
        y,
        orientation,
        data,
        context=context,
        drivers=drivers,
        id=id,
        by=by,
        period=period,
        outliers=outliers,
        missing=missing,
    )
    require_named_outliers(sample)
    positive, warnings = _positive_rows(sample)
    rows, refusals = Rows.blank(len(sample), NON_POSITIVE), []
    estimates: list[Estimate] = []
    for code, label in enumerate(sample.group_labels):
        members = np.flatnonzero(positive & (sample.group == code))
        where = "" if sample.group_name is None else f"In {sample.group_name} = {label}: "
        try:
            found = fit_group(sample.take(members), options.form, options.inefficiency)
        except InputError as refusal:
            refusals.append(f"{where}{refusal}")
            rows.status[members] = TOO_FEW_ROWS
            continue
        for whole, part in zip(rows, found.rows, strict=True):
            whole[members] = part
        estimates += [line._replace(group=code) for line in found.estimates]
        warnings += [where + warning for warning in found.warnings]
    if not estimates:
        raise InputError(" ".join([*warnings, refusals[0]]))
    for warning in (warnings := warnings + refusals):
        warn(warning)
    return SfaFit(sample, form, inefficiency, rows, estimates, tuple(warnings))


def _positive_rows(sample: Sample) -> tuple[np.ndarray, list[str]]:
    zero = np.hstack([sample.x, sample.y]) == 0
    positive = ~zero.any(axis=1)
    if positive.all():
        return positive, []
    names = np.array(sample.x_names + sample.y_names)[zero.any(axis=0)].tolist()
    return positive, [
        f"A stochastic frontier takes logs, so {np.sum(~positive):,} of {len(sample):,} rows with "
        f"a zero in {listed(names)} were left out: {named_rows(sample.index[~positive])}. "
        "To keep them, merge that column with another, or pass it as context."
    ]
