"""What every fit that scores units can do: describe, show, plot and save itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qbf_jax.saving import SavedFit

_MOST_ROWS = 20
_MOST_NOTES = 6


class HasFindings:
    sample: Sample
    own_findings: Sequence[Finding]  # the model's, without those of reading the data

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the data and the fit brought up, each with its `kind` and `message`."""
        return (*self.sample.findings, *self.own_findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the fit warned of when it was made."""
        return tuple(finding.message for finding in self.findings if finding.message)


class ScoredFit(HasFindings, ABC):
    """The base of `SmoothFit`, `DeaFit` and `SfaFit`."""

    @abstractmethod
    def scores(self) -> pd.DataFrame:
        """A row per unit, in the data's order."""

    @abstractmethod
    def _describe_model(self) -> list[str]:
        """The model and its settings, as lines. The first names it."""

    @abstractmethod
    def _saved(self) -> "SavedFit":
        """All that `restore` needs."""

    def describe(self) -> str:
        """The model, the data and the settings, in a few lines."""
        sample, (title, *details) = self.sample, self._describe_model()
        groups = f", by {sample.group_name}" if sample.group_name is not None else ""
        data = (
            f"{len(sample):,} rows{groups}, {sample.orientation} orientation. "
            f"Inputs: {', '.join(sample.x_names)}. Outputs: {', '.join(sample.y_names)}."
        )
        return "\n".join([title, data, *details])

    def plot(self, path: str | Path | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the scores, best unit first, and write them to `path` if it is given."""
        from qbf_jax.plots.efficiency import plot_efficiency

        return plot_efficiency(self.scores(), path, ax=ax)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` opens. It includes the data."""
        from qbf_jax.saving import write_fit

        write_fit(self._saved(), path)

    def _overview(self) -> tuple[pd.DataFrame, list[str]]:
        table = self.scores()
        counts = table["note"][table["note"] != ""].value_counts()
        lines = [f"{count:,} of {len(table):,} units: {note}" for note, count in counts.items()]
        if len(lines) > _MOST_NOTES:
            lines[_MOST_NOTES:] = ["The note column of scores() has more."]
        return table.drop(columns="note"), [*lines, *(f"Warning: {text}" for text in self.warnings)]

    def __repr__(self) -> str:
        table, notes = self._overview()
        body = table.to_string(max_rows=_MOST_ROWS, float_format="{:.3f}".format)
        return "\n".join([self.describe(), "", body, "", *notes]).rstrip()

    def _repr_html_(self) -> str:
        table, notes = self._overview()
        body = table.to_html(max_rows=_MOST_ROWS, float_format="{:.3f}".format, border=0)
        return notebook_view(self.describe().split("\n"), body, notes)


def notebook_view(above: Sequence[str], table: str, below: Sequence[str]) -> str:
    """Lines of plain text around a table in HTML. Dollar signs are not typeset."""
    head, foot = ("<br>".join(map(escape, lines)) for lines in (above, below))
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{head}</p>{table}<p>{foot}</p></div>'
