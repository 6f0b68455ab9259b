"""Partial frontiers: order-m and order-alpha."""

from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.arguments import (
    Column,
    Columns,
    Marks,
    Missing,
    Orientation,
    PeriodOrder,
    Reference,
    Table,
    with_arguments_of,
)
from qbf_jax.envelope.options import DeaOptions, PartialOptions
from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.outcomes import judge, unscored
from qbf_jax.envelope.problem.program import Program
from qbf_jax.envelope.result.caveats import refused_in_reference
from qbf_jax.envelope.result.partial import PartialFit, measure_partially
from qbf_jax.findings import Finding, announce
from qbf_jax.options import Signs
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units


def fit_partial(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    m: int | None = None,
    alpha: float | None = None,
    reference: Reference | None = None,
    id: Columns | None = None,
    by: Column | None = None,
    period: Column | None = None,
    period_order: PeriodOrder | None = None,
    outliers: Marks | None = None,
    missing: Missing = "raise",
    progress: bool | None = None,
) -> PartialFit:
    """Score every unit against good, not the best, practice. Above 1, it beats that benchmark.

    A unit's peers use no more inputs (output orientation) or make no less output (input
    orientation), and it is one of them. The other arguments are those of `fit_dea`.

    Args:
        m: Order-m: the benchmark is the expected best of `m` peers, drawn with replacement.
            This is the default, with 25.
        alpha: Order-alpha: the benchmark is the peer that beats this share of them, such as 0.95.
            At 1 it is the free disposal hull.

    Examples:
        Shop B beats the expected best of two of its peers, and D falls short of it.

        >>> import qbf_jax as qbf
        >>> shops = {
        ...     "shop": ["A", "B", "C", "D", "E", "F", "G"],
        ...     "staff": [2, 4, 8, 6, 4, 8, 3],
        ...     "sales": [2, 8, 10, 4.5, 6, 9, 2],
        ... }
        >>> fit = qbf.fit_partial("staff", "sales", data=shops, id="shop", m=2)
        >>> fit.scores()["score"].round(2).to_dict()
        {'A': 1.0, 'B': 1.36, 'C': 1.31, 'D': 0.78, 'E': 1.02, 'F': 1.18, 'G': 1.0}
    """
    options = PartialOptions(m, alpha, progress)
    roles = Roles(id, by, outliers, missing, period, period_order)
    sample, other = read_units(x, y, orientation, data, roles, Signs.COMPARES, reference)
    fit = fit_partial_sample(sample, options, other)
    announce(fit.own_findings)
    return fit


@with_arguments_of(fit_partial)
def partial_efficiency(*arguments: Any, **options: Any) -> pd.DataFrame:
    """The scores of `fit_partial`, with its arguments. Its findings are in the table's `attrs`.

    Examples:
        >>> import qbf_jax as qbf
        >>> qbf.partial_efficiency([2, 4, 8, 6], [2, 8, 10, 4], alpha=1)["score"].tolist()
        [1.0, 1.0, 1.0, 0.5]
    """
    fit = fit_partial(*arguments, **options)
    table = fit.scores()
    table.attrs["findings"] = list(fit.findings)
    return table


def fit_partial_sample(
    units: Sample, options: PartialOptions, other: Sample | None = None
) -> PartialFit:
    program = Program.of(units, DeaOptions(returns="fdh"))
    comparison = Comparison.under(program, units, other)
    factor, counts = measure_partially(comparison, options)
    outcome = judge(units, program, factor)
    findings = unscored(outcome) + refused_in_reference(comparison)
    alone = np.sum(comparison.inside & (counts == 1) & np.isfinite(outcome.score))
    if 2 * alone > len(units):
        message = (
            f"{alone:,} of {len(units):,} units have no other row to be compared with, and "
            "score 1 by default. Merge or drop columns, add rows, or use fit_smooth."
        )
        findings.append(Finding("few_rows", message))
    return PartialFit(comparison, options, factor, counts, findings)
