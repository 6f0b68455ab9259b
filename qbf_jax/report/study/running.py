"""One model as a study runs it: what it is given, and what it returns."""

from collections.abc import Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.description import Model
from qbf_jax.errors import InputError
from qbf_jax.findings import Finding
from qbf_jax.report.words import Names
from qbf_jax.sample.covariates import no_covariates
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.table import add_notes, notes_of
from qbf_jax.scores.units import rank_columns
from qbf_jax.status import ABOVE_FRONTIER, NO_NOISE, NOT_CONVERGED, OK

_LEAST_SCORED_SHARE = 0.5
_WIDEST_USEFUL_INTERVAL = 0.5


class Task(NamedTuple):
    """One fit of one model."""

    model: Model
    sample: Sample
    reference: Sample | None
    options: Any
    level: float

    def changed(self, **options: Any) -> "Task":
        return self._replace(options=replace(self.options, **options))

    def on(self, sample: Sample, reference: Sample | None, dropped: str = "") -> "Task":
        options = self.model.narrowed(self.options, reference or sample, dropped)
        return self._replace(sample=sample, reference=reference, options=options)

    @property
    def splits_periods(self) -> bool:
        """A model that knows no periods gets each as a group."""
        is_panel = self.sample.period is not None
        return is_panel and not self.model.has("period") and self.reference is None


class Scored(NamedTuple):
    task: Task
    fit: Any
    scores: pd.DataFrame  # in the sample's order
    row_notes: pd.Series  # without those of the findings
    outliers: np.ndarray  # a flag for the rows that were marked, or that the model found
    findings: Sequence[Finding]
    fallback: str = ""  # why the model ran with other options than it was given

    @property
    def model(self) -> Model:
        return self.task.model

    @property
    def usable(self) -> np.ndarray:
        beyond = [ABOVE_FRONTIER] * (self.task.reference is not None)
        return self.scores["status"].isin([OK, NO_NOISE, *beyond]).to_numpy() & ~self.outliers


def is_cost_function(sample: Sample) -> bool:
    """Whether any prices are those behind one total cost, and not those of the columns."""
    return sample.orientation == "input" and len(sample.x_names) == 1


def as_seen_by(model: Model, sample: Sample) -> Sample:
    """Without what the model has no use for. The page says what that is."""
    suits = {"context": True, "drivers": model.has_noise}
    suits["prices"] = model.has_noise == is_cost_function(sample)
    idle: dict[str, Any] = {
        role: no_covariates() for role in suits if not (suits[role] and model.has(role))
    }
    return replace(
        sample,
        search=sample.search and model.has("search"),
        unidentified=sample.unidentified * model.has("count"),
        eligible=sample.eligible if model.has("eligible") else None,
        **idle,
    )


def score(task: Task, is_main: bool = False) -> Scored:
    """The main fit may fall back on other options, and is checked against another model."""
    model, units = task.model, task.sample
    if units.moves_both and not model.has("both"):
        raise InputError("It cannot change the inputs and the outputs at once.")
    if units.undesirable.names and not model.has("undesirable"):
        raise InputError("It cannot allow for undesirable outputs.")
    # Findings then name rows as the page does. A reference's rows are matched by their own ids.
    if task.reference is None:
        units = replace(units, index=Names(units).distinct_rows())
    if task.splits_periods:
        codes, labels, name = units.period_codes, units.period_labels, units.period_name
        units = replace(units, group=codes, group_labels=labels, group_name=name)
        units = replace(units, period=None, period_name=None, period_labels=(), period_times=())
    fit = model.fit(units, task.options, task.reference)
    if is_main and (other := fit.fallback()):
        return score(task.changed(**other.options), is_main)._replace(fallback=other.title)
    if is_main and model.cross_check:
        fit = resolve_name(model.cross_check)(fit)

    bare = replace(fit, own_findings=[one._replace(note="") for one in fit.own_findings])
    table = bare.scores(task.level) if model.has_intervals else bare.scores()
    table, outliers = table.drop(columns=table.attrs.get("group", [])), fit.outlier_rows()
    if model.has("score_draws"):  # A mistyped row must not take first place from the best unit.
        ranked = np.where(outliers, np.nan, table["score"])
        table = table.assign(**rank_columns(fit.score_draws(), ranked, task.sample, task.level))
    shared = notes_of(fit.own_findings, units, table["score"].notna().to_numpy())
    whole = table.assign(note=add_notes(table["note"], shared))
    findings = [one for one in fit.own_findings if one.kind not in model.row_findings.split()]
    return Scored(task, fit, whole, table["note"], outliers, findings)


def run_model(task: Task, is_main: bool = False) -> Scored:
    """It raises InputError, with the reason, if the model cannot serve the table."""
    found, model = score(task, is_main), task.model
    wanted, usable = ~found.outliers, found.usable
    if usable.sum() < max(_LEAST_SCORED_SHARE * wanted.sum(), 1):
        if model.has("score_draws") and (found.scores["status"] == NOT_CONVERGED).any():
            raise InputError("Its chains did not converge. Try more draws and a longer warmup.")
        count = f"It gives a usable score to {usable.sum():,} of {wanted.sum():,} rows."
        usual = found.row_notes[wanted & ~usable].mode()[:1]
        raise InputError(" ".join([count, *(f"Its usual note is: {one}" for one in usual)]))
    # Wide intervals from a model with noise are a finding. Here they mean too few peers.
    if model.has_intervals and not model.has_noise:
        width = (found.scores["upper"] - found.scores["lower"])[usable].median()
        if width > _WIDEST_USEFUL_INTERVAL:
            raise InputError(
                "It needs many comparable units. With these, its intervals are too wide to tell "
                f"units apart: typically {width:.2f}, on a scale from 0 to 1."
            )
    return found
