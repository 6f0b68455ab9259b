"""The verbs of a fit whose scores have joint posterior draws, group by group."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np
import pandas as pd

from qbf_jax.curves.elasticities import Slopes
from qbf_jax.errors import InputError, check_level, check_share
from qbf_jax.findings import Finding
from qbf_jax.options import ChainOptions
from qbf_jax.sample.requests import group_code, unit_position
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.schema import SavedFit, group_suffixes
from qbf_jax.scores.fit import ScoredFit
from qbf_jax.scores.savings import Scored, total_savings, unit_savings
from qbf_jax.scores.summary import Quantity, elasticity_table, summary_table
from qbf_jax.scores.table import add_notes, by_group, gather_rows, notes_of
from qbf_jax.scores.units import chance_of_beating

_MOST_COMPARED = 500


class Part(Scored, Protocol):
    """One group's fit. Its tables count their rows from 0, and end with a status and a note."""

    @property
    def slopes(self) -> Slopes: ...
    def scores(self, level: float) -> pd.DataFrame: ...
    def quantities(self) -> Iterator[Quantity]: ...


_Part = TypeVar("_Part", bound=Part)
_Options = TypeVar("_Options", bound=ChainOptions)


@dataclass(frozen=True, eq=False, repr=False)
class SampledFit(ScoredFit, Generic[_Options, _Part]):
    """The base of `SmoothFit` and `JointFit`."""

    _MODEL: ClassVar[str]
    _OPTIONS: ClassVar[type]
    _STORAGE: ClassVar[ModuleType]  # with OPTIONS, pack_part and unpack_part

    sample: Sample
    options: _Options
    parts: Sequence[_Part | None]  # for each group; None if it could not be fitted
    own_findings: Sequence[Finding]
    versions: Mapping[str, str]

    def _fitted(self) -> Iterator[tuple[np.ndarray, _Part]]:
        """Each group's rows and fit."""
        for code, part in enumerate(self.parts):
            if part is not None:
                yield np.flatnonzero(self.sample.group == code), part

    def _by_unit(self, ask: Callable[[_Part], pd.DataFrame]) -> pd.DataFrame:
        """The groups' tables as one, in the data's order."""
        return gather_rows([(rows, ask(part)) for rows, part in self._fitted()], len(self.sample))

    @property
    def _only(self) -> _Part:
        if len(self.parts) > 1:
            raise InputError(
                f"Each {self.sample.group_name} has a posterior of its own. Pick one first, as in "
                f"fit.group({self.sample.group_labels[0]!r})."
            )
        return next(self._fitted())[1]

    def group(self, label: Hashable) -> Self:
        """With `by`, the fit of one group."""
        code = group_code(self.sample, label)
        findings = [one._replace(group=0) for one in self.own_findings if one.group == code]
        if (part := self.parts[code]) is None:
            raise InputError(" ".join(finding.message for finding in findings))
        return replace(self, sample=part.sample, parts=[part], own_findings=findings)

    def scores(self, level: float = 0.95) -> pd.DataFrame:
        """A row per unit: `score` and `rank`, with their intervals."""
        check_level(level)
        found = self._by_unit(lambda part: part.scores(level))
        return self._as_scores(self.sample, found, self._MODEL, level)

    def savings(self, probability: float = 0.9, *, total: bool = False) -> pd.DataFrame:
        """What each unit could save of its inputs or, by orientation, add to its outputs.

        Each such column gets `expected[...]` and `at_least[...]`, in its own units. In the output
        orientation, so does each undesirable output, for what could be cut. Outliers have none.

        Args:
            probability: With which the true amount is `at_least` that much.
            total: Give the sum over the units instead, for each group and period, beside the
                `actual[...]` amounts. Its `at_least` is not the sum of theirs.
        """
        check_share("probability", probability, "0.9")
        if total:
            tables = [
                part and total_savings(part, probability, self._note_on_group(code))
                for code, part in enumerate(self.parts)
            ]
            return by_group(self.sample, tables)
        table = self._by_unit(lambda part: unit_savings(part, probability))
        known = table.iloc[:, 0].notna().to_numpy()
        table["note"] = add_notes(table["note"], notes_of(self.own_findings, self.sample, known))
        return table.set_axis(self.sample.index)

    def _note_on_group(self, code: int) -> str:
        return " ".join(one.note for one in self.own_findings if one.group == code and one.note)

    def outlier_rows(self) -> np.ndarray:
        marked = self.sample.marked.copy()
        for rows, part in self._fitted():
            marked[rows] = part.outliers
        return marked

    def _shown(self) -> Sample:
        return replace(self.sample, marked=self.outlier_rows())

    def score_draws(self) -> np.ndarray:
        """Joint draws of the scores, as (draws, units), chain after chain. It is read-only.

        With `by`, they are joint only within a group.
        """
        draws = next(self._fitted())[1].score_draws
        if len(self.parts) > 1:
            draws = np.full((len(draws), len(self.sample)), np.nan, draws.dtype)
            for rows, part in self._fitted():
                draws[:, rows] = part.score_draws
        draws.flags.writeable = False
        return draws

    def probability_better(self, first: Hashable, second: Hashable) -> float:
        """The probability that the unit with the id `first` is more efficient than `second`."""
        rows = [unit_position(self.sample.index, unit) for unit in (first, second)]
        if np.ptp(self.sample.group[rows]):
            raise InputError(
                f"{first!r} and {second!r} are scored against the frontiers of different groups. "
                "To compare them, fit without by."
            )
        return float(self.compare([first, second]).iloc[0, 1])

    def compare(self, units: Sequence[Hashable] | None = None) -> pd.DataFrame:
        """The probability that each row's unit beats each column's, for some ids or for all.

        It is NaN for units of different groups, whose frontiers differ.
        """
        index = self.sample.index
        if len(index if units is None else units) > _MOST_COMPARED:
            raise InputError(f"At most {_MOST_COMPARED} units can be compared. List their ids.")
        rows = [unit_position(index, unit) for unit in (() if units is None else units)]
        chosen = np.arange(len(index)) if units is None else np.array(rows, dtype=np.intp)
        draws, group = self.score_draws()[:, chosen], self.sample.group[chosen]
        chances = [chance_of_beating(own[:, None], draws) for own in draws.T]
        return pd.DataFrame(chances, index[chosen], index[chosen]).where(group[:, None] == group)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Mean elasticities, returns to scale, effects, and the parameters of the firms' spread.

        R-hat and the effective sample size (ESS) show whether the chains have converged.
        """
        check_level(level)
        chains = self.options.chains
        tables = [part and summary_table(part.quantities(), chains, level) for part in self.parts]
        return by_group(self.sample, tables)

    def elasticities(self, level: float = 0.95) -> pd.DataFrame:
        """Each unit's own elasticities and returns to scale, with `_lower` and `_upper` ends."""
        check_level(level)
        table = self._by_unit(lambda part: elasticity_table(part.sample, part.slopes, level))
        return table.set_axis(self.sample.index)

    def _saved(self) -> SavedFit:
        arrays: dict[str, Any] = {}
        arviz: dict[str, Any] = {}
        for suffix, part in zip(group_suffixes(len(self.parts)), self.parts, strict=True):
            if part is not None:
                for whole, own in zip((arrays, arviz), self._STORAGE.pack_part(part), strict=True):
                    whole |= {name + suffix: group for name, group in own.items()}
        options = self._STORAGE.OPTIONS.pack(self.options)
        records = {"options": options, "versions": dict(self.versions)}
        return SavedFit(self._MODEL, self.sample, records, arrays, arviz, self.own_findings)

    @classmethod
    def restore(cls, saved: SavedFit) -> Self:
        options = cls._OPTIONS(**cls._STORAGE.OPTIONS.unpack(saved.records["options"]))
        parts = saved.each_group(cls._STORAGE.unpack_part)
        return cls(saved.sample, options, parts, saved.findings, saved.records["versions"])

    def _ask_groups(
        self, units: Sample, ask: Callable[[_Part, Sample], pd.DataFrame]
    ) -> pd.DataFrame:
        tables = []
        for (rows, group), part in zip(units.groups(), self.parts, strict=True):
            if part is not None and len(rows):
                known, asked = _in_periods_of(part.sample, group)
                tables += [(rows[known], ask(part, asked))] if known.any() else []
        if not tables:
            raise InputError("The fit has no frontier in any of these groups and periods.")
        return gather_rows(tables, len(units))


def _in_periods_of(group: Sample, units: Sample) -> tuple[np.ndarray, Sample]:
    """A mask of the units in whose period the group has rows, and those under its codes."""
    own = group.period_labels
    if units.period is None:
        return np.ones(len(units), dtype=bool), units
    codes = np.array([own.index(one) if one in own else -1 for one in units.period_labels])
    known = codes[units.period] >= 0
    return known, replace(units, period=codes[units.period]).take(np.flatnonzero(known))
