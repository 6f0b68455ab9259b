"""The result of `fit_sfa`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from qbf_jax.errors import check_level
from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.schema import Layout, SavedFit
from qbf_jax.scores.fit import ScoredFit, fit_each_group
from qbf_jax.scores.table import gather_rows, join_notes, rank_scores, status_notes
from qbf_jax.status import (
    NO_INEFFICIENCY,
    NO_LOG_FRONTIER,
    NO_NOISE,
    NON_POSITIVE,
    NOT_CONVERGED,
    OUTLIER,
    TOO_FEW_ROWS,
)
from qbf_jax.stochastic.frontier import Frontier, Reading, read_off
from qbf_jax.stochastic.group import fit_group, positive_rows
from qbf_jax.stochastic.outcomes import NOTES, WRONG_SLOPE, Conditional, Estimate, Rows

_SAVED_ROWS = Layout("centre spread status wrong_slope")
_SAVED_ESTIMATES = Layout("parameter meaning estimate std_error p_value degrees positive group")
_SAVED_FRONTIER = Layout("status law unit noise ratio coefficients covariances degrees effects")
_RANKED_DIGITS = 12
# A noiseless fit keeps a trace of noise, and floats a few times that above the rows that bear it.
_TOUCHING = 8
_AT_A_POINT = NOTES | {
    NON_POSITIVE: NO_LOG_FRONTIER,
    NO_INEFFICIENCY: "The model finds no inefficiency, so this is the average unit's level.",
    NO_NOISE: "The model finds no noise, and then gives no interval.",
    TOO_FEW_ROWS: "The group's rows cannot tell the frontier here.",
}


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
    _frontiers: Sequence[Frontier | None]  # None for a group that could not be fitted
    own_findings: Sequence[Finding]

    def scores(self, level: float = 0.95) -> pd.DataFrame:
        """A row per unit: `score`, `lower`, `upper`, `rank`, `status` and `note`.

        The score is Battese and Coelli's: the mean efficiency, given the unit's residual. The
        interval holds `level` of that law, and takes the parameters as known. Ranks are within a
        group and period. A marked outlier is scored at face value, give or take the noise.
        """
        check_level(level)
        sample, table = self.sample, _score_columns(self._rows, level)
        if sample.marked.any():
            parts = [
                (np.flatnonzero(~sample.marked), table[~sample.marked]),
                (np.flatnonzero(sample.marked), self._at_face_value(level)),
            ]
            table = gather_rows(parts, len(sample))
        unranked = sample.marked | (table["status"] == NO_INEFFICIENCY)
        ranked = np.where(unranked, np.nan, table["score"].round(_RANKED_DIGITS))
        table.insert(3, "rank", rank_scores(ranked, sample.strata))
        return self._as_scores(sample, table, "sfa", level)

    def _read(self, units: Sample, level: float) -> Reading:
        """Each unit against its group's frontier."""
        found = Reading(Rows.blank(len(units), NON_POSITIVE), *np.full((2, len(units)), np.nan))
        for code, frontier in enumerate(self._frontiers):
            rows = positive_rows(units, code)
            found.rows.status[rows] = TOO_FEW_ROWS
            if frontier is not None and len(rows):
                group = self.sample.take(positive_rows(self.sample, code))
                part = read_off(frontier, group, self.form, units.take(rows), level)
                found.rows.put(rows, part.rows)
                found.residuals[rows], found.margins[rows] = part.residuals, part.margins
        return found

    def _at_face_value(self, level: float) -> pd.DataFrame:
        marked = self.sample.take(np.flatnonzero(self.sample.marked))
        rows, residuals, _ = self._read(marked, level)
        noise = [
            one.unit * one.noise if one and one.status != NO_NOISE else np.nan
            for one in self._frontiers
        ]
        margins = ndtri((1 + level) / 2) * np.array(noise)[marked.group]
        status = np.where(
            np.isnan(residuals) | (rows.status == NOT_CONVERGED), rows.status, OUTLIER
        )
        return _from_logs("score", residuals, margins, rows._replace(status=status), NOTES)

    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        found = _score_columns(self._read(units, level).rows, level)
        return self._as_scores(units, found, "sfa", level)

    def _frontier_at(self, places: Sample, level: float) -> pd.DataFrame:
        rows, residuals, margins = self._read(places, level)
        # What the drivers say of inefficiency has no bearing on the frontier.
        statuses = np.array([one and one.status for one in self._frontiers])[places.group]
        rows.status[:] = np.where(np.isfinite(residuals), statuses, rows.status)
        return _from_logs("estimate", -places.sign * residuals, margins, rows, _AT_A_POINT)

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
        records: dict[str, Any] = {"form": self.form, "inefficiency": self.inefficiency}
        records["frontiers"] = [one and _SAVED_FRONTIER.pack(one) for one in self._frontiers]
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
            _restore_frontiers(saved),
            saved.findings,
        )


def _restore_frontiers(saved: SavedFit) -> list[Frontier | None]:
    sample, records = saved.sample, saved.records
    if "frontiers" in records:
        return [one and _unpack_frontier(one) for one in records["frontiers"]]
    # Format version 2 did not keep them. The fit is deterministic, so they are found again.
    model = records["form"], records["inefficiency"]
    parts, _ = fit_each_group(
        sample, lambda code: fit_group(sample.take(positive_rows(sample, code)), *model)
    )
    return [part and part.frontier for part in parts]


def _unpack_frontier(record: Mapping[str, Any]) -> Frontier:
    fields = _SAVED_FRONTIER.unpack(record)
    fields |= {name: np.array(one) for name, one in fields.items() if isinstance(one, list)}
    return Frontier(**fields)


def _score_columns(rows: Rows, level: float) -> pd.DataFrame:
    status, tail = rows.status, (1 - level) / 2
    centre = np.where(np.isin(status, [TOO_FEW_ROWS, NO_INEFFICIENCY]), np.nan, rows.centre)
    law = Conditional(centre, rows.spread)
    lower, upper = (
        np.where(status == NO_NOISE, np.nan, law.score_quantile(p)) for p in (tail, 1 - tail)
    )
    holds_up = (status == NO_NOISE) & (centre < _TOUCHING * rows.spread)
    score = np.where((status == NO_INEFFICIENCY) | holds_up, 1, law.mean_score())
    return _with_notes({"score": score, "lower": lower, "upper": upper}, rows, NOTES)


def _from_logs(
    name: str, logs: np.ndarray, margins: np.ndarray, rows: Rows, notes: dict
) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        found = np.exp([logs, logs - margins, logs + margins])
    return _with_notes(dict(zip((name, "lower", "upper"), found, strict=True)), rows, notes)


def _with_notes(columns: dict[str, np.ndarray], rows: Rows, notes: dict) -> pd.DataFrame:
    sentences = status_notes(rows.status, notes) | {WRONG_SLOPE: rows.wrong_slope}
    status, note = rows.status, join_notes(len(rows.status), sentences)
    return pd.DataFrame(columns).assign(status=status, note=note)
