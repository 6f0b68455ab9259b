"""The chosen models run on one sample, and the reasons for leaving out those that cannot serve."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.cross_check import cross_checked
from qbf_jax.errors import InputError
from qbf_jax.findings import Finding
from qbf_jax.report.study.running import MODELS, Scored, Task, as_seen_by, run_model
from qbf_jax.report.words import Names
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.result.fit import SmoothFit

OPEN_LEVEL = ("level_on_prior", "weak_inefficiency")  # kinds of finding


@dataclass(eq=False)
class Analysis:
    sample: Sample
    level: float
    runs: dict[str, Scored] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    _relatives: dict[tuple[str, float], pd.DataFrame] = field(default_factory=dict)

    @property
    def lead(self) -> str:
        """The model that gives the ranking."""
        return next(iter(self.runs))

    @property
    def scores(self) -> pd.DataFrame:
        return self.runs[self.lead].scores

    @property
    def has_intervals(self) -> bool:
        return "lower" in self.scores and bool(self.scores["lower"].notna().any())

    @property
    def smooth(self) -> SmoothFit | None:
        return self.runs["smooth"].fit if "smooth" in self.runs else None

    @property
    def smooth_leads(self) -> bool:
        return self.lead == "smooth"

    def level_is_open(self, model: str | None = None) -> bool:
        """Whether the data leave it to a model's assumptions how high all its scores are."""
        return any(one.kind in OPEN_LEVEL for one in self.runs[model or self.lead].findings)

    @property
    def outlier_probability(self) -> np.ndarray:
        if self.smooth is None:
            return np.full(len(self.sample), np.nan)
        return self.smooth.posterior.outlier_probability

    @property
    def set_aside(self) -> np.ndarray:
        """The rows that were marked, or that the ranking's model took for outliers."""
        return self.runs[self.lead].outliers if self.runs else self.sample.marked

    @property
    def periods(self) -> np.ndarray:
        return self.sample.period_codes

    @property
    def is_panel(self) -> bool:
        return len(self.sample.period_labels) > 1

    @property
    def latest(self) -> np.ndarray:
        return self.periods == self.periods.max()

    @property
    def when(self) -> str:
        """What a sentence about the latest period adds."""
        return f" in {self.names.of_period(-1)}" if self.is_panel else ""

    @property
    def has_lasting_terms(self) -> bool:
        """Whether the smooth frontier lets firms differ for good through no fault of theirs."""
        return self.smooth is not None and self.smooth.posterior.has_lasting_terms

    @cached_property
    def names(self) -> Names:
        return Names(self.sample)

    @cached_property
    def summaries(self) -> dict[str, pd.DataFrame]:
        """The parameters of the models that have any; and DEA's drivers, if it was given them."""
        return {
            model: run.fit.summary(self.level)
            for model, run in self.runs.items()
            if MODELS[model].has_noise or run.task.sample.drivers.names
        }

    def trusted(self, model: str) -> np.ndarray:
        """A flag for the rows whose score is usable, and that are not set aside."""
        return self._trusted[model]

    @cached_property
    def _trusted(self) -> dict[str, np.ndarray]:
        return {model: run.usable & ~self.set_aside for model, run in self.runs.items()}

    def trusted_scores(self, model: str) -> np.ndarray:
        scores = self.runs[model].scores["score"].to_numpy(float, na_value=np.nan)
        return np.where(self.trusted(model), scores, np.nan)

    def relative(self, model: str, quantile: float) -> pd.DataFrame:
        """Each unit against that quantile of its period. Only a model with noise has intervals."""
        if (model, quantile) not in self._relatives:
            if MODELS[model].has_noise:
                table = self.runs[model].fit.relative(quantile, self.level)
            else:
                scores = pd.Series(self.trusted_scores(model))
                bar = scores.groupby(self.periods).transform("quantile", quantile)
                table = pd.DataFrame({"score": scores / bar})
            self._relatives[model, quantile] = table
        return self._relatives[model, quantile]

    def model_findings(self) -> list[Finding]:
        return [
            finding._replace(message=f"{MODELS[model].heading}: {finding.message}")
            for model, run in self.runs.items()
            for finding in run.findings
        ]


def analyse(
    sample: Sample, reference: Sample | None, options: Mapping[str, Any], level: float
) -> Analysis:
    """`options` are each model's, in order of preference; or the reason why it cannot run."""
    analysis = Analysis(sample, level)
    for model, own in options.items():
        try:
            analysis.runs[model] = _run(model, own, analysis, reference)
        except InputError as error:
            analysis.left_out[model] = str(error)
    if not analysis.runs:
        reasons = (f"{MODELS[model].heading}: {why}" for model, why in analysis.left_out.items())
        raise InputError(f"No model can score this table. {' '.join(reasons)}")
    return analysis


def _run(model: str, options: Any, analysis: Analysis, reference: Sample | None) -> Scored:
    if isinstance(options, str):
        raise InputError(options)
    sample = as_seen_by(model, analysis.sample)
    if not sample.search:  # A search that was asked for must give what its own function gives.
        sample = replace(sample, marked=analysis.set_aside)
    peers = None if MODELS[model].has_noise else reference and as_seen_by(model, reference)
    task = Task(model, sample, peers, options, analysis.level)
    if model == "dea" and not analysis.runs and analysis.sample.drivers.names:
        # Its double bootstrap is slow, so it explains only a ranking of its own, and where it can.
        with suppress(InputError):
            return run_model(task._replace(sample=replace(sample, drivers=analysis.sample.drivers)))
    found = run_model(task)
    if model == "smooth":
        fit = cross_checked(found.fit)
        found = found._replace(fit=fit, findings=fit.own_findings)
    return found
