"""The result of a smooth fit."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from qbf_jax.chains.arviz_bridge import as_arviz
from qbf_jax.errors import InputError, check_level, check_share
from qbf_jax.findings import OPEN_LEVEL
from qbf_jax.options import RETURNS_IN_WORDS
from qbf_jax.phrases import Statement, percent
from qbf_jax.progress import progress_bar
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.sampled import SampledFit
from qbf_jax.scores.study import LASTING, NOISE, Assumption
from qbf_jax.scores.table import by_group, gather_rows
from qbf_jax.smooth.options import MOST_NOISE, SLOPES_IN_WORDS, SmoothOptions
from qbf_jax.smooth.result import storage
from qbf_jax.smooth.result.answers import answers
from qbf_jax.smooth.result.checks import mixing_in_words
from qbf_jax.smooth.result.group import GroupFit
from qbf_jax.smooth.result.influence import influence
from qbf_jax.smooth.result.quantities import frontier_levels
from qbf_jax.smooth.result.relative import log_ratio_draws
from qbf_jax.smooth.result.sensitivity import NOISE_SHARES, over_noise, whole_spread
from qbf_jax.smooth.sampler.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LASTING = {
    "unknown": "Lasting gaps may be circumstance",
    "inefficiency": "Lasting gaps count as inefficiency",
}
_REFITTED_NOISES = (0.1, 0.4, 0.7, 1.0)  # shares of the noise that would explain every residual
_REFITTED_PANEL_NOISES = (0.3, 1.0)  # Beside lasting gaps noise matters little, and fits are slow.


class SmoothFit(SampledFit[SmoothOptions, GroupFit]):
    """The posterior of a smooth frontier and of every score. Made by `fit_smooth` and `load`.

    Attributes:
        versions: Of the libraries that made the fit.
    """

    _MODEL = "smooth"
    _OPTIONS = SmoothOptions
    _STORAGE: ClassVar = storage

    @property
    def posterior(self) -> Posterior:
        return self._only.posterior

    def scores(self, level: float = 0.95) -> pd.DataFrame:
        """A row per unit: `score` and `rank` with their intervals, and two probabilities.

        Those are `outlier_probability` and `efficient_probability`, of a score of exactly 1. In a
        panel, the score is the product of its `lasting` and `passing` parts, which have intervals
        too. Rank 1 is the best of a group and period. Marked outliers have no rank.
        """
        return super().scores(level)

    def relative(self, benchmark: float = 0.5, level: float = 0.95) -> pd.DataFrame:
        """Each unit against a quantile of the units of its group and period. Above 1 is better.

        Noise is included, so the data determine this even where they leave the scores open. It
        shows a difference, and is no proof of waste. A panel's short-run response is left out.

        Args:
            benchmark: 0.5 is the median unit, and 0.75 the upper quartile, which beats 75% of them.
            level: The coverage of the intervals.

        Returns:
            A row per unit: `score` and `rank` with their intervals, and a `verdict`, which is
            "better" or "worse" if the interval lies on one side of 1, and otherwise "unclear".
        """
        check_level(level)
        check_share("benchmark", benchmark, "0.5 or 0.75", with_ends=True)
        found = self._by_unit(lambda part: part.relative(benchmark, level)).fillna({"verdict": ""})
        # What is unknown of the frontier's level has no bearing here.
        others = [one for one in self.own_findings if one.kind != "level_on_prior"]
        table = replace(self, own_findings=others)._as_scores(self.sample, found, "smooth", level)
        table.attrs["benchmark"] = benchmark
        return table

    def noise_sensitivity(self, level: float = 0.95) -> pd.DataFrame:
        """The scores as the assumed noise goes from none to all of the residuals' spread.

        It fits the model eight times more. `plot_noise_sensitivity` draws the result.

        Returns:
            A row for each unit and `noise_sd`: the `score` with its interval, and a `verdict`,
            which is "better" or "worse" if the interval of its rank lies on one side of the median.
            `turns_at` is the least noise at which the unit's verdict changes, if it ever does.
        """
        check_level(level)
        fitted, steps = list(self._fitted()), len(NOISE_SHARES)
        with progress_bar(steps * len(fitted), self.options.progress, "fit") as bar:
            found = [over_noise(part, self.options, level, bar.update) for _, part in fitted]
        size, rows = len(self.sample), [rows for rows, _ in fitted]
        bare = replace(self, own_findings=())  # They are about this fit, and not about those.
        tables = []
        for by_part in zip(*found, strict=True):
            whole = gather_rows(list(zip(rows, by_part, strict=True)), size).fillna({"verdict": ""})
            tables.append(bare._as_scores(self.sample, whole, "smooth", level))
        unit_by_unit = np.arange(steps * size).reshape(steps, size).T.ravel()
        table = pd.concat(tables).take(unit_by_unit)
        table.attrs["steps"] = steps
        return table

    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        seed = self.options.seed
        found = self._ask_groups(units, lambda part, asked: part.score_new(asked, level, seed))
        return self._as_scores(units, found, "smooth", level)

    def _frontier_at(self, places: Sample, level: float) -> pd.DataFrame:
        return self._ask_groups(places, lambda part, asked: part.frontier(asked, level))

    def _usual_context(self, code: int) -> np.ndarray:
        part = self.parts[code]
        return super()._usual_context(code) if part is None else part.posterior.terms.context_centre

    def technical_change(self, level: float = 0.95) -> pd.DataFrame:
        """In a panel, each period's frontier over the first period's. Above 1 is progress."""
        self._require_panel(level)
        return by_group(self.sample, [part and part.technical_change(level) for part in self.parts])

    def changes(self, level: float = 0.95) -> pd.DataFrame:
        """In a panel, each firm against its row in the `previous` period. Above 1 is growth.

        `productivity_change` is the product of `efficiency_change` and `technical_change`. Each is
        a posterior median, with `_lower` and `_upper` ends. `since` is a former name of `previous`.
        Like the scores, they leave out the short-run response to a firm's own moves.
        """
        self._require_panel(level)
        scores, tables = self.scores(level), []
        for rows, part in self._fitted():
            table = part.changes(level, scores.iloc[rows])
            tables.append(table.set_axis(rows[table.index]))
        table = pd.concat(tables).sort_index()
        table.attrs = {"former_names": ["since"]}
        return table.set_axis(self.sample.index[table.index])

    def _require_panel(self, level: float) -> None:
        check_level(level)
        if len(self.sample.period_labels) < 2:
            raise InputError("This needs a panel. Fit with id and period, on two periods or more.")

    def to_arviz(self) -> Any:
        """The draws, with a pointwise log likelihood and predictive draws, for `loo` and the like.

        It is `InferenceData` in ArviZ 0.x, and a `DataTree` in 1.x.
        """
        from qbf_jax.smooth.result.inference_data import draw_groups, predictive_groups

        groups = draw_groups(self.sample, self.posterior)
        return as_arviz(groups | predictive_groups(self.sample, self.posterior, self.options.seed))

    def plot_residuals(self, path: str | Path | None = None) -> "Figure":
        """Draw the units' distances from the frontier against the fitted distribution and size."""
        from qbf_jax.smooth.result.residuals import plot_residuals

        return plot_residuals(self._only, path)

    @property
    def has_lasting_terms(self) -> bool:
        return self.posterior.has_lasting_terms

    @property
    def _level_is_open(self) -> bool:
        return any(one.kind in OPEN_LEVEL for one in self.own_findings)

    def residuals(self) -> pd.DataFrame:
        table = pd.DataFrame({"distance": self.posterior.distances(self.sample)})
        if self.posterior.has_short_run:
            table["response"] = self.posterior.responses(self.sample)
        return table

    def influence(self, usable: np.ndarray, level: float) -> pd.Series:
        by_row = np.where(usable, influence(self.sample, self.posterior), 0)
        return pd.Series(by_row).groupby(self.sample.firm).max()

    def relative_draws(self, quantile: float) -> np.ndarray:
        return np.exp(log_ratio_draws(self.sample, self.posterior, quantile))

    def level_draws(self) -> np.ndarray:
        return frontier_levels(self.posterior)

    def answers(self, summary: pd.DataFrame) -> Iterator[Statement]:
        return answers(self._only, self.options, summary, self._level_is_open)

    def refits(self) -> Iterator[Assumption]:
        if len(self.sample.period_labels) > 1:
            (other,) = set(_LASTING) - {own := self.options.lasting}
            yield Assumption(LASTING, _LASTING[other], {"lasting": other}, _LASTING[own])
        if self._level_is_open:
            whole = min(whole_spread(self._only), MOST_NOISE)
            shares = _REFITTED_PANEL_NOISES if self.has_lasting_terms else _REFITTED_NOISES
            for noise in sorted({float(f"{share * whole:.2g}") for share in shares}):
                title = f"Noise of {100 * noise:.3g}%"
                yield Assumption(NOISE, title, {"noise": True, "noise_sd": noise})

    def assumptions(self) -> list[str]:
        options, noise = self.options, "It allows for noise and for outliers."
        if not options.has_noise:
            noise = "It allows for outliers, but takes the other rows as exact."
        elif options.noise_range:
            ends = " to ".join(map(percent, dict.fromkeys(options.noise_range)))
            noise = f"It allows for outliers, and assumes noise of {ends}."
        returns = RETURNS_IN_WORDS[options.returns]
        moves = ["The frontier moves from period to period.", *self._on_panels()]
        shape = f"The frontier is smooth and of flexible shape, with {returns}."
        return [shape, noise, *moves * (len(self.sample.period_labels) > 1)]

    def _on_panels(self) -> list[str]:
        return [f"{_LASTING[self.options.lasting]}.", SLOPES_IN_WORDS[self.options.slopes]]

    def _describe_model(self) -> list[str]:
        options, sample = self.options, self.sample
        edge = "with noise" if options.has_noise else "without noise"
        if options.has_noise and options.noise_range:
            edge += f" of {' to '.join(f'{end:g}' for end in dict.fromkeys(options.noise_range))}"
        returns = "constant" if options.returns == "crs" else "variable"
        lines = [f"Smooth frontier, {edge}, {returns} returns to scale"]
        if sample.period is not None:
            firms, periods = len(np.unique(sample.firm)), len(sample.period_labels)
            lines.append(
                f"A panel of {firms:,} firms in {periods} periods of {sample.period_name}."
            )
        if len(sample.period_labels) > 1:
            lines += self._on_panels()
        posteriors = [part.posterior for _, part in self._fitted()]
        missing = "input, output or condition"
        if all(posterior.has_lasting_terms for posterior in posteriors):
            missing = "input, output or changing condition"
        return [
            *lines,
            f"{options.chains} x {options.draws:,} draws, seed {options.seed}. Of the scores: "
            f"{mixing_in_words(posteriors)}.",
            f"The intervals assume that no {missing} is missing from the model.",
        ]
