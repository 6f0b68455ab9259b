"""The Malmquist index of productivity change, and its two parts."""

from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.envelope.comparison import Comparison
from qbf_jax.envelope.measure import measure, program_for
from qbf_jax.envelope.options import MalmquistOptions
from qbf_jax.envelope.outcomes import Outcome, read_factors, unscored
from qbf_jax.errors import InputError
from qbf_jax.findings import announce
from qbf_jax.progress import progress_bar
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import read_units
from qbf_jax.sample.signs import Signs
from qbf_jax.scores.table import join_notes, score_table, status_notes
from qbf_jax.status import INFEASIBLE, NO_EARLIER_ROW, OK, OUTLIER
from qbf_jax.tables.timelines import YEAR

_NOTES = {
    INFEASIBLE: (
        "In one of the two periods, no mix of rows matches the firm as it was in the other. "
        "That is rare with constant returns and no zeros."
    ),
    OUTLIER: "One of its two rows is marked as an outlier.",
}
_UNEVEN = 1.25
_GAP = "The firm is absent from the period before. span_gaps compares it with its last row."
_MOVED = "The firm changed group, so technical change includes the step between their frontiers."
_SPANNED = "The change is over more than one period."


def malmquist(
    x: Any,
    y: Any,
    orientation: str = "output",
    *,
    data: Any = None,
    id: Any = None,
    period: Any = None,
    period_order: Any = None,
    returns: str = "crs",
    span_gaps: bool = False,
    by: Any = None,
    outliers: Any = None,
    missing: str = "raise",
    progress: bool | None = None,
) -> pd.DataFrame:
    """Each firm's change in productivity since the period before. Above 1 is growth.

    A period's frontier is that of all the firms present in it, so the panel may be unbalanced.
    The other arguments are those of `fit_dea`.

    Args:
        id: The firms: a column name or labels. Required.
        period: The periods, likewise.
        returns: Only with `"crs"` does the index measure productivity, scale included.
        span_gaps: Compare a firm that was absent in the period before with its last earlier row.

    Returns:
        A row for each firm and period after the first: the `previous` period, the index
        `productivity_change`, its factors `efficiency_change` and `technical_change`, `status` and
        `note`. `malmquist` is a former name of `productivity_change`.
    """
    options = MalmquistOptions(**MalmquistOptions.among(locals()))
    if id is None or period is None:
        raise InputError("The Malmquist index follows firms over time. Name both id and period.")
    comparison = Comparison(*read_units(locals(), Signs.of_returns(returns)))
    sample, periods = comparison.units, comparison.units.period_codes
    last = sample.earlier_rows()
    gap = (last >= 0) & (periods - periods[last] > 1)
    later = np.flatnonzero((last >= 0) & (~gap | options.span_gaps))
    if len(later) == 0:
        hint = " To compare across gaps, pass span_gaps=True." if gap.any() else ""
        raise InputError(
            "No firm appears in two periods in a row, so there is no change to measure. "
            f"Check that id names the firms and period the time.{hint}"
        )
    earlier = last[later]
    (then, now, then_by_now, now_by_then), faults = _four_scores(
        comparison, earlier, later, options
    )

    status = np.full(len(sample), NO_EARLIER_ROW, dtype=object)
    status[later] = np.where(sample.marked[later] | sample.marked[earlier], OUTLIER, OK)
    for fault in faults[::-1]:
        status[later] = np.where(fault == OK, status[later], fault)
    efficiency, technical = np.full((2, len(sample)), np.nan)
    efficiency[later] = now / then
    technical[later] = np.sqrt(now_by_then / now * then / then_by_now)
    compared = np.full(len(sample), -1)
    compared[later] = periods[earlier]
    columns = {
        "previous": pd.array(list(sample.period_labels)).take(compared, allow_fill=True),
        "malmquist": efficiency * technical,
        "productivity_change": efficiency * technical,
        "efficiency_change": efficiency,
        "technical_change": technical,
    }
    sentences = status_notes(np.where(gap & (status == NO_EARLIER_ROW), OK, status), _NOTES)
    sentences[_MOVED] = (compared >= 0) & (sample.group != sample.group[last])
    sentences |= _lengths(sample, compared)
    notes = join_notes(len(sample), sentences | {_SPANNED if span_gaps else _GAP: gap})
    shown = periods > periods.min()
    findings = unscored(Outcome(columns["malmquist"][shown], status[shown]), "changes")
    announce(findings)
    table = score_table(
        sample, columns, status=status, notes=notes, model="malmquist", findings=findings
    )
    table.attrs |= {"returns": returns, "former_names": ["malmquist"]}
    return table[shown]


def _lengths(sample: Sample, compared: np.ndarray) -> dict[str, np.ndarray]:
    """Between unevenly spaced periods a change is no rate, so its note says how long it took."""
    times = np.array(sample.period_times)
    steps = np.diff(times)
    if sample.period_unit != YEAR or steps.max() < _UNEVEN * steps.min():
        return {}
    years = np.where(compared >= 0, times[sample.period_codes] - times[compared], 0).round(2)
    return {
        f"The change took {length:g} year{'s' * (length != 1)}.": years == length
        for length in np.unique(years[years > 0]).tolist()
    }


def _four_scores(
    comparison: Comparison, earlier: np.ndarray, later: np.ndarray, options: MalmquistOptions
) -> Outcome:
    """Both rows against their own frontiers, then against each other's. Shape (4, changes)."""
    sample, returns = comparison.units, options.returns
    measured = np.concatenate([earlier, later, earlier, later])
    frontiers = comparison.block_codes[np.concatenate([earlier, later, later, earlier])]
    program, rows = program_for(sample, returns), comparison.rows
    factor = np.empty(len(measured))
    with progress_bar(len(measured) + np.sum(~sample.marked), options.progress) as bar:
        for block in comparison.blocks:
            chosen = frontiers == comparison.block_codes[block.units[0]]
            factor[chosen] = measure(
                program,
                rows[block.rows],
                rows[measured[chosen]],
                convex=returns != "fdh",
                advance=bar.update,
            ).solution.factor
    return Outcome(*(part.reshape(4, -1) for part in read_factors(sample.take(measured), factor)))
