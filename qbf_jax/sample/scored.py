"""The sample of a model that scores units, with the checks that all radial scores share."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qbf_jax.errors import InputError, check_choice
from qbf_jax.findings import warn
from qbf_jax.sample.columns import in_memory
from qbf_jax.sample.labels import find_label
from qbf_jax.sample.sample import Sample, keeps_findings, make_sample
from qbf_jax.tables.phrases import listed, named_rows

KIND_OF_ORIENTATION = {"output": "production", "input": "cost"}
_ROLES = ("id", "by", "period", "context", "drivers", "outliers", "missing")

_LOG_NAME = re.compile(
    r"(^|[\W_])(ln|log|log2|log10|log1p|logged|logarithm)($|[\W_])"
    r"|^ln(?!g($|[\W_\d]))|^log(?!s($|[\W_])|i[nsct]|g|o[nfu]|book)",
    re.IGNORECASE,
)
# No quantity exceeds e^40, so a column of timber logs that does is not one of logarithms.
_LARGEST_LOG = 40


@keeps_findings
def make_scored_sample(
    x: Any,
    y: Any,
    orientation: str,
    data: Any = None,
    *,
    allow_negative: bool = False,
    **options: Any,
) -> Sample:
    """`make_sample`, for scores that are ratios of quantities.

    Negative values are refused. A model that only ranks them can pass `allow_negative`, and must
    then give a status to a unit with a negative output. Inputs to be shrunk are never negative.
    """
    check_choice("orientation", orientation, tuple(KIND_OF_ORIENTATION))
    sample = make_sample(x, y, data, kind=KIND_OF_ORIENTATION[orientation], **options)
    _check_signs(sample, allow_negative, "")
    if logged := _logged(sample):
        warn(
            "logarithms",
            f"{listed(logged)} {'seems' if len(logged) == 1 else 'seem'} to hold logarithms. "
            "A ratio of logs is no efficiency score, and changes with the units. "
            "Pass the quantities in levels: a model that needs logs takes them itself.",
        )
    return sample


def read_units(
    arguments: Mapping[str, Any], allow_negative: bool = False
) -> tuple[Sample, Sample | None]:
    """The units that a public function's arguments name, and their reference if they have one.

    `outliers` then marks the reference's rows.
    """
    x, y, orientation, data = (arguments[name] for name in ("x", "y", "orientation", "data"))
    roles = {name: arguments[name] for name in _ROLES if name in arguments}
    reference = arguments.get("reference")
    marks = None if reference is None else roles.pop("outliers")
    units = make_scored_sample(x, y, orientation, data, allow_negative=allow_negative, **roles)
    if reference is None:
        return units, None
    other = read_reference(reference, units, marks, roles["missing"], allow_negative)
    return replace(units, findings=units.findings + other.findings), other


@keeps_findings
def read_reference(
    reference: Any,
    units: Sample,
    outliers: Any = None,
    missing: str = "raise",
    allow_negative: bool = False,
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
        (x, y), data = reference, None
    elif hasattr(reference, "columns") or isinstance(reference, dict):
        named = {str(name): name for name in getattr(reference, "columns", reference)}
        x, y = ([named.get(name, name) for name in side] for side in (units.x_names, units.y_names))
        data = reference
    else:
        raise InputError("reference must be a table with the same columns, or a pair (x, y).")
    # The units' id names the peers too, where the reference has it.
    has_ids = data is not None and all(name in named for name in units.index.names)
    peers = make_sample(
        x,
        y,
        data,
        kind=units.kind,
        outliers=outliers,
        by=units.group_name,
        id=list(units.index.names) if has_ids else None,
        missing=missing,
    )
    check_same_columns(units, peers, "units", "reference")
    _check_signs(peers, allow_negative, " of the reference")
    return peers if units.group_name is None else _in_groups_of(units, peers)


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


def _logged(sample: Sample) -> list[str]:
    return [
        name
        for name, values in sample.columns
        if _LOG_NAME.search(name) and values.max() < _LARGEST_LOG
    ]


def _check_signs(sample: Sample, allow_negative: bool, whose: str) -> None:
    shrinks_inputs = sample.kind == "cost"
    columns = sample.columns
    if allow_negative:
        columns = columns[: len(sample.x_names)] if shrinks_inputs else []
    for name, values in columns:
        if (values < 0).any():
            remedy = (
                "It seems to hold logarithms: pass the quantities in levels."
                if name in _logged(sample)
                else "Pass quantities in levels, not logs, changes or standardised values. If a "
                "code such as -99 means unknown, leave that cell empty. Adding a constant would "
                "change the scores."
            )
            raise InputError(
                f"{name} is negative in {named_rows(sample.index[values < 0])}{whose}, and a "
                f"score is a ratio of quantities. {remedy}"
            )
    free = ~sample.x.any(axis=1) & (sample.y > 0).any(axis=1) & ~sample.marked
    if shrinks_inputs and free.any():
        warn(
            "free_output",
            f"Output is made from no input at all in {named_rows(sample.index[free])}{whose}, "
            "against which any other unit would need none. If 0 means unknown, leave the cell "
            "empty; otherwise remove the row.",
        )


def require_named_outliers(sample: Sample) -> None:
    if sample.search or sample.unidentified:
        raise InputError(
            "This model cannot look for outliers, so outliers must say which rows they are: "
            "a column of marks, a mask or positions. find_outliers and fit_smooth can find them."
        )
    if sample.marked.all():
        raise InputError("Every row is marked as an outlier, so none is left to shape a frontier.")
