"""The result of `fit_sfa`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from qbf_jax import status
from qbf_jax.errors import check_level, check_share
from qbf_jax.findings import Finding
from qbf_jax.options import RETURNS_IN_WORDS
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.schema import SavedFit
from qbf_jax.scores.fit import ScoredFit
from qbf_jax.scores.table import gather_rows, join_notes, rank_scores, status_notes, with_interval
from qbf_jax.stochastic import storage
from qbf_jax.stochastic.comparisons import elasticity_columns, log_ratios, relative_columns
from qbf_jax.stochastic.frontier import Fitted, Frontier
from qbf_jax.stochastic.group import positive_rows
from qbf_jax.stochastic.options import SfaOptions
from qbf_jax.stochastic.outcomes import NOTES, WRONG_SLOPE, Estimate, Rows

_RANKED_DIGITS = 12
# A noiseless fit keeps a trace of noise, and floats a few times that above the rows that bear it.
_TOUCHING = 8
_AT_A_POINT = NOTES | {
    status.NON_POSITIVE: status.NO_LOG_FRONTIER,
    status.NO_INEFFICIENCY: "The model finds no inefficiency, so this is the average unit's level.",
    status.NO_NOISE: "The model finds no noise, and then gives no interval.",
    status.TOO_FEW_ROWS: "The group's rows cannot tell the frontier here.",
}
_AGAINST_OTHERS = NOTES | {status.NO_NOISE: _AT_A_POINT[status.NO_NOISE]}
_PANELS = {
    "constant": "A firm's inefficiency never changes, and holds all that lasts about it.",
    "decaying": "Every firm's inefficiency changes at one rate, and holds all that lasts about it.",
    "random-effects": "True random effects: what lasts about a firm is no inefficiency.",
}


@dataclass(frozen=True, eq=False, repr=False)
class SfaFit(ScoredFit):
    """A stochastic frontier, as `fit_sfa` found it."""

    sample: Sample
    _options: SfaOptions
    _rows: Rows
    _estimates: Sequence[Estimate]
    _frontiers: Sequence[Frontier | None]  # None for a group that could not be fitted
    own_findings: Sequence[Finding]

    @property
    def form(self) -> str:
        """The frontier's functional form."""
        return self._options.form

    @property
    def inefficiency(self) -> str:
        """The distribution of inefficiency."""
        return self._options.inefficiency

    def _fitted(self) -> Iterator[tuple[int, np.ndarray, Fitted]]:
        """Each fitted group's code, its rows and its frontier."""
        for code, frontier in enumerate(self._frontiers):
            if frontier is not None:
                rows = positive_rows(self.sample, code)
                yield code, rows, Fitted(frontier, self.sample.take(rows), self._options)

    @property
    def _usual(self) -> np.ndarray:
        """The rows that may be a benchmark to the others."""
        return ~self.sample.marked & (self._rows.status != status.TOO_FEW_ROWS)

    def scores(self, level: float = 0.95) -> pd.DataFrame:
        """A row per unit: `score`, `lower`, `upper`, `rank`, `status` and `note`.

        The score is Battese and Coelli's: the mean efficiency, given the unit's residual. The
        interval holds `level` of the distribution of efficiency given that residual, and takes the
        parameters as known. Ranks are within a group and period. A marked outlier is scored at face
        value, give or take the noise.

        Where the model finds no inefficiency, `corrected_score` has that of corrected least
        squares: each unit against the best of its group and period, noise included.
        """
        check_level(level)
        sample, table = self.sample, _score_columns(self._rows, level)
        if sample.marked.any():
            parts = [
                (np.flatnonzero(~sample.marked), table[~sample.marked]),
                (np.flatnonzero(sample.marked), self._at_face_value(level)),
            ]
            table = gather_rows(parts, len(sample))
        unranked = sample.marked | (table["status"] == status.NO_INEFFICIENCY)
        ranked = np.where(unranked, np.nan, table["score"].round(_RANKED_DIGITS))
        table.insert(3, "rank", rank_scores(ranked, sample.strata))
        if any(one and not one.law for one in self._frontiers):
            corrected = np.full(len(sample), np.nan)
            for _, rows, fitted in self._fitted():
                if not fitted.frontier.law:
                    corrected[rows] = np.exp(log_ratios(fitted, 1, self._usual[rows]))
            corrected[self._rows.status == status.TOO_FEW_ROWS] = np.nan
            table.insert(4, "corrected_score", corrected)
        return self._as_scores(sample, table, "sfa", level)

    def relative(self, benchmark: float = 0.5, level: float = 0.95) -> pd.DataFrame:
        """Each unit against a quantile of the units of its group and period. Above 1 is better.

        It compares whole residuals, noise included, so it needs no skew. It shows a difference,
        and is no proof of waste. The arguments and the columns are those of `SmoothFit.relative`.
        A `benchmark` of 1 gives the scores of corrected least squares.
        """
        check_level(level)
        check_share("benchmark", benchmark, "0.5 or 0.75", with_ends=True)
        statuses = self._rows.status.astype(object)
        statuses[statuses == status.NO_INEFFICIENCY] = status.OK
        tables = []
        for _, rows, fitted in self._fitted():
            known = statuses[rows] != status.TOO_FEW_ROWS
            columns = relative_columns(fitted, benchmark, level, self._usual[rows])
            tables.append((rows[known], columns[known]))
        table = gather_rows(tables, len(statuses)).fillna({"verdict": ""})
        statuses[self.sample.marked & table["score"].notna().to_numpy()] = status.OUTLIER
        found = _with_notes(dict(table), self._rows._replace(status=statuses), _AGAINST_OTHERS)
        table = self._as_scores(self.sample, found, "sfa", level)
        table.attrs["benchmark"] = benchmark
        return table

    def elasticities(self, level: float = 0.95) -> pd.DataFrame:
        """Each unit's own elasticities and returns to scale, with `_lower` and `_upper` ends.

        With prices, also the cost shares that the frontier implies. Only a translog's vary.
        """
        check_level(level)
        tables = [(rows, elasticity_columns(fitted, level)) for _, rows, fitted in self._fitted()]
        return gather_rows(tables, len(self.sample)).set_axis(self.sample.index)

    def _read(self, units: Sample, level: float) -> tuple[Rows, np.ndarray, np.ndarray]:
        """Each unit against its group's frontier, as in `Fitted.read`."""
        found = Rows.blank(len(units), status.NON_POSITIVE, self._options)
        found.status[(units.quantities > 0).all(axis=1)] = status.TOO_FEW_ROWS
        residuals, margins = np.full((2, len(units)), np.nan)
        for code, _, fitted in self._fitted():
            if len(rows := positive_rows(units, code)):
                part, residuals[rows], margins[rows] = fitted.read(units.take(rows), level)
                found.put(rows, part)
        return found, residuals, margins

    def _at_face_value(self, level: float) -> pd.DataFrame:
        marked = self.sample.take(np.flatnonzero(self.sample.marked))
        rows, residuals, _ = self._read(marked, level)
        noise = [
            one.unit * np.hypot(one.noise, one.firm_spread)
            if one and one.status != status.NO_NOISE
            else np.nan
            for one in self._frontiers
        ]
        margins = ndtri((1 + level) / 2) * np.array(noise)[marked.group]
        has_fault = np.isnan(residuals) | (rows.status == status.NOT_CONVERGED)
        statuses = np.where(has_fault, rows.status, status.OUTLIER)
        return _from_logs("score", residuals, margins, rows._replace(status=statuses), NOTES)

    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        rows, _, _ = self._read(units, level)
        return self._as_scores(units, _score_columns(rows, level), "sfa", level)

    def _frontier_at(self, places: Sample, level: float) -> pd.DataFrame:
        rows, residuals, margins = self._read(places, level)
        # What the drivers say of inefficiency has no bearing on the frontier.
        statuses = np.array([one and one.status for one in self._frontiers])[places.group]
        rows.status[:] = np.where(np.isfinite(residuals), statuses, rows.status)
        return _from_logs("estimate", -places.sign * residuals, margins, rows, _AT_A_POINT)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per parameter: `estimate`, `std_error`, `lower`, `upper`, `p_value`, `meaning`.

        A p-value tests for 0, but that of `returns_to_scale` for 1. That of the
        `translog_test` is small if the frontier is not Cobb-Douglas. The last two rows are the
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

    def influence(self, usable: np.ndarray, level: float) -> pd.Series:
        # Cook's distance, up to a factor: a squared residual times the doubt about the frontier.
        residual, lower, upper = np.log(with_interval(self.relative(0.5, level)))
        by_row = np.where(usable, (residual * np.nan_to_num(upper - lower, nan=1)) ** 2, 0)
        return pd.Series(by_row).groupby(self.sample.firm).sum()

    @property
    def _form_in_words(self) -> str:
        return "Cobb-Douglas" if self.form == "cobb-douglas" else self.form

    def assumptions(self) -> list[str]:
        options = self._options
        trend = "follows a steady trend" if options.trend else "is the same in all periods"
        return [
            f"The frontier is {self._form_in_words}, with {RETURNS_IN_WORDS[options.returns]}.",
            f"Noise is normal, and inefficiency {options.inefficiency}.",
            f"The frontier {trend}." * (len(self.sample.period_labels) > 1),
            _PANELS.get(options.panel, ""),
        ]

    def _describe_model(self) -> list[str]:
        sample = self.sample
        single = "production" if sample.sign > 0 else "cost"
        kind = single if len(sample.measured_names) == 1 else f"{sample.orientation} distance"
        form = self._form_in_words
        lines = [f"Stochastic frontier: {form} {kind} function, {self.inefficiency} inefficiency"]
        if self._options.returns == "crs":
            lines.append("Returns to scale are held constant.")
        if self._options.panel in _PANELS:
            lines.append(_PANELS[self._options.panel])
        if self._options.driver_form == "mean":
            lines.append("The drivers move the mean of inefficiency's normal distribution.")
        if any(line.parameter == "technical_change" for line in self._estimates):
            lines.append(f"The frontier has a linear trend in {sample.period_name}.")
        if len(np.unique(sample.firm)) not in (1, len(sample)):
            lines.append("Standard errors allow for a firm's rows being alike.")
        lines.append("The scores' intervals take the parameters as known, so they are too narrow.")
        return lines

    def _saved(self) -> SavedFit:
        records, arrays = storage.pack(self._options, self._rows, self._estimates, self._frontiers)
        return SavedFit("sfa", self.sample, records, arrays, findings=self.own_findings)

    @classmethod
    def restore(cls, saved: SavedFit) -> "SfaFit":
        """The fit that `save` wrote. Users call `load`."""
        return cls(saved.sample, *storage.unpack(saved), saved.findings)


