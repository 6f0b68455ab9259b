"""Every model run on one sample, and the reasons for leaving out those that cannot serve it."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.cross_check import fit_smooth_sample
from qbf_jax.envelope.dea import fit_dea
from qbf_jax.envelope.outcomes import Outcome, unscored
from qbf_jax.errors import FrontierWarning, InputError
from qbf_jax.quasi_bayes.efficiency import efficiency
from qbf_jax.report.words import Names
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.fit import SmoothFit
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.scoring import LIKELY, rank_columns
from qbf_jax.status import NO_NOISE, OK
from qbf_jax.stochastic.estimator import fit_sfa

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
        "The frontier moves from period to period, and a unit's inefficiency persists.",
    ),
    "sfa": Model(
        "stochastic frontier analysis (SFA)",
        "SFA",
        "A Cobb-Douglas frontier, normal noise and half-normal inefficiency.",
        True,
        "The frontier follows a steady trend.",
    ),
    "tail": Model(
        "the extreme-value method",
        "Extreme value",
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
    warnings: tuple[str, ...] = ()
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

    def model_warnings(self) -> list[str]:
        return [
            f"{MODELS[model].heading}: {text}"
            for model, run in self.runs.items()
            for text in run.warnings
        ]


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back the block's `FrontierWarning`s, and list them when it ends. Others pass."""
    texts: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", FrontierWarning)
        show = warnings.showwarning

        def collect(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, FrontierWarning):
                texts.append(str(message))
            else:
                show(message, category, *place, **more)

        warnings.showwarning = collect
        yield texts


def analyse(sample: Sample, *, level: float, seed: int, progress: bool | None) -> Analysis:
    if sample.search or sample.unidentified:
        raise InputError(
            "The report looks for outliers itself. Name the rows known to be wrong, or leave "
            "outliers out."
        )
    options = SmoothOptions(seed=seed, progress=progress)
    analysis = Analysis(sample, level, seed)
    for model, run in _RUNNERS.items():
        try:
            # The data's warnings have been given once already, and a fit keeps its own.
            with collected_warnings():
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
    if model == "tail":
        width = (table["upper"] - table["lower"])[usable].median()
        if width > WIDEST_USEFUL_INTERVAL:
            return (
                "It needs many comparable units. With these, its intervals are too wide to tell "
                f"units apart: typically {width:.2f}, on a scale from 0 to 1."
            )
    return ""


def _quantities(sample: Sample) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The first three arguments of a model, whose warnings then name rows as the page does."""
    index = Names(sample).distinct_rows()
    return (
        pd.DataFrame(sample.x, index, list(sample.x_names)),
        pd.DataFrame(sample.y, index, list(sample.y_names)),
        sample.orientation,
    )


def _smooth(sample: Sample, options: SmoothOptions, level: float) -> Scored:
    fit = fit_smooth_sample(sample, options)
    table = fit.scores(level)
    # A mistyped row must not take first place from the best unit.
    aside = sample.marked | (fit.posterior.outlier_probability > LIKELY)
    ranked = np.where(aside, np.nan, table["score"])
    table = table.assign(**rank_columns(fit.score_draws(), ranked, sample.period_codes, level))
    # The page's readers know of no paper.
    texts = (
        text.replace("the paper's method (fit_frontier)", MODELS["tail"].name)
        for text in fit.warnings
    )
    return Scored(table, tuple(texts), fit)


def _sfa(sample: Sample, options: SmoothOptions, level: float) -> Scored:
    x, y, orientation = _quantities(sample)
    roles: dict[str, Any] = {
        role: pd.DataFrame(found.values, x.index, list(found.names))
        for role, found in (("context", sample.context), ("drivers", sample.drivers))
        if found.names
    }
    if sample.period is not None:
        roles |= {"id": Names(sample).cells, "period": sample.index.get_level_values(-1)}
    fit = fit_sfa(x, y, orientation, outliers=sample.marked, **roles)
    return Scored(fit.scores(level), tuple(fit.warnings))


def _tail(sample: Sample, options: SmoothOptions, level: float) -> Scored:
    periods, parts = sample.period_codes, []
    for period in np.unique(periods):
        rows = np.flatnonzero(periods == period)
        part = sample.take(rows)
        table = efficiency(
            *_quantities(part),
            outliers=part.marked,
            level=level,
            seed=options.seed,
            progress=options.progress,
        )
        parts.append(table.set_axis(rows))
    return Scored(pd.concat(parts).sort_index())


def _dea(sample: Sample, options: SmoothOptions, level: float) -> Scored:
    fit = fit_dea(
        *_quantities(sample), by=sample.period, outliers=sample.marked, progress=options.progress
    )
    table = fit.scores()
    # The table of peers says, row by row, why a score is missing.
    told = unscored(Outcome(table["score"].to_numpy(), table["status"].to_numpy()))
    return Scored(table, tuple(text for text in fit.warnings if text not in told), fit)


_RUNNERS: dict[str, Callable[[Sample, SmoothOptions, float], Scored]] = {
    "smooth": _smooth,
    "sfa": _sfa,
    "tail": _tail,
    "dea": _dea,
}
