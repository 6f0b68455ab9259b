"""The checked sample: inputs, outputs, marked outliers and groups."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, check_choice, warn
from qbf_jax.sample.columns import Columns, check_aligned, column, pandas_index, read_columns
from qbf_jax.sample.marks import read_marks

KINDS = ("production", "cost")


@dataclass(frozen=True, eq=False)
class Sample:
    """Finite rows of inputs and outputs, seen from one side.

    Every estimator asks for the upper end point of `scores` among the rows whose `conditions`
    are at most a point's. A cost frontier is that same problem with both signs reversed.
    """

    x: np.ndarray  # (rows, inputs)
    y: np.ndarray  # (rows, outputs)
    x_names: tuple[str, ...]
    y_names: tuple[str, ...]
    kind: str
    index: pd.Index
    marked: np.ndarray
    group: np.ndarray  # positions in `group_labels`
    group_labels: tuple[Any, ...] = (None,)
    group_name: str | None = None
    unidentified: int = 0
    search: bool = False

    def __len__(self) -> int:
        return len(self.x)

    @property
    def sign(self) -> int:
        return 1 if self.kind == "production" else -1

    @property
    def conditions(self) -> np.ndarray:
        return self.x if self.sign > 0 else -self.y

    @property
    def scores(self) -> np.ndarray:
        """Shape (rows, columns). Only efficiency scores allow more than one column."""
        return self.y if self.sign > 0 else -self.x

    @property
    def condition_names(self) -> tuple[str, ...]:
        return self.x_names if self.sign > 0 else self.y_names

    @property
    def score_names(self) -> tuple[str, ...]:
        return self.y_names if self.sign > 0 else self.x_names

    def take(self, rows: np.ndarray) -> "Sample":
        return replace(
            self,
            x=self.x[rows],
            y=self.y[rows],
            index=self.index[rows],
            marked=self.marked[rows],
            group=self.group[rows],
        )

    def unmarked(self) -> "Sample":
        return self.take(np.flatnonzero(~self.marked)) if self.marked.any() else self

    def groups(self) -> Iterator[tuple[np.ndarray, "Sample"]]:
        """Each group's row positions and its own sample."""
        for code in range(len(self.group_labels)):
            rows = np.flatnonzero(self.group == code)
            yield rows, self if len(rows) == len(self) else self.take(rows)

    def require_one_score(self) -> None:
        if len(self.score_names) > 1:
            side = "output (y)" if self.sign > 0 else "cost (x)"
            raise InputError(
                f"A {self.kind} frontier needs one {side}; got {len(self.score_names)}. "
                "For several, use efficiency scores."
            )


def make_sample(
    x: Any,
    y: Any,
    data: Any = None,
    *,
    kind: str = "production",
    outliers: Any = None,
    by: Any = None,
    id: Any = None,
    missing: str = "raise",
) -> Sample:
    check_choice("kind", kind, KINDS)
    check_choice("missing", missing, ("raise", "drop"))
    inputs, outputs = read_columns(x, data, "x"), read_columns(y, data, "y")
    n_rows = len(inputs.values)
    if len(outputs.values) != n_rows:
        raise InputError(
            f"x has {n_rows} rows and y has {len(outputs.values)}. "
            "They must have the same length, a row per unit."
        )
    if n_rows == 0:
        raise InputError("The data have no rows.")
    if data is not None and (shared := set(inputs.names) & set(outputs.names)):
        raise InputError(f"{shared.pop()!r} is both an input and an output. Give it one role.")
    check_aligned(inputs.labels, outputs.labels, "x and y")
    index = inputs.labels if inputs.labels is not None else outputs.labels
    marks = read_marks(outliers, data, n_rows, index)
    groups = None if by is None else _read_labels(by, data, "group", n_rows, index)
    if id is not None:
        index = _read_labels(id, data, "id", n_rows, index)
    sample = Sample(
        x=inputs.values,
        y=outputs.values,
        x_names=inputs.names,
        y_names=outputs.names,
        kind=kind,
        index=pd.RangeIndex(n_rows) if index is None else index,
        marked=marks.rows,
        group=np.zeros(n_rows, dtype=np.intp),
        unidentified=marks.unidentified,
        search=marks.search,
    )
    complete = _complete_rows(sample.index, inputs, outputs, groups, missing)
    if not complete.all():
        sample = sample.take(np.flatnonzero(complete))
    if groups is None:
        return sample
    codes, labels = groups[complete].factorize(sort=True)
    return replace(
        sample, group=codes, group_labels=tuple(labels.tolist()), group_name=str(groups.name)
    )


def _read_labels(value: Any, data: Any, role: str, n_rows: int, index: pd.Index | None) -> pd.Index:
    name = value if isinstance(value, str) else getattr(value, "name", None) or role
    labels = column(data, value) if isinstance(value, str) else value
    check_aligned(index, pandas_index(labels), f"The data and the {role} labels")
    if np.shape(labels) != (n_rows,):
        raise InputError(f"Give one {role} label for each of the {n_rows} rows, or a column name.")
    return pd.Index(np.asarray(labels), name=name)


def list_rows(labels: pd.Index, most: int = 10) -> str:
    shown = ", ".join(map(str, labels[:most]))
    return shown if len(labels) <= most else f"{shown} and {len(labels) - most} more"


def _complete_rows(
    index: pd.Index, inputs: Columns, outputs: Columns, groups: pd.Index | None, missing: str
) -> np.ndarray:
    gaps = []
    for columns in (inputs, outputs):
        for name, values in zip(columns.names, columns.values.T, strict=True):
            if np.isinf(values).any():
                rows = list_rows(index[np.isinf(values)])
                raise InputError(
                    f"{name} is infinite (inf) in rows {rows}. Correct or remove them."
                )
            gaps.append((name, np.isnan(values)))
    if groups is not None:
        gaps.append((str(groups.name), groups.isna()))
    incomplete = np.any([gap for _, gap in gaps], axis=0)
    if incomplete.any():
        names = ", ".join(name for name, gap in gaps if gap.any())
        found = (
            f"{incomplete.sum()} of {len(index)} rows have missing values (NaN) in {names}: "
            f"{list_rows(index[incomplete])}."
        )
        if incomplete.all():
            raise InputError(f"{found} No row is left to use.")
        if missing == "raise":
            raise InputError(f"{found} Fill them in, or pass missing='drop'.")
        warn(f"{found} They were dropped.")
    return ~incomplete
