"""The result of a smooth fit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qbf_jax.chains.arviz_bridge import as_arviz
from qbf_jax.errors import InputError, check_level, check_share
from qbf_jax.findings import Finding
from qbf_jax.progress import progress_bar
from qbf_jax.sample.requests import group_code, unit_position
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.schema import SavedFit
from qbf_jax.scores.fit import ScoredFit
from qbf_jax.scores.table import add_notes, by_group, gather_rows
from qbf_jax.smooth import scoring, storage
from qbf_jax.smooth.group import GroupFit
from qbf_jax.smooth.options import SLOPES_IN_WORDS, SmoothOptions
from qbf_jax.smooth.posterior import Posterior
from qbf_jax.smooth.sensitivity import NOISE_SHARES, over_noise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_COMPARED = 500
_LASTING = {
    "unknown": "A firm's lasting gap may be inefficiency or circumstance.",
    "inefficiency": "A firm's lasting gap is all taken for inefficiency.",
}


@dataclass(frozen=True, eq=False, repr=False)
class SmoothFit(ScoredFit):
    """The posterior of a smooth frontier and of every score. Made by `fit_smooth` and `load`.

    Attributes:
        versions: Of the libraries that made the fit.
    """

    sample: Sample
    options: SmoothOptions
    parts: Sequence[GroupFit | None]  # for each group; None if it could not be fitted
    own_findings: Sequence[Finding]
    versions: Mapping[str, str]

    def _fitted(self) -> Iterator[tuple[np.ndarray, GroupFit]]:
        """Each group's rows and fit."""
        for code, part in enumerate(self.parts):
            if part is not None:
                yield np.flatnonzero(self.sample.group == code), part

    @property
    def _only(self) -> GroupFit:
        if len(self.parts) > 1:
            raise InputError(
                f"Each {self.sample.group_name} has a posterior of its own. Pick one first, as in "
                f"fit.group({self.sample.group_labels[0]!r})."
            )
        return next(self._fitted())[1]

    @property
    def posterior(self) -> Posterior:
        return self._only.posterior

    def group(self, label: Any) -> "SmoothFit":
        """With `by`, the fit of one group."""
        code = group_code(self.sample, label)
        findings = [one._replace(group=0) for one in self.own_findings if one.group == code]
        if (part := self.parts[code]) is None:
            raise InputError(" ".join(finding.message for finding in findings))
        return SmoothFit(part.sample, self.options, [part], findings, self.versions)

    def scores(self, level: float = 0.95) -> pd.DataFrame:
        """A row per unit: `score` and `rank` with their intervals, and two probabilities.

        Those are `outlier_probability` and `efficient_probability`, of a score of exactly 1. In a
        panel, the score is the product of its `lasting` and `passing` parts, which have intervals
        too. Rank 1 is the best of a group and period. Marked outliers have no rank.
        """
        check_level(level)
        tables = [(rows, part.scores(level)) for rows, part in self._fitted()]
        return self._as_scores(self.sample, gather_rows(tables, len(self.sample)), "smooth", level)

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
        tables = [(rows, part.relative(benchmark, level)) for rows, part in self._fitted()]
        found = gather_rows(tables, len(self.sample)).fillna({"verdict": ""})
        # What is unknown of the frontier's level has no bearing here.
        others = [one for one in self.own_findings if one.kind != "level_on_prior"]
        table = replace(self, own_findings=others)._as_scores(self.sample, found, "smooth", level)
        table.attrs["benchmark"] = benchmark
        return table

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
                part and part.total_savings(probability, self._note_on_group(code))
                for code, part in enumerate(self.parts)
            ]
            return by_group(self.sample, tables)
        parts = [(rows, part.savings(probability)) for rows, part in self._fitted()]
        table = gather_rows(parts, len(self.sample))
        known = table.iloc[:, 0].notna().to_numpy()
        table["note"] = add_notes(table["note"], self._caveats(self.sample, known))
        return table.set_axis(self.sample.index)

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

    def _note_on_group(self, code: int) -> str:
        return " ".join(one.note for one in self.own_findings if one.group == code and one.note)

    def _ask_groups(
        self, units: Sample, ask: Callable[[GroupFit, Sample], pd.DataFrame]
    ) -> pd.DataFrame:
        tables = []
        for (rows, group), part in zip(units.groups(), self.parts, strict=True):
            if part is not None and len(rows):
                known, asked = part.in_own_periods(group)
                tables += [(rows[known], ask(part, asked))] if known.any() else []
        if not tables:
            raise InputError("The fit has no frontier in any of these groups and periods.")
        return gather_rows(tables, len(units))

    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        seed = self.options.seed
        found = self._ask_groups(units, lambda part, asked: part.score_new(asked, level, seed))
        return self._as_scores(units, found, "smooth", level)

    def _frontier_at(self, places: Sample, level: float) -> pd.DataFrame:
        return self._ask_groups(places, lambda part, asked: part.frontier(asked, level))

    def _usual_context(self, code: int) -> np.ndarray:
        part = self.parts[code]
        return super()._usual_context(code) if part is None else part.posterior.terms.context_centre

    def _shown(self) -> Sample:
        marked = self.sample.marked.copy()
        for rows, part in self._fitted():
            marked[rows] = part.outliers
        return replace(self.sample, marked=marked)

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

    def probability_better(self, first: Any, second: Any) -> float:
        """The probability that the unit with the id `first` is more efficient than `second`."""
        rows = [unit_position(self.sample.index, unit) for unit in (first, second)]
        if np.ptp(self.sample.group[rows]):
            raise InputError(
                f"{first!r} and {second!r} are scored against the frontiers of different groups. "
                "To compare them, fit without by."
            )
        return float(self.compare([first, second]).iloc[0, 1])

    def compare(self, units: Sequence[Any] | None = None) -> pd.DataFrame:
        """The probability that each row's unit beats each column's, for some ids or for all.

        It is NaN for units of different groups, whose frontiers differ.
        """
        index = self.sample.index
        if len(index if units is None else units) > _MOST_COMPARED:
            raise InputError(f"At most {_MOST_COMPARED} units can be compared. List their ids.")
        rows = [unit_position(index, unit) for unit in (() if units is None else units)]
        chosen = np.arange(len(index)) if units is None else np.array(rows, dtype=np.intp)
        draws, group = self.score_draws()[:, chosen], self.sample.group[chosen]
        chances = [scoring.chance_of_beating(own[:, None], draws) for own in draws.T]
        return pd.DataFrame(chances, index[chosen], index[chosen]).where(group[:, None] == group)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Mean elasticities, returns to scale, effects, and the inefficiency and noise parameters.

        Those parameters describe the two distributions. R-hat and the effective sample size (ESS)
        show whether the chains have converged.
        """
        check_level(level)
        return by_group(self.sample, [part and part.summary(level) for part in self.parts])

    def elasticities(self, level: float = 0.95) -> pd.DataFrame:
        """Each unit's own elasticities and returns to scale, with `_lower` and `_upper` ends."""
        check_level(level)
        tables = [(rows, part.elasticities(level)) for rows, part in self._fitted()]
        return gather_rows(tables, len(self.sample)).set_axis(self.sample.index)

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
        from qbf_jax.smooth.inference_data import draw_groups, predictive_groups

        groups = draw_groups(self.sample, self.posterior)
        return as_arviz(groups | predictive_groups(self.sample, self.posterior, self.options.seed))

    def plot_residuals(self, path: str | Path | None = None) -> "Figure":
        """Draw the units' distances from the frontier against the fitted distribution and size."""
        from qbf_jax.smooth.residuals import plot_residuals

        return plot_residuals(self._only, path)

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
            lines += [_LASTING[options.lasting], SLOPES_IN_WORDS[options.slopes]]
        figures = [(part.posterior.r_hat, part.posterior.ess_bulk) for _, part in self._fitted()]
        r_hats, sizes = np.hstack(figures)
        r_hat, missing = np.fmax.reduce(r_hats), "input, output or condition"
        if all(part.posterior.has_lasting_terms for _, part in self._fitted()):
            missing = "input, output or changing condition"
        return [
            *lines,
            f"{options.chains} x {options.draws:,} draws, seed {options.seed}. Of the scores: "
            f"least ESS {np.fmin.reduce(sizes):,.0f}"
            + (f", greatest R-hat {r_hat:.3f}." if np.isfinite(r_hat) else "."),
            f"The intervals assume that no {missing} is missing from the model.",
        ]

    def _saved(self) -> SavedFit:
        records = {"options": storage.OPTIONS.pack(self.options), "versions": dict(self.versions)}
        arrays, arviz = storage.pack_parts(self.parts)
        return SavedFit("smooth", self.sample, records, arrays, arviz, self.own_findings)

    @classmethod
    def restore(cls, saved: SavedFit) -> "SmoothFit":
        options = SmoothOptions(**storage.OPTIONS.unpack(saved.records["options"]))
        parts = storage.unpack_parts(saved)
        return cls(saved.sample, options, parts, saved.findings, saved.records["versions"])