def _score_columns(rows: Rows, level: float) -> pd.DataFrame:
    statuses, tail = rows.status, (1 - level) / 2
    is_blank = np.isin(statuses, [status.TOO_FEW_ROWS, status.NO_INEFFICIENCY])
    law = rows._replace(centres=np.where(is_blank[:, None], np.nan, rows.centres))
    centre = np.sum(law.centres * law.chances, axis=1)
    ends = [law.score_quantile(p) for p in (tail, 1 - tail)]
    lower, upper = np.where(statuses == status.NO_NOISE, np.nan, ends)
    holds_up = (statuses == status.NO_NOISE) & (centre < _TOUCHING * rows.spread)
    score = np.where((statuses == status.NO_INEFFICIENCY) | holds_up, 1, law.mean_score())
    return _with_notes({"score": score, "lower": lower, "upper": upper}, rows, NOTES)


def _from_logs(
    name: str, logs: np.ndarray, margins: np.ndarray, rows: Rows, notes: dict
) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        found = np.exp([logs, logs - margins, logs + margins])
    return _with_notes(dict(zip((name, "lower", "upper"), found, strict=True)), rows, notes)


def _with_notes(columns: dict[str, np.ndarray], rows: Rows, notes: dict) -> pd.DataFrame:
    sentences = status_notes(rows.status, notes) | {WRONG_SLOPE: rows.wrong_slope}
    note = join_notes(len(rows.status), sentences)
    return pd.DataFrame(columns).assign(status=rows.status, note=note)
