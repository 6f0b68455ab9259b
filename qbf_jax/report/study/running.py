"""The four models as a study runs them: what each is given, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.envelope.dea import fit_dea_sample
from qbf_jax.envelope.options import DeaOptions
from qbf_jax.errors import InputError
from qbf_jax.findings import Finding
from qbf_jax.quasi_bayes.efficiency import score_sample
from qbf_jax.quasi_bayes.options import Method, PointwiseOptions, Run
from qbf_jax.report.options import DECLARED
from qbf_jax.report.words import Names
from qbf_jax.sample.covariates import no_covariates
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.units import LIKELY, rank_columns
from qbf_jax.smooth.estimator import fit_smooth_sample
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.status import ABOVE_FRONTIER, NO_NOISE, NOT_CONVERGED, OK, OUTLIER
from qbf_jax.stochastic.estimator import fit_sfa_sample
from qbf_jax.stochastic.options import SfaOptions

RETURNS = {
    "vrs": "variable returns to scale",
    "crs": "constant returns to scale",
    "drs": "decreasing returns to scale",
    "irs": "increasing returns to scale",
    "fdh": "no mixing of units (the free disposal hull)",
}
_LEAST_SCORED_SHARE = 0.5
_WIDEST_USEFUL_INTERVAL = 0.5


class QuasiBayesOptions(NamedTuple):
    method: Method
    run: Run
    ordered: bool | None


class Task(NamedTuple):
    """One fit of one model."""

    model: str
    sample: Sample
    reference: Sample | None
    options: Any
    level: float


class Scored(NamedTuple):
    task: Task
    scores: pd.DataFrame  # in the sample's order
    outliers: np.ndarray  # a flag for the rows that were marked, or that the model found
    findings: Sequence[Finding] = ()
    fit: Any = None

    @property
    def usable(self) -> np.ndarray:
        beyond = [ABOVE_FRONTIER] * (self.task.reference is not None)
        return self.scores["status"].isin([OK, NO_NOISE, *beyond]).to_numpy() & ~self.outliers


def _smooth(task: Task) -> Scored:
    sample = task.sample
    fit = fit_smooth_sample(sample, task.options)
    table, found = fit.scores(task.level), fit.posterior.outlier_probability > LIKELY
    # A row that was found to be mistyped must not take first place from the best unit.
    ranked = np.where(found, np.nan, table["score"])
    table = table.assign(**rank_columns(fit.score_draws(), ranked, sample, task.level))
    return Scored(task, table, sample.marked | found, fit.own_findings, fit)


def _named_as_on_the_page(sample: Sample) -> Sample:
    """So that a model's findings name rows as the page does."""
    return replace(sample, index=Names(sample).distinct_rows())


def _sfa(task: Task) -> Scored:
    fit = fit_sfa_sample(_named_as_on_the_page(task.sample), task.options)
    return Scored(task, fit.scores(task.level), task.sample.marked, fit.own_findings, fit)


def _quasi_bayes(task: Task) -> Scored:
    units, (method, run, ordered) = _named_as_on_the_page(task.sample), task.options
    if task.reference is None:
        units = replace(
            units, group=units.period_codes, group_labels=units.period_labels or (None,)
        )
    table = score_sample(units, task.reference, method, run, task.level, ordered)
    return Scored(task, table, task.sample.marked | (table["status"] == OUTLIER).to_numpy())


def _dea(task: Task) -> Scored:
    # A reference's rows are matched with the units by their own ids.
    units = task.sample if task.reference else _named_as_on_the_page(task.sample)
    fit = fit_dea_sample(units, task.options, task.reference)
    # The table of peers says, row by row, why a score is missing.
    findings = [one for one in fit.own_findings if one.kind != "unscored"]
    return Scored(task, fit.scores(), fit.sample.marked, findings, fit)


def _quasi_bayes_options(**given: Any) -> QuasiBayesOptions:
    both = PointwiseOptions.of(Method(**Method.among(given)), Run(**Run.among(given)))
    return QuasiBayesOptions(both, both, given.get("ordered"))


class Model(NamedTuple):
    name: str  # in a sentence
    heading: str  # over a column
    options: Callable[..., Any]
    run: Callable[[Task], Scored]
    # Whether it is a regression, with context, noise and `relative`. The others compare a unit
    # with its peers, can take a reference, and search for outliers when asked.
    has_noise: bool


MODELS = {
    "smooth": Model("the smooth frontier", "Smooth", SmoothOptions, _smooth, True),
    "sfa": Model("stochastic frontier analysis (SFA)", "SFA", SfaOptions, _sfa, True),
    "quasi-bayes": Model(
        "the quasi-Bayesian method", "Quasi-Bayesian", _quasi_bayes_options, _quasi_bayes, False
    ),
    "dea": Model("data envelopment analysis (DEA)", "DEA", DeaOptions, _dea, False),
}


def checked_options(model: str, given: Mapping[str, Any], has_undesirable: bool) -> Any:
    """The model's options. If it lacks the returns that all were asked for, the reason instead."""
    returns = given.get("returns")
    if returns is not None and returns not in DECLARED[model]["returns"].choices:
        return f"It cannot be fitted with {RETURNS[returns]}."
    if model == "dea" and has_undesirable:
        given = {"measure": "directional", **given}  # The radial measure cannot take them.
    return MODELS[model].options(**given)


def is_cost_function(sample: Sample) -> bool:
    """Whether any prices are those behind one total cost, and not those of the columns."""
    return sample.orientation == "input" and len(sample.x_names) == 1


def as_seen_by(model: str, sample: Sample) -> Sample:
    """Without what the model has no use for. The page says what that is."""
    if sample.moves_both and model != "dea":
        raise InputError("It cannot change the inputs and the outputs at once.")
    if sample.undesirable.names and model not in ("smooth", "dea"):
        raise InputError("It cannot allow for undesirable outputs.")
    has_noise = MODELS[model].has_noise
    if not (has_noise if is_cost_function(sample) else model == "dea"):
        sample = replace(sample, prices=no_covariates())
    if not has_noise:
        sample = replace(sample, context=no_covariates(), drivers=no_covariates())
    return replace(
        sample,
        search=sample.search and not has_noise,
        unidentified=sample.unidentified * (model == "quasi-bayes"),
        eligible=sample.eligible if model == "dea" else None,
    )


def run_model(task: Task) -> Scored:
    """It raises InputError, with the reason, if the model cannot serve the table."""
    found = MODELS[task.model].run(task)
    wanted, usable = ~found.outliers, found.usable
    if usable.sum() < max(_LEAST_SCORED_SHARE * wanted.sum(), 1):
        count = f"It gives a usable score to {usable.sum():,} of {wanted.sum():,} rows."
        if task.model == "smooth" and (found.scores["status"] == NOT_CONVERGED).any():
            raise InputError("Its chains did not converge. Try more draws and a longer warmup.")
        # A note's later sentences advise on the arguments of the model's own function.
        causes = found.scores["note"][wanted & ~usable].str.replace(r"(?<=\.) .*", "", regex=True)
        raise InputError(" ".join([count, *causes.mode()[:1]]))
    # Wide intervals from a model with noise are a finding. Here they mean too few peers.
    if task.model == "quasi-bayes":
        width = (found.scores["upper"] - found.scores["lower"])[usable].median()
        if width > _WIDEST_USEFUL_INTERVAL:
            raise InputError(
                "It needs many comparable units. With these, its intervals are too wide to tell "
                f"units apart: typically {width:.2f}, on a scale from 0 to 1."
            )
    return found
