"""The checked sample: inputs, outputs, marked outliers, groups, firms, periods and covariates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, check_choice
from qbf_jax.findings import Finding, recorded, warn
from qbf_jax.phrases import listed
from qbf_jax.sample import repeats
from qbf_jax.sample.columns import Columns, check_aligned, in_memory, read_matrix, units_row
from qbf_jax.sample.covariates import Covariates, check_roles, encode_covariates, no_covariates
from qbf_jax.sample.further import checked_further, read_further
from qbf_jax.sample.labels import LabelReader, blank, merge_spellings
from qbf_jax.sample.marks import read_eligible, read_marks
from qbf_jax.sample.panel import identify_firms
from qbf_jax.sample.periods import read_periods

KIND_OF_ORIENTATION = {"output": "production", "input": "cost"}
KINDS = tuple(KIND_OF_ORIENTATION.values())
FURTHER_COLUMNS = ("context", "drivers", "prices", "undesirable")
_Arguments = ParamSpec("_Arguments")
_Found = TypeVar("_Found")


@dataclass(frozen=True, eq=False)
class Sample:
    """Finite rows of inputs and outputs, seen from one side.

    Every estimator asks for the upper end point of `measured` among the rows whose `given`
    values are at most a point's. A cost frontier is that same problem with both signs reversed.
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
    # Rows with one id share a code. Codes count from 0, and `take` does not renumber them.
    firm: np.ndarray = field(default_factory=lambda: np.arange(0))
    period: np.ndarray | None = None  # positions in `period_labels`
    period_labels: tuple[Any, ...] = ()  # earliest first
    period_name: str | None = None
    period_times: tuple[float, ...] = ()
    period_unit: str | None = None  # of those times, if the labels tell it
    context: Covariates = field(default_factory=no_covariates)
    drivers: Covariates = field(default_factory=no_covariates)
    prices: Covariates = field(default_factory=no_covariates)
    undesirable: Covariates = field(default_factory=no_covariates)  # outputs
    eligible: np.ndarray | None = None  # a flag for the rows that may be peers to any unit
    moves_both: bool = False  # whether the score changes the inputs as well as the outputs
    findings: tuple[Finding, ...] = ()  # what reading it brought up
    position: np.ndarray | None = None  # of each row in the user's table; a saved fit has none
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)  # for `once`

    def __post_init__(self) -> None:
        # `replace` hands the memo on, and it holds only while these stay.
        x, y, kind = self.memo.get("of", (None, None, None))
        if x is not self.x or y is not self.y or kind != self.kind:
            object.__setattr__(self, "memo", {"of": (self.x, self.y, self.kind)})
        if not len(self.firm):
            object.__setattr__(self, "firm", np.arange(len(self)))
        for role in FURTHER_COLUMNS:
            if not getattr(self, role).names:
                object.__setattr__(self, role, no_covariates(len(self)))

    def __len__(self) -> int:
        return len(self.x)

    @property
    def sign(self) -> int:
        return 1 if self.kind == "production" else -1

    @property
    def orientation(self) -> str:
        return "both" if self.moves_both else "output" if self.sign > 0 else "input"

    @property
    def quantity_names(self) -> tuple[str, ...]:
        return self.x_names + self.y_names + self.undesirable.names

    @property
    def quantities(self) -> np.ndarray:
        """The inputs, the outputs and the undesirable outputs. Adding 0 turns -0.0 into 0.0."""
        return np.hstack([self.x, self.y, self.undesirable.values]) + 0.0

    @property
    def columns(self) -> list[tuple[str, np.ndarray]]:
        """Each input's name and values, then each output's."""
        return list(zip(self.x_names + self.y_names, [*self.x.T, *self.y.T], strict=True))

    @property
    def period_codes(self) -> np.ndarray:
        return np.zeros(len(self), dtype=np.intp) if self.period is None else self.period

    @property
    def firm_index(self) -> pd.Index:
        """The rows' ids, without a panel's periods."""
        if self.period is None or self.index.nlevels == 1:
            return self.index
        return self.index.droplevel(-1)

    @property
    def per_time(self) -> str:
        """What a rate of change refers to, such as "per year"."""
        return f"per {self.period_unit or f'unit of {self.period_name}'}"

    @property
    def strata(self) -> np.ndarray:
        """A code for each pair of a group and a period. Units are ranked within these."""
        return self.group * max(len(self.period_labels), 1) + self.period_codes

    @property
    def given(self) -> np.ndarray:
        """The side that a score holds fixed: the inputs, or the negated outputs."""
        return self.x if self.sign > 0 else -self.y

    @property
    def measured(self) -> np.ndarray:
        """The side that a score rescales: the outputs, or the negated inputs."""
        return self.y if self.sign > 0 else -self.x

    @property
    def given_names(self) -> tuple[str, ...]:
        return self.x_names if self.sign > 0 else self.y_names

    @property
    def measured_names(self) -> tuple[str, ...]:
        return self.y_names if self.sign > 0 else self.x_names

    def once(self, key: Any, find: Callable[[], _Found]) -> _Found:
        """What `find` gives, which must depend on nothing but the inputs, outputs and kind."""
        if key not in self.memo:
            self.memo[key] = find()
        return self.memo[key]

    @property
    def sorted_given(self) -> np.ndarray:
        """A row for each given column, in ascending order."""
        return self.once("sorted", lambda: np.sort(np.ascontiguousarray(self.given.T)))

    @property
    def best_first(self) -> np.ndarray:
        """The rows in descending order of the first measured column. Ties keep the table's."""
        return self.once("order", lambda: np.argsort(-self.measured[:, 0], kind="stable"))

    def take(self, rows: np.ndarray) -> "Sample":
        return replace(
            self,
            x=self.x[rows],
            y=self.y[rows],
            index=self.index[rows],
            marked=self.marked[rows],
            group=self.group[rows],
            firm=self.firm[rows],
            period=None if self.period is None else self.period[rows],
            eligible=None if self.eligible is None else self.eligible[rows],
            position=None if self.position is None else self.position[rows],
            **{role: getattr(self, role).take(rows) for role in FURTHER_COLUMNS},
        )

    def unmarked(self) -> "Sample":
        return self.take(np.flatnonzero(~self.marked)) if self.marked.any() else self

    def groups(self) -> Iterator[tuple[np.ndarray, "Sample"]]:
        """Each group's row positions and its own sample."""
        for code in range(len(self.group_labels)):
            rows = np.flatnonzero(self.group == code)
            yield rows, self if len(rows) == len(self) else self.take(rows)

    def alone(self, code: int) -> "Sample":
        """One group as a sample of its own, without the periods in which it has no rows."""
        if self.group_name is None:
            return self
        group = self.take(np.flatnonzero(self.group == code))
        group = replace(group, group=0 * group.group, group_labels=(None,), group_name=None)
        if group.period is None:
            return group
        kept, period = np.unique(group.period, return_inverse=True)
        labels = tuple(self.period_labels[i] for i in kept)
        times = tuple(self.period_times[i] for i in kept)
        return replace(group, period=period, period_labels=labels, period_times=times)

    def group_prefix(self, code: int) -> str:
        return f"In {self.group_name} = {self.group_labels[code]}: " if self.group_name else ""

    def in_group(self, code: int, finding: Finding) -> Finding:
        """A finding on one group, as one on the whole sample."""
        return finding._replace(message=self.group_prefix(code) + finding.message, group=code)

    def earlier_rows(self) -> np.ndarray:
        """For each row, the position of its firm's latest earlier row, or -1."""
        order, last = np.lexsort((self.period_codes, self.firm)), np.full(len(self), -1)
        follows = self.firm[order[1:]] == self.firm[order[:-1]]
        last[order[1:][follows]] = order[:-1][follows]
        return last

    def require_one_measured(self) -> None:
        if len(self.measured_names) > 1:
            side = "output (y)" if self.sign > 0 else "cost (x)"
            raise InputError(
                f"A {self.kind} frontier needs one {side}; got {len(self.measured_names)}. "
                "For several, use efficiency scores."
            )


