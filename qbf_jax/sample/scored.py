"""The sample of a model that scores units, with the checks that all radial scores share."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qbf_jax.arguments import Column, Columns, Marks, Missing, PeriodOrder, Reference, Table
from qbf_jax.errors import InputError, check_choice
from qbf_jax.options import Signs
from qbf_jax.sample.columns import column, in_memory
from qbf_jax.sample.labels import find_label
from qbf_jax.sample.logarithms import find_logarithms, warn_of_logarithms
from qbf_jax.sample.sample import KIND_OF_ORIENTATION, Sample, keeps_findings, make_sample
from qbf_jax.sample.signs import check_signs


class Roles(NamedTuple):
    """What a public function is told of its table, beside the inputs and outputs."""

    id: Columns | None = None
    by: Column | None = None
    outliers: Marks | None = None
    missing: Missing = "raise"
    period: Column | None = None
    period_order: PeriodOrder | None = None
    drivers: Columns | None = None
    prices: Columns | None = None
    undesirable: Columns | None = None
    context: Columns | None = None
    eligible: Column | None = None


@keeps_findings
def make_scored_sample(
    x: Any, y: Any, orientation: str, data: Any = None, *, signs: Signs = Signs.LOGS, **options: Any
) -> Sample:
    """`make_sample`, for scores that are ratios of quantities."""
    choices = (*KIND_OF_ORIENTATION, *["both"] * (signs is Signs.MOVES))
    check_choice("orientation", orientation, choices)
    data, kind = in_memory(data), KIND_OF_ORIENTATION.get(orientation, "production")
    sample = make_sample(x, y, data, kind=kind, **options)
    sample = replace(sample, moves_both=orientation == "both")
    logged = find_logarithms(sample, data)
    check_signs(sample, signs, "", logged)
    warn_of_logarithms(logged)
    return sample


def read_units(
    x: Columns,
    y: Columns,
    orientation: str,
    data: Table | None,
    given: Roles,
    signs: Signs = Signs.LOGS,
    reference: Reference | None = None,
    ids_repeat: bool = False,
) -> tuple[Sample, Sample | None]:
    """The units, and any reference. `outliers` and `eligible` then concern the reference's rows."""
    roles = given._asdict()
    if reference is None:
        roles["ids_repeat"] = ids_repeat
        return make_scored_sample(x, y, orientation, data, signs=signs, **roles), None
    marks, eligible = roles.pop("outliers"), roles.pop("eligible")
    units = make_scored_sample(x, y, orientation, data, signs=signs, **roles)
    if isinstance(eligible, str) and isinstance(reference, tuple | list):
        eligible = column(in_memory(data), eligible)
    other = read_reference(reference, units, marks, roles["missing"], signs, eligible)
    return replace(units, findings=units.findings + other.findings), other


@keeps_findings
def read_reference(
    reference: Any,
    units: Sample,
    outliers: Any = None,
    missing: str = "raise",
    signs: Signs = Signs.LOGS,
    eligible: Any = None,
) -> Sample:
    """The sample that `units` are scored against: a table with their columns, or a pair (x, y).

    If the units are in groups, the reference's rows get the same group codes.
    """
    reference = in_memory(reference)
    if isinstance(reference, tuple | list) and len(reference) == 2:
        if units.group_name is not None:
            raise InputError(
                f"With by, reference must be a table that has the column {units.group_name!r}."
            )
        if units.undesirable.names:
            raise InputError("With undesirable, reference must be a table that has those columns.")
        (x, y), data, bad = reference, None, []
    elif hasattr(reference, "columns") or isinstance(reference, dict):
        named = {str(name): name for name in getattr(reference, "columns", reference)}
        sides = units.x_names, units.y_names, units.undesirable.names
        x, y, bad = ([named.get(name, name) for name in side] for side in sides)
        data = reference
    else:
        raise InputError("reference must be a table with the same columns, or a pair (x, y).")
    # The units' id names the peers too, where the reference has it.
    ids = list((units.index if eligible is None else units.firm_index).names)
    has_ids = data is not None and all(name in named for name in ids)
    peers = make_sample(
        x,
        y,
        data,
        kind=units.kind,
        outliers=outliers,
        by=units.group_name,
        id=ids if has_ids else None,
        missing=missing,
        undesirable=bad,
        eligible=eligible,
    )
    if eligible is not None and not has_ids:
        peers = _row_for_row(units, peers)
    peers = replace(peers, moves_both=units.moves_both)
    check_same_columns(units, peers, "units", "reference")
    check_signs(peers, signs, " of the reference", find_logarithms(peers, data))
    return peers if units.group_name is None else _in_groups_of(units, peers)


def _row_for_row(units: Sample, peers: Sample) -> Sample:
    """A reference without ids, under those of the units."""
    if len(peers) != len(units) or any(one.kind == "missing_values" for one in units.findings):
        raise InputError(
            "eligible must know which row of the reference is which unit's. Give id, and a "
            "reference that has that column too."
        )
    return replace(peers, index=units.firm_index)


def check_same_columns(first: Sample, second: Sample, *titles: str) -> None:
    for mine, theirs in ((first.x_names, second.x_names), (first.y_names, second.y_names)):
        if len(mine) != len(theirs) or (mine != theirs and set(mine) == set(theirs)):
            raise InputError(
                f"The {titles[0]} have the columns {list(mine)}, and the {titles[1]} "
                f"{list(theirs)}. Give both the same columns, in the same order."
            )


def _in_groups_of(units: Sample, peers: Sample) -> Sample:
    """The peers that share a group with some unit, under the units' codes."""
    codes = np.full(len(peers.group_labels), -1)
    for code, label in enumerate(units.group_labels):
        if (position := find_label(label, peers.group_labels)) is None:
            raise InputError(
                f"The reference has no rows with {units.group_name} = {label!r}. "
                "Add some, or leave those units out."
            )
        codes[position] = code
    recoded = replace(peers, group=codes[peers.group], group_labels=units.group_labels)
    return recoded.take(np.flatnonzero(recoded.group >= 0))


def require_cost_function(sample: Sample) -> None:
    """Of a model that takes prices as the arguments of one."""
    if sample.prices.names and sample.orientation != "input":
        raise InputError("With prices, this model is a cost function. Give orientation='input'.")
    if sample.prices.names and len(sample.x_names) > 1:
        raise InputError(
            f"With prices, the one input is total cost; got {len(sample.x_names)} inputs. Add up "
            "each input times its price, or use fit_dea, which takes the quantities."
        )


def require_named_outliers(sample: Sample) -> None:
    if sample.search or sample.unidentified:
        raise InputError(
            "This model cannot look for outliers, so outliers must say which rows they are: "
            "a column of marks, a mask or positions. find_outliers and fit_smooth can find them."
        )
    if sample.marked.all():
        raise InputError("Every row is marked as an outlier, so none is left to shape a frontier.")
