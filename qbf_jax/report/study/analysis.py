"""The chosen models run on one sample, and the reasons for leaving out those that cannot serve."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.description import Model
from qbf_jax.errors import InputError
from qbf_jax.findings import OPEN_LEVEL
from qbf_jax.models import MODELS
from qbf_jax.report.study.running import Scored, Task, as_seen_by, run_model
from qbf_jax.report.words import Names
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.table import with_interval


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
    def leader(self) -> Scored:
        return self.runs[self.lead]

    @property
    def scores(self) -> pd.DataFrame:
        return self.leader.scores

    @property
    def has_intervals(self) -> bool:
        return "lower" in self.scores and bool(self.scores["lower"].notna().any())

    def having(self, verb: str) -> Scored | None:
        """The first model that has it."""
        return next((run for run in self.runs.values() if run.model.has(verb)), None)

    @property
    def has_draws(self) -> bool:
        """Whether the ranking's scores have joint draws, and so its ranks have intervals."""
        return self.leader.model.has("score_draws")

    @property
    def judge(self) -> Scored | None:
        """The first model that can say how probably a gap is inefficiency, and not noise."""
        return next((run for run in self.runs.values() if can_judge(run.model)), None)

    @property
    def judge_leads(self) -> bool:
        return self.judge is self.leader

    def level_is_open(self, run: Scored | None = None) -> bool:
        """Whether the data leave it to a model's assumptions how high all its scores are."""
        return any(one.kind in OPEN_LEVEL for one in (run or self.leader).findings)

    @property
    def outlier_probability(self) -> np.ndarray:
        found = (self.judge or self.leader).scores.reindex(columns=["outlier_probability"])
        return found.to_numpy(float)[:, 0]

    @property
    def set_aside(self) -> np.ndarray:
        """The rows that were marked, or that the ranking's model took for outliers."""
        return self.leader.outliers if self.runs else self.sample.marked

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

    @cached_property
    def names(self) -> Names:
        return Names(self.sample)

    @cached_property
    def summaries(self) -> dict[str, pd.DataFrame]:
        """The parameters of the models that have any, or the effects of a second stage."""
        return {
            model: run.fit.summary(self.level)
            for model, run in self.runs.items()
            if (run.model.has("elasticities") or run.task.sample.drivers.names)
            and not run.task.splits_periods
        }

    @cached_property
    def trusted(self) -> dict[str, np.ndarray]:
        """For each model, a flag for the rows whose score is usable, and that are not set aside."""
        return {model: run.usable & ~self.set_aside for model, run in self.runs.items()}

    def trusted_scores(self, model: str) -> np.ndarray:
        return self.trusted_intervals(model)[0]

    def trusted_intervals(self, model: str) -> np.ndarray:
        """Shape (3, rows): those scores, and the ends of any intervals."""
        return np.where(self.trusted[model], with_interval(self.runs[model].scores), np.nan)

    def relative(self, model: str, quantile: float) -> pd.DataFrame:
        """Each unit against that quantile of its period. Only some models have intervals."""
        if (model, quantile) not in self._relatives:
            if MODELS[model].has("relative"):
                table = self.runs[model].fit.relative(quantile, self.level)
            else:
                scores = pd.Series(self.trusted_scores(model))
                bar = scores.groupby(self.periods).transform("quantile", quantile)
                table = pd.DataFrame({"score": scores / bar})
            self._relatives[model, quantile] = table
        return self._relatives[model, quantile]


def analyse(
    sample: Sample, reference: Sample | None, options: Mapping[str, Any], level: float
) -> Analysis:
    """`options` are each model's, in order of preference; or the reason why it cannot run."""
    analysis = Analysis(sample, level)
    for model, own in options.items():
        try:
            analysis.runs[model] = _run(MODELS[model], own, analysis, reference)
        except InputError as error:
            analysis.left_out[model] = str(error)
    if not analysis.runs:
        reasons = (f"{MODELS[model].heading}: {why}" for model, why in analysis.left_out.items())
        raise InputError(f"No model can score this table. {' '.join(reasons)}")
    return analysis


def can_judge(model: Model) -> bool:
    return model.has_noise and model.has("score_draws")


def _run(model: Model, options: Any, analysis: Analysis, reference: Sample | None) -> Scored:
    if isinstance(options, str):
        raise InputError(options)
    sample, drivers = as_seen_by(model, analysis.sample), analysis.sample.drivers
    if not sample.search:  # A search that was asked for must give what its own function gives.
        sample = replace(sample, marked=analysis.set_aside)
    peers = reference and as_seen_by(model, reference) if model.has("reference") else None
    task = Task(model, sample, peers, options, analysis.level)
    if drivers.names and model.has("drivers") and not (model.has_noise or analysis.runs):
        # A second stage is slow, so it explains only a ranking of its own, and where it can.
        with suppress(InputError):
            return run_model(task._replace(sample=replace(sample, drivers=drivers)), is_main=True)
    return run_model(task, is_main=True)
