"""The result of `fit_partial`, and its scores in closed form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qbf_jax.envelope.options import DeaOptions, PartialOptions
from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.outcomes import NO_PEER, judge
from qbf_jax.envelope.problem.program import Program
from qbf_jax.envelope.result.base import EnvelopeFit
from qbf_jax.envelope.solvers.hull import row_gaps
from qbf_jax.findings import Finding
from qbf_jax.options import Signs
from qbf_jax.progress import progress_bar
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.schema import SavedFit
from qbf_jax.scores.spread import spreads
from qbf_jax.scores.table import by_group, join_notes, score_table, status_notes
from qbf_jax.status import INFEASIBLE

_WHOLE = 1e-9  # (1 - 0.9) * 10 falls just short of 1
_NOTES = NO_PEER | {INFEASIBLE: "No row is comparable with it. Try the other orientation."}
_FEW = "It has too few peers for this order, so its score is at or near the free disposal hull's."
_ALONE = "No other row is comparable with it, so it scores 1 by default."
_HULL = DeaOptions(returns="fdh")


@dataclass(eq=False, repr=False)
class PartialFit(EnvelopeFit):
    """Order-m or order-alpha scores, as `fit_partial` found them."""

    _options: PartialOptions
    _factor: np.ndarray
    _counts: np.ndarray  # of each unit's peers
    own_findings: Sequence[Finding]
    _signs = Signs.COMPARES

    def scores(self) -> pd.DataFrame:
        """A row per unit: `score`, `rank`, the number of peers `n_effective`, status and note."""
        sample, m, alpha, counts = self.sample, self._options.m, self._options.alpha, self._counts
        score, status = judge(sample, Program.of(sample, _HULL), self._factor)
        alone = self._comparison.inside & (counts == 1) & np.isfinite(score)
        too_few = counts < m if alpha is None else (1 - alpha) * counts < 1 - _WHOLE
        too_few &= np.isfinite(score) & ~alone & (alpha != 1)
        sentences = status_notes(status, _NOTES) | {_ALONE: alone, _FEW: too_few}
        notes = join_notes(len(sample), sentences)
        columns = {"score": score, "rank": self._ranks(score), "n_effective": counts}
        table = score_table(sample, columns, status=status, notes=notes, model=self._name)
        table.attrs |= {"m": m} if alpha is None else {"alpha": float(alpha)}
        return table

    def summary(self) -> pd.DataFrame:
        """The spread of the scores, without those of marked outliers."""
        return by_group(self.sample, spreads(self.sample, self.scores()))

    @property
    def _name(self) -> str:
        return "order-m" if self._options.alpha is None else "order-alpha"

    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        comparison, options = self._against_the_fit(units), self._options
        fit = PartialFit(comparison, options, *measure_partially(comparison, options), ())
        return fit.scores().drop(columns="rank")

    def _frontier_at(self, places: Sample, level: float) -> pd.DataFrame:
        table = self._score_new(places, level).reset_index(drop=True)
        found = {"estimate": table["score"] ** -places.sign, "lower": np.nan, "upper": np.nan}
        return pd.DataFrame(found).assign(**table[["status", "note"]])

    def assumptions(self) -> list[str]:
        m, alpha = self._options.m, self._options.alpha
        good = f"the expected best of {m}" if alpha is None else f"one that beats {100 * alpha:g}%"
        return [
            f"It compares a unit with {good} of its peers, so the best units score above 1.",
            "It assumes no shape and no noise.",
        ]

    def _describe_model(self) -> list[str]:
        return [f"Partial frontier: {self._name}", *self.assumptions(), *self._describe_rows()]

    def _saved(self) -> SavedFit:
        records = {"m": self._options.m, "alpha": self._options.alpha}
        found = {"factor": self._factor, "peers": self._counts, "refused": self._comparison.refused}
        saved = SavedFit("partial", self.sample, records, {"units": found}, {}, self.own_findings)
        return saved.with_reference(self._comparison.other)

    @classmethod
    def restore(cls, saved: SavedFit) -> "PartialFit":
        found = saved.arrays["units"]
        options = PartialOptions(**PartialOptions.among(saved.records))
        comparison = Comparison(saved.sample, saved.reference, found["refused"])
        return cls(comparison, options, found["factor"], found["peers"], saved.findings)


def measure_partially(
    comparison: Comparison, options: PartialOptions
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's factor, and the number of its peers."""
    sample, program = comparison.units, Program.of(comparison.units, _HULL)
    units, rows = sample.quantities, comparison.reference.quantities
    factor, counts = np.full(len(units), program.infeasible), np.zeros(len(units), dtype=np.intp)
    with progress_bar(len(units), options.progress) as bar:
        for block in comparison.blocks:
            for chunk, gaps in row_gaps(program, rows[block.rows], units[block.units]):
                for unit, row in zip(block.units[chunk], gaps, strict=True):
                    ordered = np.sort(row[np.isfinite(row)])
                    counts[unit] = len(ordered)
                    if len(ordered) and options.m is not None:
                        factor[unit] = abs(_expected_least(ordered, options.m))
                    elif len(ordered) and options.alpha is not None:
                        place = _place(len(ordered), options.alpha, sample.orientation)
                        factor[unit] = abs(ordered[place])
                bar.update(len(gaps))
    return factor, counts


def _expected_least(ordered: np.ndarray, draws: int) -> float:
    """The least of the draws is past each step if all of them are."""
    all_past = np.arange(len(ordered) - 1, 0, -1) / len(ordered)
    return ordered[0] + np.diff(ordered) @ all_past ** float(draws)


def _place(count: int, alpha: float, orientation: str) -> int:
    """From the best peer. Where alpha times the count is whole, this follows R's frontiles."""
    if orientation == "input":
        return min(int((1 - alpha) * count + _WHOLE), count - 1)
    return max(count - 1 - int(alpha * count + _WHOLE), 0)
