"""Partial frontiers: order-m and order-alpha scores, in closed form."""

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
)
from qbf_jax.envelope.options import USUAL_M, DeaOptions, PartialOptions
from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.outcomes import NO_PEER, judge, rankable, unscored
from qbf_jax.envelope.problem.program import Program
from qbf_jax.envelope.result.caveats import refused_in_reference
from qbf_jax.envelope.solvers.hull import row_gaps
from qbf_jax.findings import Finding, announce
from qbf_jax.progress import progress_bar
from qbf_jax.sample.scored import Roles, read_units
from qbf_jax.sample.signs import Signs
from qbf_jax.scores.table import join_notes, rank_scores, score_table, status_notes
from qbf_jax.status import INFEASIBLE

_WHOLE = 1e-9  # (1 - 0.9) * 10 falls just short of 1
_NOTES = NO_PEER | {INFEASIBLE: "No row is comparable with it. Try the other orientation."}
_FEW = "It has too few peers for this order, so its score is at or near the free disposal hull's."
_ALONE = "No other row is comparable with it, so it scores 1 by default."


def partial_efficiency(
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
) -> pd.DataFrame:
    """Score every unit against good, not the best, practice. Above 1, it beats that benchmark.

    A unit's peers use no more inputs (output orientation) or make no less output (input
    orientation), and it is one of them. The other arguments are those of `fit_dea`.

    Args:
        m: Order-m: the benchmark is the expected best of `m` peers, drawn with replacement.
            This is the default, with 25.
        alpha: Order-alpha: the benchmark is the peer that beats this share of them, such as 0.95.
            At 1 it is the free disposal hull.

    Returns:
        A row per unit: `score`, `rank`, the number of peers `n_effective`, `status` and `note`.

    Examples:
        Shop B beats the expected best of two of its peers, and D falls short of it.

        >>> import qbf_jax as qbf
        >>> shops = {
        ...     "shop": ["A", "B", "C", "D", "E", "F", "G"],
        ...     "staff": [2, 4, 8, 6, 4, 8, 3],
        ...     "sales": [2, 8, 10, 4.5, 6, 9, 2],
        ... }
        >>> scores = qbf.partial_efficiency("staff", "sales", data=shops, id="shop", m=2)
        >>> scores["score"].round(2).to_dict()
        {'A': 1.0, 'B': 1.36, 'C': 1.31, 'D': 0.78, 'E': 1.02, 'F': 1.18, 'G': 1.0}
    """
    options = PartialOptions(m, alpha, progress)
    m = options.m or USUAL_M
    roles = Roles(id, by, outliers, missing, period, period_order)
    sample, other = read_units(x, y, orientation, data, roles, Signs.COMPARES, reference)
    program = Program.of(sample, DeaOptions(returns="fdh"))
    comparison = Comparison.under(program, sample, other)
    units, rows = sample.quantities, comparison.reference.quantities
    factor, counts = np.full(len(units), program.infeasible), np.zeros(len(units), dtype=np.intp)
    with progress_bar(len(units), options.progress) as bar:
        for block in comparison.blocks:
            nobody = np.full(len(block.units), -1)
            for chunk, gaps in row_gaps(program, rows[block.rows], units[block.units], nobody):
                for unit, row in zip(block.units[chunk], gaps, strict=True):
                    ordered = np.sort(row[np.isfinite(row)])
                    counts[unit] = len(ordered)
                    if len(ordered) and alpha is None:
                        factor[unit] = abs(_expected_least(ordered, m))
                    elif len(ordered) and alpha is not None:
                        factor[unit] = abs(ordered[_place(len(ordered), alpha, orientation)])
                bar.update(len(gaps))

    score, status = outcome = judge(sample, program, factor)
    alone = comparison.inside & (counts == 1) & np.isfinite(score)
    too_few = counts < m if alpha is None else (1 - alpha) * counts < 1 - _WHOLE
    too_few &= np.isfinite(score) & ~alone & (alpha != 1)
    findings = unscored(outcome) + refused_in_reference(comparison)
    if 2 * alone.sum() > len(units):
        message = (
            f"{alone.sum():,} of {len(units):,} units have no other row to be compared with, and "
            "score 1 by default. Merge or drop columns, add rows, or use fit_smooth."
        )
        findings.append(Finding("few_rows", message))
    announce(findings)
    ranked = np.where(sample.marked, np.nan, rankable(score))
    table = score_table(
        sample,
        {
            "score": score,
            "rank": rank_scores(ranked, comparison.block_codes),
            "n_effective": counts,
        },
        status=status,
        notes=join_notes(len(units), status_notes(status, _NOTES) | {_ALONE: alone, _FEW: too_few}),
        model="order-m" if alpha is None else "order-alpha",
        findings=findings,
    )
    table.attrs |= {"m": m} if alpha is None else {"alpha": float(alpha)}
    return table


def _expected_least(ordered: np.ndarray, draws: int) -> float:
    """The least of the draws is past each step if all of them are."""
    all_past = np.arange(len(ordered) - 1, 0, -1) / len(ordered)
    return ordered[0] + np.diff(ordered) @ all_past ** float(draws)


def _place(count: int, alpha: float, orientation: str) -> int:
    """From the best peer. Where alpha times the count is whole, this follows R's frontiles."""
    if orientation == "input":
        return min(int((1 - alpha) * count + _WHOLE), count - 1)
    return max(count - 1 - int(alpha * count + _WHOLE), 0)
