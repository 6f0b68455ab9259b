"""From a table to its best firms, group by group."""

from dataclasses import replace

import jax
import numpy as np

from qbf_jax.arguments import Column, Columns, Marks, Missing, Orientation, Table
from qbf_jax.curves.order import canonical_order
from qbf_jax.errors import InputError, check_count
from qbf_jax.findings import Finding, announce
from qbf_jax.options import Device
from qbf_jax.phrases import listed, named_rows
from qbf_jax.quasi_bayes.joint.curve import curve_at, make_prior, rho_scales
from qbf_jax.quasi_bayes.joint.exceedances import Exceedances
from qbf_jax.quasi_bayes.joint.threshold import LEAST_SPREAD, Threshold, fit_threshold, spread_of
from qbf_jax.quasi_bayes.options import make_method, make_run
from qbf_jax.quasi_bayes.samplers.solve import NO_BUDGET
from qbf_jax.quasi_bayes.screen import name_outliers, unmarked_outliers
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units
from qbf_jax.threads import one_blas_thread

LEAST_ROWS, LEAST_COUNT = 50, 10
_LEAST_PER_WEIGHT = 10


def extract_exceedances(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    id: Columns | None = None,
    by: Column | None = None,
    outliers: Marks | None = None,
    missing: Missing = "raise",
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
    sample = read_units(x, y, orientation, data, Roles(id, by, outliers, missing))[0]
    if count is not None:
        check_count("count", count, LEAST_COUNT)
    refuse_a_count(sample)
    findings = []
    if (unmarked := is_idle(sample) & ~sample.marked).any():
        rows = named_rows(sample.index[unmarked])
        findings.append(Finding("zeros", f"Left out {rows}: all inputs or all outputs are zero."))
    sample = sample.take(np.flatnonzero(~is_idle(sample)))
    standing_out = search(sample)
    if not sample.search:
        findings += name_outliers(sample, standing_out)
    elif standing_out.any():
        rows = named_rows(sample.index[standing_out])
        findings.append(Finding("outliers", f"The search for outliers left out {rows}."))
        sample = replace(sample, marked=standing_out)
    sample, parts = sample.unmarked(), []
    for code in range(len(sample.group_labels)):
        group = sample.alone(code)
        try:
            best = select_best(group.take(canonical_order(group)), count)[0]
        except InputError as refusal:
            raise InputError(sample.group_prefix(code) + str(refusal)) from None
        parts.append(replace(best, group=best.group + code, group_labels=sample.group_labels))
        findings += [sample.in_group(code, finding) for finding in few_rows(best)]
    announce(findings)
    return _joined(parts)


def refuse_a_count(sample: Sample) -> None:
    if sample.unidentified:
        raise InputError(
            "A count of outliers does not say which to leave out. Name the rows, or pass 'auto'."
        )


def is_idle(sample: Sample) -> np.ndarray:
    return np.asarray(~(sample.x.any(axis=1) & sample.y.any(axis=1)))


def search(sample: Sample, device: Device | None = None) -> np.ndarray:
    """A mask of the rows that stand out, unless the user has marked some."""
    return unmarked_outliers(sample, make_method(), make_run(memory_mb=NO_BUDGET, device=device))


@one_blas_thread()
def select_best(
    group: Sample, count: int | None, least_count: int = 0
) -> tuple[Exceedances, Threshold]:
    """From the rows that may shape one frontier, in canonical order."""
    if len(group) < LEAST_ROWS:
        raise InputError(
            f"{len(group)} rows can be used, and a frontier's tail needs {LEAST_ROWS}. "
            "Merge groups, or use fit_smooth."
        )
    if count is not None and 2 * count > len(group):
        raise InputError(f"count may be at most half of the {len(group)} usable rows; got {count}.")
    threshold = fit_threshold(group, count, least_count)
    passing = np.flatnonzero(threshold.excess > LEAST_SPREAD * spread_of(threshold.excess))
    if len(passing) < LEAST_COUNT or spread_of(threshold.excess) == LEAST_SPREAD:
        raise InputError(
            f"The best rows are tied in {listed(group.measured_names)}, or lie on one curve, so "
            "they show no tail. Use fit_dea."
        )
    rows, excess = group.take(passing), threshold.excess[passing]
    shape, measured, spread = threshold.terms.at(rows), rows.sign * rows.measured, spread_of(excess)
    values = np.linalg.norm(measured, axis=1)
    best = Exceedances(
        rows.sign * rows.given,
        values,
        measured / values[:, None],
        values * np.exp(-rows.sign * excess),
        rows.position,
        rows.group,
        np.array([spread]),
        np.array([len(rows)]),
        curve_at(shape, rho_scales(threshold)),
        make_prior(threshold, shape.columns, spread),
        rows.group_labels,
        rows.orientation,
    )
    return best, threshold


def few_rows(best: Exceedances) -> list[Finding]:
    """A regression passes near as many rows as it has weights, and those tell nothing of a tail."""
    weights = 1 + np.sum(best.prior.is_feature == 0)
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
