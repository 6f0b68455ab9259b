"""From a table to its best firms, group by group."""

from typing import Any

import jax
import numpy as np

from qbf_jax.curves.chart import make_chart
from qbf_jax.curves.order import canonical_order
from qbf_jax.errors import InputError, check_count
from qbf_jax.findings import Finding, announce
from qbf_jax.quasi_bayes.joint.exceedances import Curve, Exceedances
from qbf_jax.quasi_bayes.joint.threshold import LEAST_SPREAD, fit_threshold, spread_of
from qbf_jax.quasi_bayes.options import make_method, make_run
from qbf_jax.quasi_bayes.samplers.solve import NO_BUDGET
from qbf_jax.quasi_bayes.screen import mark_found, name_outliers, unmarked_outliers
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import read_units
from qbf_jax.tables.phrases import named_rows
from qbf_jax.threads import one_blas_thread

LEAST_ROWS, LEAST_COUNT = 50, 10
_LEAST_PER_WEIGHT = 10


def extract_exceedances(
    x: Any,
    y: Any,
    orientation: str = "output",
    *,
    data: Any = None,
    id: Any = None,
    by: Any = None,
    outliers: Any = None,
    missing: str = "raise",
    count: int | None = None,
) -> Exceedances:
    """The firms above a high, smooth threshold, for `joint_model` or `FrontierTail`.

    The threshold is a quantile regression in logs. It need only lie near the frontier, since the
    likelihood holds above any threshold that is high enough.

    Args:
        x: Inputs in levels: an (n,) or (n, p) array, or column names of `data`. Zeros are allowed.
        y: Outputs, likewise.
        orientation: `"output"` for the most output, or `"input"` for the least cost.
        data: The table that holds named columns.
        id: Column names or labels, by which warnings name the rows.
        by: A column name or labels. Each group gets its own threshold, and needs 50 rows.
        outliers: Rows to leave out, as in `fit_frontier`, or `"auto"` to search for them. By
            default, a warning names any that stand out.
        missing: `"drop"` leaves out rows with missing values, and warns which.
        count: How many firms of each group pass. By default it is 3 n^(2/3) sqrt(p), for n rows
            and p columns, and at most 30% of the rows.

    Examples:
        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["two-half-normal"].draw(500)
        >>> best = qbf.extract_exceedances(x, y)
        >>> best.given.shape
        (150, 2)
        >>> print((best.values == y[best.rows]).all(), (best.values > best.threshold).all())
        True True
    """
    sample = read_units(locals())[0]
    if count is not None:
        check_count("count", count, LEAST_COUNT)
    if sample.unidentified:
        raise InputError(
            "A count of outliers does not say which to leave out. Name the rows, or pass 'auto'."
        )
    sample, findings = _set_aside(sample)
    with one_blas_thread():
        parts = [_extract(sample, code, count) for code in range(len(sample.group_labels))]
    for code, part in enumerate(parts):
        findings += [sample.in_group(code, finding) for finding in _few_rows(part)]
    announce(findings)
    return _joined(parts)


def _set_aside(sample: Sample) -> tuple[Sample, list[Finding]]:
    """The rows that may shape the frontier, and what the user has not said of the others."""
    findings = []
    is_idle = ~(sample.x.any(axis=1) & sample.y.any(axis=1))
    if (unmarked := is_idle & ~sample.marked).any():
        rows = named_rows(sample.index[unmarked])
        findings.append(Finding("zeros", f"Left out {rows}: all inputs or all outputs are zero."))
    sample = sample.take(np.flatnonzero(~is_idle))
    method, run = make_method(), make_run(memory_mb=NO_BUDGET)
    if not sample.search:
        findings += name_outliers(sample, unmarked_outliers(sample, method, run))
    elif (sample := mark_found(sample, method, run)).marked.any():
        rows = named_rows(sample.index[sample.marked])
        findings.append(Finding("outliers", f"The search for outliers left out {rows}."))
    return sample.unmarked(), findings


def _extract(sample: Sample, code: int, count: int | None) -> Exceedances:
    def refuse(message: str) -> InputError:
        return InputError(sample.in_group(code, Finding("", message)).message)

    group = sample.alone(code)
    if len(group) < LEAST_ROWS:
        raise refuse(
            f"{len(group)} rows can be used, and a frontier's tail needs {LEAST_ROWS}. "
            "Merge groups, or use fit_smooth."
        )
    if count is not None and 2 * count > len(group):
        raise refuse(f"count may be at most half of the {len(group)} usable rows; got {count}.")
    group = group.take(canonical_order(group))
    chart = make_chart(group.x, group.y, group.sign, False, 0)
    basis, weights, excess = fit_threshold(chart, group.x, group.y, count)
    passing = np.flatnonzero(excess > LEAST_SPREAD * spread_of(excess))
    if len(passing) < LEAST_COUNT or spread_of(excess) == LEAST_SPREAD:
        raise refuse(
            "The best rows are tied, or lie on one curve, so they show no tail. "
            "Raise count, or use fit_dea."
        )
    best, excess = group.take(passing), excess[passing]
    shape = basis.at(best.x, best.y)
    _, linear, features = np.hsplit(shape.columns, [1, basis.n_linear])
    measured = best.sign * best.measured
    values = np.linalg.norm(measured, axis=1)
    sizes = np.sqrt(np.mean(features**2, axis=0, keepdims=True))
    return Exceedances(
        best.sign * best.given,
        values,
        measured / values[:, None],
        values * np.exp(-best.sign * excess),
        best.position,
        np.full(len(best), code),
        np.array([spread_of(excess)]),
        np.array([len(best)]),
        Curve(linear, features, shape.omitted, features @ weights[basis.n_linear :], sizes),
        sample.group_labels,
        sample.orientation,
    )


def _few_rows(best: Exceedances) -> list[Finding]:
    """A regression passes near as many rows as it has weights, and those tell nothing of a tail."""
    weights = 1 + best.curve.linear.shape[1]
    if len(best) >= _LEAST_PER_WEIGHT * weights:
        return []
    message = (
        f"Only {len(best)} rows pass a threshold that has {weights} parameters, so the intervals "
        "may not hold. Use fewer columns, or fit_smooth."
    )
    return [Finding("few_rows", message)]


def _joined(parts: list[Exceedances]) -> Exceedances:
    """Group by group."""

    def join(*leaves: np.ndarray) -> np.ndarray:
        if leaves[0].ndim == 1:
            return np.concatenate(leaves)
        width = max(leaf.shape[1] for leaf in leaves)
        return np.vstack([np.pad(leaf, ((0, 0), (0, width - leaf.shape[1]))) for leaf in leaves])

    return jax.tree.map(join, *parts)
