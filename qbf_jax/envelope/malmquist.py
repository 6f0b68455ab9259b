"""The Malmquist index of productivity change, and its two parts."""

import numpy as np
import pandas as pd

from qbf_jax.arguments import Column, Columns, Marks, Missing, Orientation, PeriodOrder, Table
from qbf_jax.envelope.options import Benchmark, DeaOptions, MalmquistOptions, Measure
from qbf_jax.envelope.problem.combinations import check_combination
from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.outcomes import NO_PEER, Outcome, read_factors, unscored
from qbf_jax.envelope.problem.program import Program
from qbf_jax.envelope.solvers.measure import measure
from qbf_jax.errors import InputError
from qbf_jax.findings import announce
from qbf_jax.options import Returns
from qbf_jax.progress import progress_bar
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units
from qbf_jax.scores.table import join_notes, score_table, status_notes
from qbf_jax.status import INFEASIBLE, NO_EARLIER_ROW, OK, OUTLIER
from qbf_jax.tables.values.timelines import YEAR

_NOTES = NO_PEER | {
    INFEASIBLE: (
        "In one of the two periods, no mix of rows matches the firm as it was in the other. "
        "That is rare with constant returns, no zeros and no undesirable outputs. The global "
        "frontier matches every row."
    ),
    OUTLIER: "One of its two rows is marked as an outlier.",
}
_UNEVEN = 1.25
_GAP = "The firm is absent from the period before. span_gaps compares it with its last row."
_MOVED = "The firm changed group, so technical change includes the step between their frontiers."
_SPANNED = "The change is over more than one period."


def malmquist(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    id: Columns | None = None,
    period: Column | None = None,
    period_order: PeriodOrder | None = None,
    returns: Returns = "crs",
    frontier: Benchmark = "adjacent",
    undesirable: Columns | None = None,
    span_gaps: bool = False,
    by: Column | None = None,
    outliers: Marks | None = None,
    missing: Missing = "raise",
    progress: bool | None = None,
) -> pd.DataFrame:
    """Each firm's change in productivity since the period before. Above 1 is growth.

    A period's frontier is that of all the firms present in it, so the panel may be unbalanced.
    The other arguments are those of `fit_dea`.

    Args:
        id: The firms: a column name or labels. Required.
        period: The periods, likewise.
        returns: Only with `"crs"` does the index measure productivity, scale included.
        frontier: `"adjacent"` averages over the frontiers of the two periods. `"global"` measures
            both rows against one frontier of all periods, so that changes multiply up over time.
        undesirable: Outputs of which less is better. The index is then Malmquist-Luenberger's.
        span_gaps: Compare a firm that was absent in the period before with its last earlier row.

    Returns:
        A row for each firm and period after the first: the `previous` period, the index
        `productivity_change`, its factors `efficiency_change` and `technical_change`, `status` and
        `note`. `malmquist` is a former name of `productivity_change`.

    Examples:
        Shop A moves the frontier out by a tenth. B grows faster, and so catches up.

        >>> import qbf_jax as qbf
        >>> shops = {
        ...     "shop": ["A", "B", "A", "B"],
        ...     "year": [2023, 2023, 2024, 2024],
        ...     "staff": [10, 20, 10, 20],
        ...     "sales": [100, 100, 110, 132],
        ... }
        >>> table = qbf.malmquist("staff", "sales", data=shops, id="shop", period="year")
        >>> table[["productivity_change", "efficiency_change", "technical_change"]].round(2)
                   productivity_change  efficiency_change  technical_change
        shop year
        A    2024                 1.10                1.0               1.1
        B    2024                 1.32                1.2               1.1
    """
    options = MalmquistOptions(returns, frontier, span_gaps, progress)
    if id is None or period is None:
        raise InputError("The Malmquist index follows firms over time. Name both id and period.")
    if undesirable is not None and orientation != "output":
        raise InputError(
            "The Malmquist-Luenberger index raises the outputs and cuts the undesirable ones. "
            "Use the output orientation."
        )
    signs = DeaOptions(returns).signs("output", undesirable is not None)
    roles = Roles(id, by, outliers, missing, period, period_order, undesirable=undesirable)
    sample, _ = read_units(x, y, orientation, data, roles, signs)
    periods, last = sample.period_codes, sample.earlier_rows()
    gap = (last >= 0) & (periods - periods[last] > 1)
    later = np.flatnonzero((last >= 0) & (~gap | options.span_gaps))
    if len(later) == 0:
        hint = " To compare across gaps, pass span_gaps=True." if gap.any() else ""
        raise InputError(
            "No firm appears in two periods in a row, so there is no change to measure. "
            f"Check that id names the firms and period the time.{hint}"
        )
    earlier = last[later]
    (then, now, then_apart, now_apart), faults = _four_scores(sample, earlier, later, options)

    status = np.full(len(sample), NO_EARLIER_ROW, dtype=object)
    status[later] = np.where(sample.marked[later] | sample.marked[earlier], OUTLIER, OK)
    for fault in faults[::-1]:
        status[later] = np.where(fault == OK, status[later], fault)
    efficiency, technical = np.full((2, len(sample)), np.nan)
    efficiency[later] = now / then
    # Adjacent frontiers give two views of the shift, and the global frontier gives one.
    power = 0.5 if options.frontier == "adjacent" else 1
    technical[later] = (now_apart / now * then / then_apart) ** power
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
    table = score_table(sample, columns, status=status, notes=notes, model="malmquist")
    table.attrs["findings"] = [*sample.findings, *findings]
    table.attrs |= {"returns": returns, "frontier": frontier, "former_names": ["malmquist"]}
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
    sample: Sample, earlier: np.ndarray, later: np.ndarray, options: MalmquistOptions
) -> Outcome:
    """Both rows against their own frontiers, then against each other's or the global one.

    Shape (4, changes).
    """
    measure_name: Measure = "directional" if sample.undesirable.names else "radial"
    chosen_options = DeaOptions(returns=options.returns, measure=measure_name)
    check_combination(sample, None, chosen_options)
    program, measured = Program.of(sample, chosen_options), np.concatenate([earlier, later] * 2)
    comparison = Comparison.under(program, sample)
    rows, codes = comparison.rows, comparison.block_codes
    frontiers = {codes[block.units[0]]: block.rows for block in comparison.blocks}
    against = codes[np.concatenate([earlier, later, later, earlier])]
    if options.frontier == "global":  # A group's global frontier has a code below zero.
        against[2 * len(later) :] = -1 - sample.group[np.concatenate([earlier, later])]
        frontiers |= {
            -1 - code: own[comparison.shapes[own]] for code, (own, _) in enumerate(sample.groups())
        }
    factor = np.empty(len(measured))
    with progress_bar(len(measured) + sum(map(len, frontiers.values())), options.progress) as bar:
        for code, shaping in frontiers.items():
            units = rows[measured[against == code]]
            solution = measure(program, rows[shaping], units, bar.update).solution
            factor[against == code] = solution.factor
    outcome = read_factors(sample.take(measured), program, factor)
    return Outcome(*(part.reshape(4, -1) for part in outcome))
