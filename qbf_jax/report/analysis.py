"""Every model run on one sample, and the reasons for leaving out those that cannot serve it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.cross_check import cross_checked
from qbf_jax.envelope.dea import fit_dea_sample
from qbf_jax.envelope.options import DeaOptions
from qbf_jax.errors import InputError
from qbf_jax.findings import Finding
from qbf_jax.quasi_bayes.efficiency import score_sample
from qbf_jax.quasi_bayes.options import make_method, make_run
from qbf_jax.report.words import Names
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.estimator import fit_smooth_sample
from qbf_jax.smooth.fit import SmoothFit
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.scoring import LIKELY, rank_columns
from qbf_jax.status import NO_NOISE, OK
from qbf_jax.stochastic.estimator import fit_sfa_sample
from qbf_jax.stochastic.options import SfaOptions

LEAST_SCORED_SHARE = 0.5
WIDEST_USEFUL_INTERVAL = 0.5
_USABLE = (OK, NO_NOISE)


class Model(NamedTuple):
    name: str  # in a sentence
    heading: str  # over a column
    assumes: str
    uses_covariates: bool
    in_a_panel: str


_APART = "Each period has its own frontier."
# In order of preference: the first that can serve the table gives the ranking.
MODELS = {
    "smooth": Model(
        "the smooth frontier",
        "Smooth",
        "A smooth frontier of flexible shape. It allows for noise and for outliers.",
        True,
        "The frontier moves from period to period. A unit's lasting gap may be inefficiency or "
        "circumstance.",
    ),
    "sfa": Model(
        "stochastic frontier analysis (SFA)",
        "SFA",
        "A Cobb-Douglas frontier, normal noise and half-normal inefficiency.",
        True,
        "The frontier follows a steady trend.",
    ),
    "quasi-bayes": Model(
        "the quasi-Bayesian method",
        "Quasi-Bayesian",
        "No shape and no noise. It reads only the best of the units that are comparable with each "
        "one (Liu, Yang and Zhang, Quasi-Bayesian Inference for Production Frontiers).",
        False,
        _APART,
    ),
    "dea": Model(
        "data envelopment analysis (DEA)",
        "DEA",
        "Any mix of observed units is attainable, with variable returns to scale. No noise.",
        False,
        _APART,
    ),
}


class Scored(NamedTuple):
    scores: pd.DataFrame  # in the sample's order
    findings: Sequence[Finding] = ()
    fit: Any = None


@dataclass(eq=False)
class Analysis:
    sample: Sample
    level: float
    seed: int
    runs: dict[str, Scored] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def lead(self) -> str:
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
    def outlier_probability(self) -> np.ndarray:
        if self.smooth is None:
            return np.full(len(self.sample), np.nan)
        return self.smooth.posterior.outlier_probability

    @property
    def set_aside(self) -> np.ndarray:
        """The rows that shape no model's frontier."""
        return self.sample.marked | (self.outlier_probability > LIKELY)

    @property
    def periods(self) -> np.ndarray:
        return self.sample.period_codes

    @property
    def is_panel(self) -> bool:
        return len(self.sample.period_labels) > 1

    @property
    def latest(self) -> np.ndarray:
        return self.periods == self.periods.max()

    @cached_property
    def names(self) -> Names:
        return Names(self.sample)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.runs["smooth"].fit.summary(self.level)

    def trusted_scores(self, model: str) -> np.ndarray:
        """NaN for the rows that are set aside, or whose score is not usable."""
        table = self.runs[model].scores
        trusted = table["status"].isin(_USABLE).to_numpy() & ~self.set_aside
        return np.where(trusted, table["score"].to_numpy(float, na_value=np.nan), np.nan)

    def model_findings(self) -> list[Finding]:
        return [
            finding._replace(message=f"{MODELS[model].heading}: {finding.message}")
            for model, run in self.runs.items()
            for finding in run.findings
        ]


def analyse(sample: Sample, level: float, options: SmoothOptions) -> Analysis:
    if sample.search or sample.unidentified:
        raise InputError(
            "The report looks for outliers itself. Name the rows known to be wrong, or leave "
            "outliers out."
        )
    analysis = Analysis(sample, level, options.seed)
    for model, run in _RUNNERS.items():
        try:
            found = run(replace(sample, marked=analysis.set_aside), options, level)
        except InputError as error:
            analysis.left_out[model] = str(error)
            continue
        if reason := _shortcoming(model, found.scores, ~analysis.set_aside):
            analysis.left_out[model] = reason
        else:
            analysis.runs[model] = found
    if not analysis.runs:
        reasons = (f"{MODELS[model].heading}: {why}" for model, why in analysis.left_out.items())
        raise InputError(f"No model can score this table. {' '.join(reasons)}")
    return analysis


def _shortcoming(model: str, scores: pd.DataFrame, wanted: np.ndarray) -> str:
    table = scores[wanted]
    usable = table["status"].isin(_USABLE)
    if usable.sum() < max(LEAST_SCORED_SHARE * len(table), 1):
        count = f"It gives a usable score to {usable.sum():,} of {len(table):,} rows."
        # A note's later sentences advise on settings that a report does not have.
        causes = table["note"][~usable].str.replace(r"(?<=\.) .*", "", regex=True)
        return " ".join([count, *causes.mode()[:1]])
    # Wide intervals from a model with noise are a finding. Here they mean too few peers.
    if model == "quasi-bayes":
        width = (table["upper"] - table["lower"])[usable].median()
        if width > WIDEST_USEFUL_INTERVAL:
            return (
                "It needs many comparable units. With these, its intervals are too wide to tell "
                f"units apart: typically {width:.2f}, on a scale from 0 to 1."
            )
    return ""


def _named_as_on_the_page(sample: Sample) -> Sample:
    """So that a model's findings name rows as the page does."""
    return replace(sample, index=Names(sample).distinct_rows())


def _smooth(sample: Sample, options: SmoothOptions, level: float) -> Scored:
    fit = cross_checked(fit_smooth_sample(sample, options))
    table = fit.scores(level)
    # A row that was found to be mistyped must not take first place from the best unit.
    ranked = np.where(fit.posterior.outlier_probability > LIKELY, np.nan, table["score"])
    table = table.assign(**rank_columns(fit.score_draws(), ranked, sample, level))
    return Scored(table, fit.own_findings, fit)


def _sfa(sample: Sample, options: SmoothOptions, level: float) -> Scored:
    fit = fit_sfa_sample(_named_as_on_the_page(sample), SfaOptions())
    return Scored(fit.scores(level), fit.own_findings)


def _quasi_bayes(sample: Sample, options: SmoothOptions, level: float) -> Scored:
    units, labels = _named_as_on_the_page(sample), sample.period_labels or (None,)
    by_period = replace(units, group=sample.period_codes, group_labels=labels)
    run = make_run(seed=options.seed, progress=options.progress)
    return Scored(score_sample(by_period, None, make_method(), run, level))


def _dea(sample: Sample, options: SmoothOptions, level: float) -> Scored:
    fit = fit_dea_sample(_named_as_on_the_page(sample), DeaOptions(progress=options.progress))
    # The table of peers says, row by row, why a score is missing.
    return Scored(fit.scores(), [one for one in fit.own_findings if one.kind != "unscored"], fit)


_RUNNERS: dict[str, Callable[[Sample, SmoothOptions, float], Scored]] = {
    "smooth": _smooth,
    "sfa": _sfa,
    "quasi-bayes": _quasi_bayes,
    "dea": _dea,
}
