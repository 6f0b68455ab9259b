"""What every fit can do: describe, show and save itself; and a fit of units, plot its scores."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.netcdf import write_fit
from qbf_jax.saving.schema import SavedFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NOTES = 6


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


class ScoredFit(Fit):
    """The base of `SmoothFit`, `DeaFit` and `SfaFit`."""

    @abstractmethod
    def scores(self) -> pd.DataFrame:
        """A row per unit, in the data's order."""

    @abstractmethod
    def _describe_model(self) -> list[str]:
        """The model and its settings, as lines. The first names it."""

    def describe(self) -> str:
        """The model, the data and the settings, in a few lines."""
        sample, (title, *details) = self.sample, self._describe_model()
        groups = f", by {sample.group_name}" if sample.group_name is not None else ""
        data = (
            f"{len(sample):,} rows{groups}, {sample.orientation} orientation. "
            f"Inputs: {', '.join(sample.x_names)}. Outputs: {', '.join(sample.y_names)}."
        )
        roles = {"Context": sample.context.names, "Drivers": sample.drivers.names}
        covariates = [f"{role}: {', '.join(names)}." for role, names in roles.items() if names]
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
