"""A regulator's rule: from scores to an allowed cost, and the chance that it asks too much."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qbf_jax.curves.order import first_twins
from qbf_jax.description import Model
from qbf_jax.errors import InputError
from qbf_jax.models import MODELS
from qbf_jax.phrases import joined
from qbf_jax.report.options import StudyOptions
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.running import Scored
from qbf_jax.report.study.verdicts import EQUAL_DECIMALS
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.savings import sides
from qbf_jax.scores.table import central

FLOOR = "the floor"


class Requirement(NamedTuple):
    """Of one column."""

    name: str
    grows: bool
    actual: np.ndarray
    path: np.ndarray  # (years, rows): what is allowed, or required, in each year


class Decision(NamedTuple):
    models: tuple[str, ...]  # that the rule read
    absent: str  # the titles of those that it should have read, but that were left out
    results: np.ndarray  # (models, rows): each unit against the benchmark, at most 1
    factors: np.ndarray  # (years, rows): the share of its cost that a unit is allowed
    set_by: np.ndarray  # the heading of the model that gave a unit's factor, or FLOOR
    counted: np.ndarray  # a flag for the rows that the rule binds: of the latest period, if rated
    columns: list[Requirement]
    chances: np.ndarray  # (years, rows): that it asks more than the unit can deliver; or NaN
    overasked: np.ndarray  # how many units it asks too much of in the end, with an interval
    moves_all: bool  # whether it changes every column that the judge's score does

    @property
    def factor(self) -> np.ndarray:
        return self.factors[-1]

    @property
    def asked(self) -> np.ndarray:
        """A flag for the units that must improve."""
        return self.counted & (self.factor < 1)


def check_rule(study: StudyOptions, sample: Sample, options: Mapping[str, Any]) -> None:
    """Before any fit, refuse a rule that a model's score could not carry."""
    able = [model for model, own in options.items() if not isinstance(own, str)]
    read = study.rule_models or able[:1]
    for model in set(read) & set(able) if study.has_rule else ():
        _check_factor(MODELS[model], sample, options[model], len(read))


def _check_factor(model: Model, sample: Sample, options: Any, n_models: int) -> None:
    if (sample.moves_both and model.has("both")) or not model.is_proportional(options):
        raise InputError(
            "A rule multiplies a unit's cost by its score, and under this measure or orientation "
            f"{model.heading}'s score is no such factor. Use the radial measure and one "
            "orientation, or drop benchmark, best_of, floor and years."
        )
    moved = {*sample.measured_names, *sample.undesirable.names}
    if n_models > 1 and moved & set(model.held(options)):
        raise InputError(
            f"With fixed, {model.heading}'s score changes fewer columns than the other models' do, "
            f"so the best of them has no meaning. Drop fixed, or take {model.name} out of best_of."
        )


def decide(analysis: Analysis, study: StudyOptions) -> Decision:
    wanted = study.rule_models or (analysis.lead,)
    models = tuple(model for model in wanted if model in analysis.runs)
    if not models:
        reasons = " ".join(analysis.left_out[model] for model in wanted)
        raise InputError(f"No model in best_of can serve this table. {reasons} Choose another.")
    held: list[str] = []
    for task in (analysis.runs[model].task for model in models):
        _check_factor(task.model, analysis.sample, task.options, len(models))
        held += task.model.held(task.options)

    results = np.array([_result(analysis, model, study.quantile) for model in models])
    best = np.fmax.reduce(results)
    counted = analysis.latest & np.isfinite(best)
    factor = np.where(counted, np.maximum(best, study.floor or 0), np.nan)
    headings = np.array([MODELS[model].heading for model in models], object)
    set_by = np.where(factor > best, FLOOR, headings[np.nan_to_num(results).argmax(axis=0)])
    years = study.years or 1
    factors = factor ** (np.arange(1, years + 1)[:, None] / years)

    moved = [
        Requirement(name, side.grows, actual, actual / factors if side.grows else actual * factors)
        for side in sides(analysis.sample)
        for name, actual in zip(side.names, side.amounts.T, strict=True)
    ]
    columns = [one for one in moved if one.name not in held]
    moves_all = len(columns) == len(moved)
    chances, overasked = np.full(factors.shape, np.nan), np.full(3, np.nan)
    if (judge := analysis.judge) and moves_all:
        chances = np.array([_chance_of_too_much(analysis, judge, one) for one in factors])
        overasked = count_overasked(analysis, judge, factor)
    absent = joined([MODELS[model].title for model in wanted if model not in models])
    set_by = np.where(counted, set_by, "")
    return Decision(
        models, absent, results, factors, set_by, counted, columns, chances, overasked, moves_all
    )


def _result(analysis: Analysis, model: str, quantile: float | None) -> np.ndarray:
    table = analysis.runs[model].scores if quantile is None else analysis.relative(model, quantile)
    found = table["score"].to_numpy(float, na_value=np.nan).round(EQUAL_DECIMALS)
    return np.where(analysis.trusted[model], np.minimum(found, 1), np.nan)


def _too_much(analysis: Analysis, judge: Scored, factor: np.ndarray) -> np.ndarray:
    """Shape (draws, rows). At a true score of 0.9, no factor under 0.9 can be delivered."""
    return (judge.fit.score_draws() > factor) & (factor < 1) & analysis.trusted[judge.model.name]


def _chance_of_too_much(analysis: Analysis, judge: Scored, factor: np.ndarray) -> np.ndarray:
    """NaN where the rule or the judge says nothing of a unit."""
    chances = _too_much(analysis, judge, factor).mean(axis=0)[first_twins(analysis.sample)]
    is_known = np.isfinite(factor) & (analysis.trusted[judge.model.name] | (factor == 1))
    return np.where(is_known, chances, np.nan)


def count_overasked(analysis: Analysis, judge: Scored, factor: np.ndarray) -> np.ndarray:
    """The expected number of such units, and the ends of its interval."""
    counts = _too_much(analysis, judge, factor).sum(axis=1)
    ends = np.quantile(counts, central(analysis.level)[1:], method="inverted_cdf")
    return np.array([counts.mean(), *ends])
