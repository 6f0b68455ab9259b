"""All that a study finds on one sample, before any of it is put in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.findings import Finding
from qbf_jax.report.options import MOST_REFITTED_ROWS, StudyOptions
from qbf_jax.report.study import money, refits, verdicts
from qbf_jax.report.study.analysis import Analysis, analyse
from qbf_jax.report.study.refits import Outcome, Refit, Stability
from qbf_jax.report.study.rule import Decision, decide
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.draws import BETTER, WORSE


@dataclass(frozen=True, eq=False)
class Study:
    analysis: Analysis
    options: StudyOptions
    question: verdicts.Question
    decision: Decision | None
    main: Outcome
    refits: list[Refit] | None  # None if they were turned off

    @cached_property
    def agreement(self) -> verdicts.Agreement:
        scores = {model: self.analysis.trusted_scores(model) for model in self.analysis.runs}
        return verdicts.compare(pd.DataFrame(scores), self.analysis.periods)

    @cached_property
    def savings(self) -> dict[str, list[money.Saving]]:
        others = list(self.analysis.runs)[1:]
        found = {model: money.savings(self.analysis, model) for model in others}
        return {self.analysis.lead: self.main.savings} | found

    @property
    def quantile(self) -> float:
        """Of the units, with which a model with noise compares each."""
        return self.options.quantile or verdicts.MEDIAN

    @cached_property
    def gaps(self) -> list[money.Saving]:
        """If the units that do worse than that quantile matched it, by the ranking's model."""
        if not (run := self.analysis.leader).model.has("relative_draws"):
            return []
        draws = run.fit.relative_draws(self.quantile)
        return list(money.from_draws(self.analysis, self.analysis.lead, draws))

    def refits_of(self, kind: str) -> list[Refit]:
        return [one for one in self.refits or () if one.variation.kind == kind]

    @cached_property
    def stability(self) -> Stability:
        changes = self.refits_of(refits.SPECIFICATION)
        return Stability(self.main.verdict, self.question.sides, changes)

    @property
    def is_clear(self) -> np.ndarray:
        """A flag for the latest period's units that lie on one side of the benchmark."""
        return self.analysis.latest & np.isin(self.main.verdict, self.question.sides)

    @property
    def counts_luck(self) -> bool:
        """Whether the clear verdicts are on whole distances, with any noise in them."""
        is_whole = self.analysis.has_draws and not self.analysis.leader.model.has_noise
        return is_whole or self.question.basis == verdicts.RELATIVE

    def n_told_apart(self, outcome: Outcome) -> int:
        """How many of the latest period's units that fit's scores alone tell from the median."""
        return int(np.isin(outcome.standing[self.analysis.latest], [BETTER, WORSE]).sum())

    def findings(self) -> list[Finding]:
        """The models' warnings, and those of the study itself."""
        found = [
            finding._replace(message=f"{run.model.heading}: {finding.message}")
            for run in self.analysis.runs.values()
            for finding in run.findings
        ]
        if self.decision is not None and (absent := self.decision.absent):
            message = (
                f"The rule could not read {absent}, which cannot serve this table. It takes the "
                "best of the other models, and so may ask more than you meant it to."
            )
            found.append(Finding("rule_lacks_model", message))
        for variation, _, failure in self.refits or ():
            if failure:
                message = f"A refit failed, and is not counted. {variation.title}: {failure}"
                found.append(Finding("failed_refit", message))
        return found


def conduct(
    sample: Sample,
    reference: Sample | None,
    options: StudyOptions,
    by_model: Mapping[str, Any],
    level: float,
    progress: bool | None,
) -> Study:
    analysis = analyse(sample, reference, by_model, level)
    question = verdicts.Question.of(analysis, options.quantile)
    decision = decide(analysis, options) if options.has_rule else None
    is_refitted = len(sample) <= MOST_REFITTED_ROWS if options.refits is None else options.refits
    again = refits.run_refits(analysis, question, decision, progress) if is_refitted else None
    main = refits.outcome_of(analysis, question, decision)
    return Study(analysis, options, question, decision, main, again)