def keeps_findings(read: Callable[_Arguments, Sample]) -> Callable[_Arguments, Sample]:
    """Put on the sample whatever `read`, and the checks that it calls, warn of."""

    @wraps(read)
    def reading(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Sample:
        with recorded() as findings:
            sample = read(*arguments, **options)
        return replace(sample, findings=tuple(findings))

    return reading


@keeps_findings
def make_sample(
    x: Any,
    y: Any,
    data: Any = None,
    *,
    kind: str | None = None,
    orientation: str | None = None,
    outliers: Any = None,
    by: Any = None,
    id: Any = None,
    missing: str = "raise",
    period: Any = None,
    period_order: Any = None,
    context: Any = None,
    drivers: Any = None,
    prices: Any = None,
    undesirable: Any = None,
    eligible: Any = None,
    ids_repeat: bool = False,
) -> Sample:
    """Read and check the user's columns. Every model starts here."""
    kind = _read_kind(kind, orientation)
    check_choice("missing", missing, ("raise", "drop"))
    if period is not None and id is None:
        raise InputError("period needs id, which says what rows belong to one firm.")
    if period_order is not None and period is None:
        raise InputError("period_order needs period, the column whose labels it puts in order.")
    x, y, data = in_memory(x), in_memory(y), in_memory(data)
    if units := units_row(x, y, data):
        warn(
            "units_row",
            f"Skipped the first row, as units and not a firm ({listed(list(map(repr, units)))}).",
        )
    inputs, outputs = _read_quantities(x, y, data, bool(units))
    n_rows = len(inputs.values)
    own_index = inputs.labels if inputs.labels is not None else outputs.labels
    reader = LabelReader(data, n_rows, own_index)
    groups, periods = reader.one(by, "group"), reader.one(period, "period")
    ids = reader.several(id, "id")
    contexts, causes = reader.several(context, "context"), reader.several(drivers, "drivers")
    allowed = reader.one(eligible, "eligible")
    further = read_further(
        {"prices": prices, "undesirable": undesirable}, inputs, outputs, reader, bool(units)
    )
    marks = read_marks(outliers, data, n_rows, reader.index, _as_index(ids) if ids else None)

    index = pd.RangeIndex(n_rows) if own_index is None else own_index
    needed = [*groups, *periods, *(ids if periods else []), *contexts, *causes, *allowed]
    shown = _as_index(ids + periods) if ids else index
    rows = _complete_rows(shown, [inputs, outputs, *further.values()], needed, missing, bool(units))
    groups, periods, ids, contexts, causes = (
        [labels[rows] for labels in role] for role in (groups, periods, ids, contexts, causes)
    )

    found: dict[str, Any] = {"index": index[rows], "group": np.zeros(len(rows), dtype=np.intp)}
    if groups:
        codes, labels = merge_spellings(groups[0]).factorize(sort=True)
        found.update(group=codes, group_labels=tuple(labels.tolist()), group_name=groups[0].name)
    if periods:
        codes, labels, times, unit = read_periods(periods[0], period_order)
        periods = [labels[codes]]
        found.update(period=codes, period_labels=tuple(labels.tolist()), period_unit=unit)
        found.update(period_name=labels.name, period_times=tuple(times.tolist()))
    if ids:
        ids, firm = identify_firms(ids, periods[0] if periods else None)
        found.update(index=_as_index(ids + periods), firm=firm)
    if allowed:
        found["eligible"] = read_eligible(allowed[0][rows])
    for role, columns in further.items():
        complete = Covariates(columns.values[rows], columns.names)
        found[role] = checked_further(role, complete, shown[rows])
    sample = Sample(
        x=inputs.values[rows],
        y=outputs.values[rows],
        x_names=inputs.names,
        y_names=outputs.names,
        kind=kind,
        marked=marks.rows[rows],
        unidentified=marks.unidentified,
        search=marks.search,
        position=rows,
        context=encode_covariates(contexts, "context"),
        drivers=encode_covariates(causes, "drivers"),
        **found,
    )
    if contexts or causes:
        check_roles(sample.context, sample.drivers, dict(sample.columns), sample.period_name)
    if not ids_repeat and (ids or repeats.names_firms(index)):
        repeats.warn_of_repeated_ids(sample.index, sample.group)
    repeats.warn_of_repeated_rows(sample.quantities, sample.strata, sample.index)
    repeats.warn_of_totals(sample.quantities, sample.strata, sample.index)
    return sample


def _read_kind(kind: str | None, orientation: str | None) -> str:
    if kind is not None:
        check_choice("kind", kind, KINDS)
    if orientation is None:
        return kind or "production"
    check_choice("orientation", orientation, tuple(KIND_OF_ORIENTATION))
    if kind not in (None, meant := KIND_OF_ORIENTATION[orientation]):
        raise InputError(f"orientation={orientation!r} means kind={meant!r}. Give one of the two.")
    return meant


def _read_quantities(x: Any, y: Any, data: Any, skip_first: bool) -> tuple[Columns, Columns]:
    inputs, outputs = read_matrix(x, data, "x", skip_first), read_matrix(y, data, "y", skip_first)
    if len(outputs.values) != len(inputs.values):
        raise InputError(
            f"x has {len(inputs.values)} rows and y has {len(outputs.values)}. "
            "They must have the same length, a row per unit."
        )
    if len(inputs.values) == 0:
        raise InputError("The data have no rows.")
    if data is not None and (shared := set(inputs.names) & set(outputs.names)):
        raise InputError(f"{shared.pop()!r} is both an input and an output. Give it one role.")
    check_aligned(inputs.labels, outputs.labels, "x and y")
    return inputs, outputs


def _as_index(levels: list[pd.Index]) -> pd.Index:
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def _complete_rows(
    index: pd.Index, tables: list[Columns], labels: list[pd.Index], missing: str, skip_first: bool
) -> np.ndarray:
    """The positions of the rows that lack nothing."""
    numbers = [pair for one in tables for pair in zip(one.names, one.values.T, strict=True)]
    floats = [one for one in labels if one.dtype.kind == "f"]
    numbers += [(one.name, one.to_numpy(float, na_value=np.nan)) for one in floats]
    for name, values in numbers:
        if np.isinf(values).any():
            rows = listed(index[np.isinf(values)])
            raise InputError(f"{name} is infinite (inf) in rows {rows}. Correct or remove them.")
    gaps = [(name, np.isnan(values)) for name, values in numbers]
    gaps += [(one.name, blank(one)) for one in labels]
    firms = np.arange(len(index)) >= skip_first
    gaps = [(name, gap & firms) for name, gap in gaps]
    incomplete = np.any([gap for _, gap in gaps], axis=0)
    if incomplete.any():
        names = ", ".join(dict.fromkeys(name for name, gap in gaps if gap.any()))
        found = (
            f"{incomplete.sum()} of {len(index)} rows have missing values (NaN) in {names}: "
            f"{listed(index[incomplete])}."
        )
        if incomplete.sum() == firms.sum():
            raise InputError(f"{found} No row is left to use.")
        if missing == "raise":
            raise InputError(f"{found} Fill them in, remove them, or fit with missing='drop'.")
        warn("missing_values", f"{found} They were dropped.")
    return np.flatnonzero(firms & ~incomplete)
