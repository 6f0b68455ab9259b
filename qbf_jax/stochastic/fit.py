"""The result of `fit_sfa`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from qbf_jax.errors import check_level
from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.schema import Layout, SavedFit
from qbf_jax.scores.fit import ScoredFit
from qbf_jax.scores.table import join_notes, rank_scores, score_table, status_notes
from qbf_jax.status import NO_INEFFICIENCY, NO_NOISE, TOO_FEW_ROWS
from qbf_jax.stochastic.outcomes import NOTES, WRONG_SLOPE, Conditional, Estimate, Rows

_SAVED_ROWS = Layout("centre spread status wrong_slope")
_SAVED_ESTIMATES = Layout("parameter meaning estimate std_error p_value degrees positive group")
_RANKED_DIGITS = 12


@dataclass(frozen=True, eq=False, repr=False)
class SfaFit(ScoredFit):
    """A stochastic frontier, as `fit_sfa` found it.

    Attributes:
        form: The frontier's functional form.
        inefficiency: The law of inefficiency.
    """

    sample: Sample
    form: str
    inefficiency: str
    _rows: Rows
    _estimates: Sequence[Estimate]
    own_findings: Sequence[Finding]

    def scores(self, level: float = 0.95) -> pd.DataFrame:
        """A row per unit: `score`, `lower`, `upper`, `rank`, `status` and `note`.

        The score is Battese and Coelli's: the mean efficiency, given the unit's residual. The
        interval holds `level` of that law, and takes the parameters as known. Ranks are within a
        group and period.
        """
        check_level(level)
        status, tail = self._rows.status, (1 - level) / 2
        centre = np.where(
            np.isin(status, [TOO_FEW_ROWS, NO_INEFFICIENCY]), np.nan, self._rows.centre
        )
        law = Conditional(centre, self._rows.spread)
        score = law.mean_score()
        lower, upper = (
            np.where(status == NO_NOISE, np.nan, law.score_quantile(p)) for p in (tail, 1 - tail)
        )
        ranked = np.where(self.sample.marked, np.nan, score.round(_RANKED_DIGITS))
        columns = {
            "score": np.where(status == NO_INEFFICIENCY, 1, score),
            "lower": lower,
            "upper": upper,
            "rank": rank_scores(ranked, self.sample.strata),
        }
        sentences = status_notes(status, NOTES)
        notes = join_notes(len(score), sentences | {WRONG_SLOPE: self._rows.wrong_slope})
        return score_table(
            self.sample, columns, status=status, notes=notes, model="sfa", level=level
        )

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per parameter: `estimate`, `std_error`, `lower`, `upper`, `p_value`, `meaning`.

        A p-value tests for 0, but that of `returns_to_scale` for 1. The last two rows are the
        `log_likelihood` and the `inefficiency_test`, whose p-value is small if there is any.
        """
        check_level(level)
        table = pd.DataFrame(self._estimates)
        value, positive = table["estimate"], table["positive"]
        margin = stdtrit(table["degrees"], (1 + level) / 2) * table["std_error"]
        with np.errstate(over="ignore"):
            factor = np.exp(margin.where(positive) / value)
        table["lower"] = (value - margin).mask(positive, value / factor)
        table["upper"] = (value + margin).mask(positive, value * factor)
        index = pd.Index(table["parameter"])
        if (name := self.sample.group_name) is not None:
            groups = pd.Index(self.sample.group_labels, name=name)[table["group"]]
            index = pd.MultiIndex.from_arrays([groups, index])
        table = table[["estimate", "std_error", "lower", "upper", "p_value", "meaning"]]
        table.attrs = {"model": "sfa", "orientation": self.sample.orientation, "level": level}
        return table.set_axis(index)

    def _describe_model(self) -> list[str]:
        sample = self.sample
        single = "production" if sample.sign > 0 else "cost"
        kind = single if len(sample.measured_names) == 1 else f"{sample.orientation} distance"
        form = "Cobb-Douglas" if self.form == "cobb-douglas" else self.form
        lines = [f"Stochastic frontier: {form} {kind} function, {self.inefficiency} inefficiency"]
        if any(line.parameter == "technical_change" for line in self._estimates):
            lines.append(f"The frontier has a linear trend in {sample.period_name}.")
        if len(np.unique(sample.firm)) not in (1, len(sample)):
            lines.append("Standard errors allow for a firm's rows being alike.")
        return [
            *lines,
            "The scores' intervals take the parameters as known, so they are too narrow.",
        ]

    def _saved(self) -> SavedFit:
        records = {"form": self.form, "inefficiency": self.inefficiency}
        estimates = _SAVED_ESTIMATES.pack(pd.DataFrame(self._estimates))
        arrays = {"rows": _SAVED_ROWS.pack(self._rows), "estimates": estimates}
        return SavedFit("sfa", self.sample, records, arrays, findings=self.own_findings)

    @classmethod
    def restore(cls, saved: SavedFit) -> "SfaFit":
        """The fit that `save` wrote. Users call `load`."""
        records, arrays = saved.records, saved.arrays
        lines = pd.DataFrame(_SAVED_ESTIMATES.unpack(arrays["estimates"])).to_dict("records")
        return cls(
            saved.sample,
            records["form"],
            records["inefficiency"],
            Rows(**_SAVED_ROWS.unpack(arrays["rows"])),
            [Estimate(**line) for line in lines],
            saved.findings,
        )
