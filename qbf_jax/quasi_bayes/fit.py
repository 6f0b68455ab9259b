"""The public result of a frontier fit, which can also run its rivals, plot and save itself."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qbf_jax.chains.arviz_bridge import as_arviz
from qbf_jax.errors import InputError, check_choice
from qbf_jax.export.formats import render_table, write_text
from qbf_jax.export.journal import for_journal
from qbf_jax.quasi_bayes.classical.tables import RIVAL_TITLES, RIVALS, Rival, rival_table
from qbf_jax.quasi_bayes.posterior.problem import Draws
from qbf_jax.quasi_bayes.result.band import CONFLICT_NOTE
from qbf_jax.quasi_bayes.result.fit import FrontierResult
from qbf_jax.quasi_bayes.samplers.solve import check_memory
from qbf_jax.saving.schema import SavedFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class FrontierFit(FrontierResult):
    """The posterior of the frontier and xi at each point. Made by `fit_frontier` and `load`.

    Attributes:
        points: Where the frontier was estimated, a row each.
        tails: The top order statistics behind each row of the summary.
        settings: The likelihood, priors and ranks, in words.
        run: The sampler, its lengths and the seed.
        versions: Of the libraries that made the fit.
    """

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

        **The points' draws are not joint.** Each point has a posterior of its own, so a difference
        or a slope between points has the wrong spread. `fit_joint` gives draws of the whole curve.

        Under quadrature these are independent draws from the tabulated posterior. Only NUTS
        can diverge.
        """
        if self.solution.draws is not None:
            return self.solution.draws
        check_memory(len(self.tails), self.run, with_draws=True)
        return self.solution.tabulated.draw(self.run.seed, self.run.chains, self.run.draws)

    def to_arviz(self) -> Any:
        """The draws and the data, as `InferenceData` in ArviZ 0.x and a `DataTree` in 1.x.

        As in `draws`, they are not joint across points. The variables' attribute `note` says so.
        """
        from qbf_jax.quasi_bayes.result.inference_data import arviz_groups

        return as_arviz(arviz_groups(self, self.draws()))

    def to_latex(
        self, path: str | Path | None = None, *, level: float = 0.95, compare: bool = False
    ) -> str:
        """The summary as a journal prints it: a `tabular` that needs no package, and its footnotes.

        Args:
            path: Also write it to this file.
            level: The intervals' coverage.
            compare: Add the three classical estimates.
        """
        table = self.table(level, compare=compare, footnotes=True)
        text = render_table(for_journal(table, level), "latex")
        if path is not None:
            write_text(text, path)
        return text

    def table(
        self, level: float, monotone: bool = False, compare: bool = False, footnotes: bool = False
    ) -> pd.DataFrame:
        table = self.monotone(level) if monotone else self.summary(level)
        for name, rival in self.rivals(RIVALS if compare else (), level).items():
            for column in ("estimate", "lower", "upper", "status"):
                title = name if column == "estimate" else f"{name}_{column}"
                table.insert(list(table).index("status"), title, rival[column], True)
        if footnotes:
            briefs: list[list[str]] = [[] for _ in self.notes]
            for points, footnote, _ in self.remarks:
                for point in points:
                    briefs[point].append(footnote)
            for point in np.flatnonzero(table["note"] != self.notes):
                briefs[point].append(CONFLICT_NOTE)
            table["note"] = list(map(tuple, briefs))
        return table

    def _saved(self) -> SavedFit:
        from qbf_jax.quasi_bayes.result.storage import pack_fit

        return pack_fit(self, self.draws())

    @classmethod
    def restore(cls, saved: SavedFit) -> "FrontierFit":
        from qbf_jax.quasi_bayes.result.storage import unpack_fit

        return unpack_fit(cls, saved)

    def plot(
        self,
        path: str | Path | None = None,
        *,
        level: float = 0.95,
        monotone: bool = False,
        compare: bool | Sequence[str] = False,
        slices: bool = False,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the data and the frontier: a curve with its band, or contours for two inputs.

        Args:
            path: Also write the figure to this PNG, PDF or SVG file.
            level: The intervals' coverage.
            monotone: Draw the increasing curve and its simultaneous band.
            compare: Overlay the three classical estimators, or those named.
            slices: With several columns, a panel for each, with bands along it while the others
                are held. It needs a mesh of points, or a fit with `at="slices"`.
            ax: Draw here instead of in a new figure.
        """
        from qbf_jax.plots.frontier import plot_frontier

        table = self.monotone(level) if monotone else self.summary(level)
        if slices:
            from qbf_jax.plots.slices import plot_slices

            if compare or ax is not None or self.sample.group_name is not None:
                raise InputError("Slices have panels of their own. Drop compare, ax and by.")
            return plot_slices(self.sample, self.points, table, path, level)
        chosen = self.rivals(RIVALS if compare is True else compare or (), level)
        if chosen and self.sample.group_name is not None:
            raise InputError("The rivals can be drawn for one group at a time. Fit without groups.")
        rivals = {RIVAL_TITLES[name]: found for name, found in chosen.items()}
        return plot_frontier(
            self.sample, self.points, table, path, level=level, rivals=rivals, ax=ax
        )

    def plot_tail(
        self, path: str | Path | None = None, *, rows: int | Sequence[int] | None = None
    ) -> "Figure":
        """Draw the top order statistics against the fitted tail, for some rows of the summary."""
        from qbf_jax.quasi_bayes.plots import plot_tail

        return plot_tail(self, path, rows)

    def plot_xi(
        self, path: str | Path | None = None, *, rows: int | Sequence[int] | None = None
    ) -> "Figure":
        """Draw the xi of `diagnostics` against the ranks read, for some rows of the summary."""
        from qbf_jax.quasi_bayes.plots import plot_xi

        return plot_xi(self, path, rows)
