"""A page for each unit, made from its own rows and from figures of the whole sector.

Nothing here reads a warning or a finding, since those may name other units.
"""

from collections.abc import Iterator

import numpy as np

from qbf_jax.models import MODELS
from qbf_jax.report.exhibits import money_tables, score_tables
from qbf_jax.report.exhibits.columns import Column, Table, amounts, changes, estimates, numbers
from qbf_jax.report.files.rendering import render
from qbf_jax.report.prose import definitions
from qbf_jax.report.prose.unit_findings import unit_findings, unit_headline
from qbf_jax.report.study import makeup, verdicts
from qbf_jax.report.study.conduct import Study
from qbf_jax.report.study.running import Scored
from qbf_jax.report.words import measured
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.table import with_interval
from qbf_jax.version import __version__

_SAME = 0.005  # A target so near a peer's figure is that figure.


def rows_by_unit(sample: Sample) -> list[np.ndarray]:
    """Earliest first. Without periods, rows that share an id may be different firms."""
    if sample.period is None:
        return list(np.arange(len(sample))[:, None])
    order = np.lexsort((sample.period, sample.firm))
    return np.split(order, np.flatnonzero(np.diff(sample.firm[order])) + 1)


class UnitPages:
    def __init__(self, study: Study, title: str) -> None:
        self._study, self._analysis, self._title = study, study.analysis, title
        self._scores = {one: study.analysis.trusted_intervals(one) for one in study.analysis.runs}
        self._data = score_tables.all_columns(study.analysis)
        self._steps = makeup.steps(study.analysis)
        self._weight_heading, self._weights = makeup.column_weights(study.analysis)
        peered = study.analysis.having("peers")
        self._targets = _Targets(study, peered) if peered else None

    def __iter__(self) -> Iterator[str]:
        """In the order of `rows_by_unit`."""
        return map(self._page, rows_by_unit(self._analysis.sample))

    def _page(self, rows: np.ndarray) -> str:
        study, analysis, row = self._study, self._analysis, int(rows[-1])
        shown = {"models": self._models(row), "columns": self._columns(row)}
        if analysis.trusted[analysis.lead][row]:
            shown |= {"steps": self._steps_of(row), "refits": self._refits(row)}
        if study.decision is not None and study.decision.counted[row]:
            shown["path"] = self._path(row)
        if analysis.is_panel:
            shown["history"] = self._history(rows)
        is_withheld, peers = False, ""
        if (targets := self._targets) and targets.known[row]:
            is_withheld, peers = targets.withheld[row], targets.peers[row]
            if not is_withheld:
                shown["targets"] = targets.table(row)
        return render(
            "unit.html",
            name=analysis.names.of_units(np.array([row])),
            title=self._title,
            study=study,
            analysis=analysis,
            sample=analysis.sample,
            period=analysis.names.of_period(analysis.periods[row]) if analysis.is_panel else "",
            n_compared=np.sum(analysis.periods == analysis.periods[row]),
            lead=analysis.leader.model,
            assumed=definitions.assumptions(analysis, analysis.lead),
            rule=study.decision and definitions.rule(study, study.decision),
            measured=measured(analysis.sample),
            level=f"{100 * analysis.level:g}%",
            headline=unit_headline(study, row),
            findings=list(unit_findings(study, row)),
            tables={name: table for name, table in shown.items() if table.rows},
            weight_heading=self._weight_heading,
            is_withheld=is_withheld,
            peers=peers,
            version=__version__,
        )

    def _models(self, row: int) -> Table:
        scores = np.transpose([own[:, row] for own in self._scores.values()])
        headings = [MODELS[model].heading for model in self._scores]
        columns = [Column("Model", headings, "unit"), *estimates("Score", scores)]
        return Table(columns, np.flatnonzero(np.isfinite(scores[0])))

    def _columns(self, row: int) -> Table:
        names, roles, values = zip(*self._data, strict=True)
        weights = np.full((3, len(names)), np.nan)
        for place, name in enumerate(names):
            if name in self._weights and self._analysis.trusted[self._analysis.lead][row]:
                weights[:, place] = self._weights[name][:, row]
        style = ".0%" if self._weight_heading == "Weight" else "z.2f"
        return Table(
            [
                Column("Column", names, "unit"),
                Column("Role", roles, "label"),
                numbers("Your figure", [own[row] for own in values], ",.15g"),
                *estimates(self._weight_heading, weights, style),
            ]
        )

    def _steps_of(self, row: int) -> Table:
        sample, causes = self._analysis.sample, list(self._steps)
        factors = np.reshape([own[:, row] for own in self._steps.values()], (-1, 3)).T
        is_whole_distance = self._analysis.leader.model.has("residuals")
        if not is_whole_distance or len(sample.measured_names) > 1 or not causes:
            return Table([Column("Cause", causes, "unit"), *changes("Effect", factors)])
        levels = np.cumprod([1, *factors[0]])
        levels *= abs(sample.measured[row, 0]) / levels[-1]
        start = "At the frontier" + ", in average conditions" * bool(sample.context.names)
        return Table(
            [
                Column("Cause", [start, *causes], "unit"),
                *changes("Effect", np.hstack([np.full((3, 1), np.nan), factors])),
                *amounts(f"{sample.measured_names[0]} so far", levels),
            ]
        )

    def _refits(self, row: int) -> Table:
        study = self._study
        tested = zip(study.stability.done, study.stability.tested[:, row], strict=True)
        fits = [(one.title, own) for (one, own), is_test in tested if is_test]
        fits = [(money_tables.AS_FITTED, study.main), *fits] if fits else []
        scores = np.reshape([own.scores[:, row] for _, own in fits], (-1, 3)).T
        return Table(
            [
                Column("Fit", [title for title, _ in fits], "unit"),
                Column("Verdict", [own.verdict[row] for _, own in fits], "tag"),
                *estimates("Score", scores),
            ]
        )

    def _path(self, row: int) -> Table:
        decision = self._study.decision
        assert decision is not None
        columns = [money_tables.year_column(decision)]
        for one in decision.columns:
            columns += amounts(money_tables.limit(one), [one.actual[row], *one.path[:, row]])
        chances = [np.nan, *decision.chances[:, row]]
        return Table([*columns, numbers("Chance that it asks too much", chances, ".0%")])

    def _history(self, rows: np.ndarray) -> Table:
        analysis, verdict = self._analysis, self._study.main.verdict[rows]
        scores, names = self._scores[analysis.lead][:, rows], analysis.names
        labels = [names.periods[code] for code in analysis.periods[rows]]
        score, interval = estimates("Score", scores)
        drawn = score_tables.bars(scores, ["own"] * len(rows))
        columns = [Column(str(names.period_heading), labels, "unit"), score, drawn, interval]
        if self._study.question.basis == verdicts.RELATIVE:
            against = with_interval(analysis.relative(analysis.lead, self._study.quantile))
            columns.append(numbers("Against the benchmark", against[0, rows]))
        columns.append(Column("Verdict", list(verdict), "tag"))
        for place, name in enumerate(analysis.sample.measured_names):
            columns += amounts(name, np.abs(analysis.sample.measured[rows, place]))
        return Table(columns)


