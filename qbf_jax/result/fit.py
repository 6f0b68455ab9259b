"""The result of a frontier fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, check_choice, check_level, suggest
from qbf_jax.result.band import monotone_band
from qbf_jax.result.contrast import MEASURES, contrast_columns
from qbf_jax.result.labelling import labelled_table, point_labels
from qbf_jax.result.notes import count_notes
from qbf_jax.result.rivals import RIVALS, Rival, rival_table
from qbf_jax.result.solution import Solution, central
from qbf_jax.sample.sample import Sample
from qbf_jax.samplers.solve import Draws, check_memory
from qbf_jax.settings import Run
from qbf_jax.tails.tails import Tails

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN = ["estimate", "lower", "upper", "xi", "n_effective", "status"]


@dataclass(frozen=True, eq=False, repr=False)
class FrontierFit:
    """The posterior of the frontier and xi at each point. Made by `fit_frontier` and `load`.

    Attributes:
        points: Where the frontier was estimated, a row each.
        tails: The top order statistics behind each row of the summary.
        settings: The likelihood, priors and ranks, in words.
        run: The sampler, its lengths and the seed.
        versions: Of the libraries that made the fit.
    """

    sample: Sample
    points: np.ndarray
    tails: Tails
    solution: Solution
    notes: np.ndarray
    settings: Mapping[str, Any]
    run: Run
    versions: Mapping[str, str]

    @property
    def outliers(self) -> np.ndarray:
        """Which rows were marked, or found by `outliers="auto"`."""
        return self.sample.marked.copy()

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per point: the posterior median, its pointwise interval, and diagnostics.

        `r_hat` and `ess_bulk` are the worse of the frontier's and xi's, and NaN under quadrature.
        """
        check_level(level)
        estimate, lower, upper = self.solution.quantile(central(level)).T
        xi, xi_lower, xi_upper = self.solution.xi_quantile(central(level)).T
        results = {
            "estimate": estimate,
            "lower": lower,
            "upper": upper,
            "interval": "pointwise",
            "mean": self.solution.mean(),
            "mode": self.solution.tabulated.mode(),
            "xi": xi,
            "xi_lower": xi_lower,
            "xi_upper": xi_upper,
            "n_effective": self.tails.n_effective,
            "n_outliers": self.tails.n_outliers,
            "k0": self.tails.k0,
            "k_max": self.tails.k_max,
            **self.solution.convergence._asdict(),
            "status": self.solution.status,
            "note": self.notes,
        }
        return labelled_table(point_labels(self.sample, self.points), results)

    def monotone(self, level: float = 0.95) -> pd.DataFrame:
        """An increasing curve, with a band that holds at all the fitted points at once."""
        check_level(level)
        results = monotone_band(self.points, self.solution, self.notes, level)
        return labelled_table(point_labels(self.sample, self.points), results)

    def contrast(
        self, first: Any, second: Any, measure: str = "difference", level: float = 0.95
    ) -> pd.DataFrame:
        """The frontier of group `first` less, or with `"ratio"` over, that of group `second`."""
        check_choice("measure", measure, tuple(MEASURES))
        check_level(level)
        rows = self._rows_of(first), self._rows_of(second)
        if first == second:
            raise InputError(f"Both groups are {first!r}. Name two different ones.")
        labels = list(zip(self.sample.condition_names, self.points.T, strict=True))
        return labelled_table(labels, contrast_columns(self.solution, *rows, measure, level))

    def _rows_of(self, group: Any) -> np.ndarray:
        labels = self.sample.group_labels
        if self.sample.group_name is None:
            raise InputError("This fit has no groups. Fit it with by= a column.")
        if group not in labels:
            hint = suggest(group, labels) or f" The groups are {', '.join(map(repr, labels[:20]))}."
            raise InputError(f"There is no group {group!r}.{hint}")
        return labels.index(group) * len(self.points) + np.arange(len(self.points))

    def rivals(
        self, methods: Sequence[str] = RIVALS, level: float = 0.95
    ) -> dict[str, pd.DataFrame]:
        """The tables of `classical_frontier` for the same points and rows, by method."""
        names = [methods] if isinstance(methods, str) else list(methods)
        for name in names:
            check_choice("A rival's name", name, RIVALS)
        # The paper's recipe keeps the marked rows, so its rivals see them too.
        sample = self.sample if self.settings["preset"] else self.sample.unmarked()
        return {name: rival_table(sample, self.points, Rival(name, level=level)) for name in names}

    def draws(self) -> Draws:
        """Arrays `frontier`, `xi` and `diverging`, of shape (points, chains, draws).

        Under quadrature these are independent draws from the tabulated posterior.
        """
        if self.solution.draws is not None:
            return self.solution.draws
        check_memory(len(self.tails), self.run, with_draws=True)
        return self.solution.tabulated.draw(self.run.seed, self.run.chains, self.run.draws)

    def to_arviz(self) -> Any:
        """The draws and the data, as `InferenceData` in ArviZ 0.x and a `DataTree` in 1.x."""
        from qbf_jax.result.inference_data import to_arviz

        return to_arviz(self)

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which `load` and ArviZ both open. It includes the data."""
        from qbf_jax.result.storage import save

        save(self, path)

    def plot(
        self,
        path: str | Path | None = None,
        *,
        level: float = 0.95,
        monotone: bool = False,
        compare: bool | Sequence[str] = False,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the data and the frontier: a curve with its band, or contours for two inputs.

        Args:
            path: Also write the figure to this PNG, PDF or SVG file.
            level: The intervals' coverage.
            monotone: Draw the increasing curve and its simultaneous band.
            compare: Overlay the three classical estimators, or those named.
            ax: Draw here instead of in a new figure.
        """
        from qbf_jax.plots.frontier import plot_frontier

        return plot_frontier(self, path, level, monotone, compare, ax)

    def plot_tail(
        self, path: str | Path | None = None, *, rows: int | Sequence[int] | None = None
    ) -> "Figure":
        """Draw the top order statistics against the fitted tail, for some rows of the summary."""
        from qbf_jax.plots.tail import plot_tail

        return plot_tail(self, path, rows)

    def describe(self) -> str:
        """The data and the settings, in a few lines."""
        sample, settings = self.sample, self.settings
        groups = f", by {sample.group_name}" if sample.group_name is not None else ""
        recipe = " (the paper's recipe)" if settings["preset"] else ""
        return (
            f"{sample.kind.capitalize()} frontier of {sample.score_names[0]} given "
            f"{', '.join(sample.condition_names)}{groups}: {len(sample):,} rows, "
            f"{sample.marked.sum():,} marked as outliers\n"
            f"Likelihood: {settings['likelihood']}{recipe}. Sampler: {self.run.sampler}.\n"
            f"Prior on xi: {settings['xi_prior']}. On the frontier: {settings['frontier_prior']}."
        )

    def _overview(self) -> tuple[pd.DataFrame, list[str]]:
        table = self.summary()
        labels = list(table.columns[: list(table.columns).index("estimate")])
        counts = count_notes(self.notes)
        notes = [f"At {count} of {len(table)} points: {note}" for note, count in counts.items()]
        return table[labels + _SHOWN], ["Posterior medians with pointwise 95% intervals.", *notes]

    def __repr__(self) -> str:
        table, notes = self._overview()
        body = table.to_string(index=False, max_rows=40, float_format="{:.5g}".format)
        return "\n".join([self.describe(), "", body, "", *notes])

    def _repr_html_(self) -> str:
        table, notes = self._overview()
        body = table.to_html(index=False, max_rows=40, float_format="{:.5g}".format, border=0)
        above, below = (
            "<br>".join(map(escape, lines)) for lines in (self.describe().split("\n"), notes)
        )
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{above}</p>{body}<p>{below}</p></div>'
        )
