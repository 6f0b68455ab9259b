"""The result of a joint fit."""

from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from qbf_jax.arguments import Points
from qbf_jax.chains.arviz_bridge import as_arviz
from qbf_jax.errors import InputError, check_level
from qbf_jax.quasi_bayes.joint.options import JointOptions
from qbf_jax.quasi_bayes.joint.result import inference_data, storage
from qbf_jax.quasi_bayes.joint.result.checks import mixing_in_words
from qbf_jax.quasi_bayes.joint.result.group import MOST_DRAWN_VALUES, GroupFit
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.sampled import SampledFit
from qbf_jax.scores.study import Assumption
from qbf_jax.status import NO_EDGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class JointFit(SampledFit[JointOptions, GroupFit]):
    """The posterior of a whole frontier, and so of every score. Made by `fit_joint` and `load`.

    A score is a unit's whole distance from the curve: nothing is put down to noise.

    Attributes:
        versions: Of the libraries that made the fit.
    """

    _MODEL = "joint"
    _OPTIONS = JointOptions
    _STORAGE: ClassVar = storage

    def frontier(
        self,
        at: Points | None = None,
        level: float = 0.95,
        *,
        simultaneous: bool = False,
        period: Hashable = None,
    ) -> pd.DataFrame:
        """The most output at given inputs or, in the input orientation, the least input.

        It needs one output, or one input for that orientation. Each group has a row for each
        point, with `estimate`, `lower` and `upper`. None of the three falls from one point to a
        larger one, so where the frontier is flat, they depend a little on the other points.

        Args:
            at: The points, as in `fit_frontier`; by default a grid over the data. A table may
                also give the context, which is otherwise the average one.
            level: The coverage of the intervals.
            simultaneous: Widen them to a band that holds at all of a group's points at once.
            period: Only for models of panels.
        """
        check_level(level)
        places = self._places(at, period)
        table = self._frontier_at(places, level, simultaneous)
        return self._as_frontier(places, table, "simultaneous" if simultaneous else "pointwise")

    def frontier_draws(self, at: Points | None = None) -> np.ndarray:
        """Joint draws, chain after chain: a row for each, and a column for each row of `frontier`.

        Each draw is a whole curve that never falls, so differences and slopes are right too.
        """
        places, count = self._places(at, None), self.options.chains * self.options.draws
        if count * len(places) > MOST_DRAWN_VALUES:
            raise InputError(
                f"{count:,} draws at {len(places):,} points exceed the limit of "
                f"{MOST_DRAWN_VALUES:,} values a call. Ask for fewer points."
            )
        draws = np.full((count, len(places)), np.nan)
        for (rows, own), part in zip(places.groups(), self.parts, strict=True):
            if part is not None:
                draws[:, rows] = part.frontier_draws(own)
        return draws

    def plot_frontier(
        self,
        path: str | Path | None = None,
        *,
        at: Points | None = None,
        level: float = 0.95,
        simultaneous: bool = False,
        period: Hashable = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the data and `frontier(at)`: a curve with its band, or contours for two columns."""
        table = self.frontier(at, level, simultaneous=simultaneous, period=period)
        title = self._curve_in_words.capitalize()
        if (table["status"] == NO_EDGE).any():
            title += ", which is not to be relied on: the data show no edge"
        return self._plot_frontier(table, path, at, level, period, ax, title)

    def plot_tail(self, path: str | Path | None = None) -> "Figure":
        """Draw the best firms against the fitted tail. At an edge, the curve ends in a cliff."""
        from qbf_jax.quasi_bayes.joint.result.plots import plot_tails

        return plot_tails(self.sample, self.parts, self.options.seed, path)

    def to_arviz(self) -> Any:
        """The draws, with a log likelihood and predictive draws for each of the best firms.

        It is `InferenceData` in ArviZ 0.x, and a `DataTree` in 1.x.
        """
        groups = inference_data.draw_groups(self._only)
        return as_arviz(groups | inference_data.predictive_groups(self._only, self.options.seed))

    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        found = self._ask_groups(units, lambda part, asked: part.score_new(asked, level))
        return self._as_scores(units, found, self._MODEL, level)

    def _frontier_at(
        self, places: Sample, level: float, simultaneous: bool = False
    ) -> pd.DataFrame:
        return self._ask_groups(places, lambda part, own: part.frontier(own, level, simultaneous))

    @property
    def _curve_in_words(self) -> str:
        if not self.options.quantile:
            return "the end point"
        return f"the curve that the best {100 * self.options.share_passing:.6g}% of firms pass"

    @property
    def qualifier(self) -> str:  # type: ignore[override]
        return f"best {100 * self.options.share_passing:.6g}%" if self.options.quantile else ""

    def assumptions(self) -> list[str]:
        return [
            f"Its frontier is {self._curve_in_words}, fitted to the best units alone.",
            "It assumes that this curve is smooth, and counts all noise as inefficiency.",
        ]

    def fallback(self) -> Assumption | None:
        if not any(one.kind == NO_EDGE for one in self.own_findings):
            return None
        title = (
            "These data show no edge, so no frontier can be placed where the best units end. The "
            "curve that the best 1% of units pass stands in for it, and they score above 1."
        )
        return Assumption(NO_EDGE, title, {"quantile": 1 - self.options.share_passing})

    def _describe_model(self) -> list[str]:
        options, parts = self.options, [part for _, part in self._fitted()]
        best = sum(len(part.posterior.rows) for part in parts)
        return [
            f"Joint quasi-Bayesian frontier: {self._curve_in_words}",
            f"The likelihood reads the {best:,} best rows for their size.",
            f"{options.chains} x {options.draws:,} draws, seed {options.seed}. Of the curve: "
            f"{mixing_in_words(parts)}.",
            "The intervals assume that the frontier is smooth, and the rows independent.",
        ]