class _Targets:
    """A full target is a mix of the peers' rows. Without their names, only the score's part."""

    def __init__(self, study: Study, run: Scored) -> None:
        analysis, sample = study.analysis, study.analysis.sample
        self.known = analysis.trusted[run.model.name]
        if is_named := study.options.name_peers:
            self._names = list(sample.quantity_names)
            self._wanted = score_tables.targets_of(analysis, run)
        else:
            savings = study.savings[run.model.name]
            self._names = [one.name for one in savings]
            self._wanted = np.transpose(
                [one.actual + (1 if one.grows else -1) * one.units[0] for one in savings]
            )
        self._places = [sample.quantity_names.index(name) for name in self._names]
        self._actual = sample.quantities[:, self._places]
        self.peers = score_tables.named_peers(analysis, run) if is_named else [""] * len(sample)
        self.withheld = np.zeros(len(sample), bool) if is_named else self._gives_away(run)

    def _gives_away(self, run: Scored) -> np.ndarray:
        """A flag for the rows whose target shows one peer's own figures, or their proportions."""
        unit, peer, _ = run.fit.peer_positions()
        is_other = (peer != unit) | (run.task.reference is not None)
        unit, peer = unit[is_other], peer[is_other]
        theirs = (run.task.reference or run.task.sample).quantities[peer][:, self._places]
        wanted, own = self._wanted[unit], self._actual[unit]
        is_copy = np.isclose(wanted, theirs, _SAME, 0) & ~np.isclose(wanted, own, 1e-9, 0)
        found = np.bincount(unit, is_copy.any(axis=1), len(self.known)) > 0
        is_alone = np.bincount(unit, minlength=len(self.known)) == 1
        return found | (is_alone & (not run.model.is_proportional(run.task.options)))

    def table(self, row: int) -> Table:
        actual, wanted = self._actual[row], self._wanted[row]
        return Table(
            [
                Column("Column", self._names, "unit"),
                *amounts("Your figure", actual),
                *amounts("Target", wanted),
                *changes("Change", wanted / np.where(actual == 0, np.nan, actual)),
            ]
        )
