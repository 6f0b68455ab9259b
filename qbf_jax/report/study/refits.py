"""The ranking's model fitted again, with one thing changed each time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.findings import heard_by
from qbf_jax.options import RETURNS_IN_WORDS, Signs
from qbf_jax.phrases import counted
from qbf_jax.progress import progress_bar
from qbf_jax.report.study import money, verdicts
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.influence import most_influential, without_firms
from qbf_jax.report.study.rule import Decision, count_overasked
from qbf_jax.report.study.running import Task, is_cost_function, run_model
from qbf_jax.report.words import Names
from qbf_jax.sample.covariates import no_covariates
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.signs import check_signs
from qbf_jax.threads import in_threads, one_blas_thread

SPECIFICATION = "specification"
_MOST_ROWS_SIDE_BY_SIDE = 1000  # Larger fits use every core, and much memory, by themselves.


class Variation(NamedTuple):
    title: str
    task: Task
    kind: str = SPECIFICATION
    firms: str = ""  # the names of those left out, which a unit's own page must not show
    omitted: np.ndarray | bool = False  # their rows
    instead_of: str = ""  # the title of the study's own assumption


class Outcome(NamedTuple):
    """What is kept of a fit. The draws of many would fill the memory."""

    verdict: np.ndarray  # on the study's question
    standing: np.ndarray  # by the scores alone
    scores: np.ndarray  # (3, rows), with any intervals; NaN where they are not to be trusted
    mean: np.ndarray  # of the latest period's scores, with the ends of its interval
    savings: list[money.Saving]
    overasked: np.ndarray  # by the study's own rule, were this fit the true one


class Refit(NamedTuple):
    variation: Variation
    outcome: Outcome | None
    failure: str = ""


def outcome_of(
    analysis: Analysis, question: verdicts.Question, decision: Decision | None
) -> Outcome:
    overasked = np.full(3, np.nan)
    if decision is not None and decision.moves_all and analysis.judge_leads:
        overasked = count_overasked(analysis, analysis.leader, decision.factor)
    return Outcome(
        question.verdicts(analysis),
        verdicts.standing(analysis.scores, analysis.periods, analysis.set_aside),
        analysis.trusted_intervals(analysis.lead),
        verdicts.mean_score(analysis, analysis.latest),
        money.savings(analysis, analysis.lead),
        overasked,
    )


def run_refits(
    analysis: Analysis,
    question: verdicts.Question,
    decision: Decision | None,
    progress: bool | None,
) -> list[Refit]:
    variations = list(_specifications(analysis))
    for kind, title, options, own in analysis.leader.fit.refits():
        task = analysis.leader.task.changed(**options)
        variations.append(Variation(title, task, kind, instead_of=own))

    def refit(variation: Variation) -> Refit:
        task = variation.task.changed(progress=False)
        try:
            _check_signs(task)
            again = Analysis(task.sample, task.level, {task.model.name: run_model(task)})
        except InputError as error:
            return Refit(variation, None, str(error))
        finally:
            bar.update()
        return Refit(variation, outcome_of(again, question, decision))

    with progress_bar(len(variations), progress, "refit") as bar:
        if analysis.has_draws and len(analysis.sample) <= _MOST_ROWS_SIDE_BY_SIDE:
            with one_blas_thread():  # The pool's threads could not change a limit of the caller's.
                return in_threads(refit, variations)
        return list(map(refit, variations))


def _check_signs(task: Task) -> None:
    """Negative values, which variable returns can take, have no meaning under constant ones."""
    if task.model.signs_under(task.options, "input", False) is Signs.SCALES:
        for sample in filter(None, (task.sample, task.reference)):
            with heard_by(lambda findings: None):  # Its warnings were given when it was read.
                check_signs(sample, Signs.SCALES, "", ())


def _specifications(analysis: Analysis) -> Iterator[Variation]:
    run = analysis.leader
    task, sample = run.task, run.task.sample
    for name in (*sample.y_names * (len(sample.y_names) > 1), *sample.undesirable.names):
        yield Variation(f"Without {name}", _without_output(task, name))
    for name in sample.context.sources:
        fewer = replace(sample, context=sample.context.without(name))
        yield Variation(f"Without {name}", task._replace(sample=fewer))
    if task.model.has("returns"):
        other = "crs" if task.options.returns == "vrs" else "vrs"
        yield Variation(f"With {RETURNS_IN_WORDS[other]}", task.changed(returns=other))
    if len(firms := most_influential(analysis)):
        shaping = task.reference or analysis.sample
        first_rows = np.array([np.argmax(shaping.firm == firm) for firm in firms])
        which = counted(len(firms), "most influential unit").removeprefix("1 ")
        yield Variation(
            f"Without the {which}",
            without_firms(task, firms, run.outliers),
            firms=Names(shaping).of_units(first_rows),
            omitted=task.reference is None and np.isin(sample.firm, firms),
        )


def _without_output(task: Task, name: str) -> Task:
    def fewer(sample: Sample) -> Sample:
        kept = [place for place, own in enumerate(sample.y_names) if own != name]
        names, bad = tuple(sample.y_names[j] for j in kept), sample.undesirable.without(name)
        return replace(sample, y=sample.y[:, kept], y_names=names, undesirable=bad)

    sample = fewer(task.sample)
    if not is_cost_function(sample):  # Then prices have no part in the score, and one may be its.
        sample = replace(sample, prices=no_covariates())
    return task.on(sample, task.reference and fewer(task.reference), name)


@dataclass(frozen=True, eq=False)
class Stability:
    """How each unit's verdict fares when the specification changes."""

    verdict: np.ndarray
    sides: tuple[str, str]
    refits: list[Refit]

    @cached_property
    def done(self) -> list[tuple[Variation, Outcome]]:
        return [(one.variation, one.outcome) for one in self.refits if one.outcome is not None]

    def _by_refit(self, rows: list[np.ndarray]) -> np.ndarray:
        return np.reshape(rows, (len(rows), len(self.verdict)))

    @cached_property
    def again(self) -> np.ndarray:
        """Shape (refits, rows), like the flags below."""
        return self._by_refit([outcome.verdict for _, outcome in self.done])

    @cached_property
    def tested(self) -> np.ndarray:
        """A refit is no test of the units that it leaves out, or that it fails to rate."""
        rated = ~np.isin(self.verdict, [verdicts.DOUBTFUL, verdicts.UNRATED])
        kept = self._by_refit([rated & np.logical_not(one.omitted) for one, _ in self.done])
        return kept.astype(bool) & (self.again != verdicts.UNRATED)

    @cached_property
    def stays(self) -> np.ndarray:
        return self.tested & (self.again == self.verdict)

    @cached_property
    def reverses(self) -> np.ndarray:
        both_clear = np.isin(self.again, self.sides) & np.isin(self.verdict, self.sides)
        return self.tested & both_clear & ~self.stays

    @property
    def always_stays(self) -> np.ndarray:
        return self.tested.any(axis=0) & (self.stays == self.tested).all(axis=0)
