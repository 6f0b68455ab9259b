"""The verbs that every fit has, and those of every fit of units."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from qbf_jax.arguments import Column, Columns, Points, Table
from qbf_jax.errors import InputError, check_level
from qbf_jax.findings import Finding
from qbf_jax.options import Signs
from qbf_jax.phrases import listed
from qbf_jax.sample import requests
from qbf_jax.sample.points import labelled_table, point_labels
from qbf_jax.sample.sample import FURTHER_COLUMNS, Sample
from qbf_jax.saving.netcdf import write_fit
from qbf_jax.saving.schema import SavedFit
from qbf_jax.scores.study import Studied
from qbf_jax.scores.table import add_notes, notes_of, score_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NOTES = 6
_BEYOND = "Lies beyond the data, where the frontier is extrapolated."
_Part = TypeVar("_Part")


class Fit(ABC):
    """The base of every model's fit."""

    sample: Sample
    own_findings: Sequence[Finding]  # the model's, without those of reading the data
    _STYLE: ClassVar[dict[str, Any]] = {"max_rows": 20, "float_format": "{:.3f}".format}

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the data and the fit brought up, each with its `kind` and `message`."""
        return (*self.sample.findings, *self.own_findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the fit warned of when it was made."""
        return tuple(finding.message for finding in self.findings if finding.message)

    @abstractmethod
    def describe(self) -> str:
        """The model, the data and the settings, in a few lines."""

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, with the data. `load` opens it, and ArviZ opens any draws."""
        write_fit(self._saved(), path)

    @abstractmethod
    def _saved(self) -> SavedFit:
        """All that `restore` needs."""

    @abstractmethod
    def _overview(self) -> tuple[pd.DataFrame, list[str]]:
        """A table, and the lines that follow it."""

    def __repr__(self) -> str:
        table, notes = self._overview()
        return "\n".join([self.describe(), "", table.to_string(**self._STYLE), "", *notes]).rstrip()

    def _repr_html_(self) -> str:
        """Dollar signs are not typeset."""
        table, notes = self._overview()
        head, foot = ("<br>".join(map(escape, one)) for one in (self.describe().split("\n"), notes))
        body = f"<p>{head}</p>{table.to_html(border=0, **self._STYLE)}<p>{foot}</p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


class ScoredFit(Fit, Studied):
    """The base of every fit of units."""

    _HAS_INTERVALS: ClassVar[bool] = True
    _HAS_COST_FUNCTION: ClassVar[bool] = True  # whether prices move its frontier

    @abstractmethod
    def scores(self) -> pd.DataFrame:
        """A row per unit, in the data's order."""

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """A row per figure that describes the fit as a whole, or each of its groups."""

    def predict(
        self,
        x: Columns | None = None,
        y: Columns | None = None,
        *,
        data: Table | None = None,
        id: Columns | None = None,
        by: Column | None = None,
        period: Hashable = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Score new units, which do not move the frontier and have no rank.

        Args:
            x: Their inputs; or alone, a table with the columns of the fit.
            y: Their outputs.
            data: The table that holds named columns, and the fit's other columns, such as context.
            id: A column name or labels for the index of the result.
            by: Their groups, if the fit has groups and the table does not name them.
            period: In a panel, whose frontier to use: by default each row's own, or the latest if
                the table has no periods. Only with `id` do a firm's rows inform each other.
            level: The coverage of the intervals, in a model that has them.
        """
        check_level(level)
        units = requests.read_new_units(self._shaping, x, y, data, id, by, period, self._signs)
        table = self._score_new(units, level)
        outside = requests.beyond_the_data(self._shaping, units) & table["score"].notna().to_numpy()
        return table.assign(note=add_notes(table["note"], {_BEYOND: outside}))

    def frontier(
        self, at: Points | None = None, level: float = 0.95, *, period: Hashable = None
    ) -> pd.DataFrame:
        """The most output at given inputs or, in the input orientation, the least input.

        It needs one output, or one input for that orientation. Each group has a row for each
        point, with `estimate`, `lower` and `upper`. DEA has no interval, so those two are NaN.

        Args:
            at: The points, as in `fit_frontier`; by default a grid over the data. A table may
                also give the context and the prices, which are otherwise the average ones.
            level: The coverage of the pointwise intervals.
            period: In a panel, whose frontier; by default the latest.
        """
        check_level(level)
        places = self._places(at, period)
        interval = "pointwise" if self._HAS_INTERVALS else ""
        return self._as_frontier(places, self._frontier_at(places, level), interval)

    def _places(self, at: Any, period: Hashable) -> Sample:
        sample = self._shaping
        if sample.undesirable.names:
            raise InputError(
                "What is attainable depends on the undesirable outputs too, so there is no "
                "frontier at a point. To score a unit of your own making, use predict."
            )
        usual = np.array([self._usual_context(code) for code in range(len(sample.group_labels))])
        places = requests.frontier_places(sample, at, period, usual)
        return requests.at_prices(sample, places, at) if self._HAS_COST_FUNCTION else places

    def _as_frontier(self, places: Sample, table: pd.DataFrame, interval: str) -> pd.DataFrame:
        sample, known = self._shaping, table["estimate"].notna().to_numpy()
        sentences = {_BEYOND: known & requests.beyond_the_data(sample, places)}
        sentences |= notes_of(self.own_findings, places, known)
        table["note"] = add_notes(table["note"], sentences)
        table.insert(3, "interval", interval)
        labels = point_labels(sample, places.sign * places.given[places.group == 0])
        for role in (places.context, places.prices):
            labels += zip(role.names, role.values.T, strict=True)
        if sample.period_name not in (None, sample.group_name):
            label = sample.period_labels[places.period_codes[0]]
            labels.insert(0, (str(sample.period_name), [label] * len(places)))
        return labelled_table(labels, dict(table))

    def plot_frontier(
        self,
        path: str | Path | None = None,
        *,
        at: Points | None = None,
        level: float = 0.95,
        period: Hashable = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the data and `frontier(at)`: a curve with any band, or contours for two columns."""
        table = self.frontier(at, level, period=period)
        return self._plot_frontier(table, path, at, level, period, ax)

    def _plot_frontier(
        self,
        table: pd.DataFrame,
        path: str | Path | None,
        at: Any,
        level: float,
        period: Hashable,
        ax: "Axes | None",
        title: str = "",
    ) -> "Axes":
        from qbf_jax.plots.frontier import plot_frontier

        shown = self._shown()
        rows = np.flatnonzero(shown.period_codes == requests.period_code(shown, period))
        points = requests.frontier_points(self._shaping, at)
        return plot_frontier(shown.take(rows), points, table, path, level=level, title=title, ax=ax)

    @abstractmethod
    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        """The table of `predict`."""

    @abstractmethod
    def _frontier_at(self, places: Sample, level: float) -> pd.DataFrame:
        """`estimate`, `lower`, `upper`, `status` and `note`, for the units of `frontier_places`."""

    @property
    def _shaping(self) -> Sample:
        """The sample whose unmarked rows shape the frontier."""
        return self.sample

    @property
    def _signs(self) -> Signs:
        return Signs.LOGS

    def _shown(self) -> Sample:
        """That sample, with every outlier marked."""
        return self._shaping

    def _usual_context(self, code: int) -> np.ndarray:
        sample = self._shaping
        values = sample.context.values[(sample.group == code) & ~sample.marked]
        return (values if len(values) else sample.context.values).mean(axis=0)

    def _as_scores(
        self, units: Sample, found: pd.DataFrame, model: str, level: float
    ) -> pd.DataFrame:
        """The table of scores, from its columns and its rows' `status` and `note`."""
        known = found["score"].notna().to_numpy()
        notes = add_notes(found["note"], notes_of(self.own_findings, units, known))
        columns, status = dict(found.drop(columns=["status", "note"])), found["status"]
        return score_table(units, columns, status=status, notes=notes, model=model, level=level)

    @abstractmethod
    def _describe_model(self) -> list[str]:
        """The model and its settings, as lines. The first names it."""

    def describe(self) -> str:
        """The model, the data and the settings, in a few lines."""
        sample, (title, *details) = self.sample, self._describe_model()
        groups = f", by {sample.group_name}" if sample.group_name is not None else ""
        side = "both orientations" if sample.moves_both else f"{sample.orientation} orientation"
        data = (
            f"{len(sample):,} rows{groups}, {side}. "
            f"Inputs: {', '.join(sample.x_names)}. Outputs: {', '.join(sample.y_names)}."
        )
        roles = {role.capitalize(): getattr(sample, role).names for role in FURTHER_COLUMNS}
        covariates = [f"{role}: {', '.join(names)}." for role, names in roles.items() if names]
        if sample.period is not None:
            covariates.append(f"Periods, from the earliest: {listed(sample.period_labels, 12)}.")
        return "\n".join([title, data, *covariates, *details])

    def plot(self, path: str | Path | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the scores, best unit first, and write them to `path` if it is given."""
        from qbf_jax.plots.efficiency import plot_efficiency

        return plot_efficiency(self.scores(), path, ax=ax)

    def _overview(self) -> tuple[pd.DataFrame, list[str]]:
        table = self.scores()
        counts = table["note"][table["note"] != ""].value_counts()
        lines = [f"{count:,} of {len(table):,} units: {note}" for note, count in counts.items()]
        if len(lines) > _MOST_NOTES:
            lines[_MOST_NOTES:] = ["The note column of scores() has more."]
        return table.drop(columns="note"), [*lines, *(f"Warning: {text}" for text in self.warnings)]


def fit_each_group(
    sample: Sample,
    fit: Callable[[int], tuple[_Part, Sequence[Finding]]],
    before: Sequence[Finding] = (),
) -> tuple[list[_Part | None], list[Finding]]:
    """What `fit` gives for each group's code. One that it refuses gets None, unless all do."""
    parts: list[_Part | None] = []
    findings, refusals = list(before), []
    for code in range(len(sample.group_labels)):
        try:
            part, found = fit(code)
        except InputError as refusal:
            parts.append(None)
            refusals.append(sample.in_group(code, Finding("unfitted_group", str(refusal))))
        else:
            parts.append(part)
            findings += [sample.in_group(code, finding) for finding in found]
    if len(refusals) == len(parts):
        raise InputError(" ".join(finding.message for finding in [*findings, refusals[0]]))
    return parts, findings + refusals
