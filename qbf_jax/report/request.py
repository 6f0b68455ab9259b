"""From the arguments of a report to its checked sample and options, before anything is fitted."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from qbf_jax.arguments import Columns, FilePath, Reference, Table
from qbf_jax.errors import InputError, check_level
from qbf_jax.models import MODELS
from qbf_jax.options import RETURNS_IN_WORDS, Signs
from qbf_jax.report.options import StudyOptions
from qbf_jax.report.study.rule import check_rule
from qbf_jax.report.study.running import as_seen_by, is_cost_function
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units, require_cost_function

MAX_ROWS = 50_000


class Call(NamedTuple):
    """The arguments of `write_report`."""

    x: Columns
    y: Columns
    orientation: str
    path: FilePath
    data: Table | None
    roles: Roles
    study: StudyOptions
    options: Mapping[str, Any]  # for the models
    level: float = 0.95
    title: str | None = None
    reference: Reference | None = None
    workbook: FilePath | None = None
    unit_pages: FilePath | None = None


class Request(NamedTuple):
    sample: Sample
    reference: Sample | None
    options: StudyOptions
    by_model: dict[str, Any]  # each model's options, or the reason why it cannot run
    level: float
    progress: bool | None

    def of_group(self, code: int) -> "Request":
        sample, reference = self.sample.alone(code), self.reference and self.reference.alone(code)
        by_model = {
            name: MODELS[name].narrowed(own, reference or sample)
            for name, own in self.by_model.items()
        }
        return self._replace(sample=sample, reference=reference, by_model=by_model)


def read_request(call: Call) -> Request:
    check_level(call.level)
    study, has_bad = call.study, call.roles.undesirable is not None
    if study.name_peers and call.unit_pages is None:
        raise InputError("name_peers concerns the units' own pages. Give unit_pages, or drop it.")
    by_model = {
        name: _checked(name, own, has_bad) for name, own in study.by_model(call.options).items()
    }
    signs = _signs(call.orientation, has_bad, by_model)
    columns = call.x, call.y, call.orientation, call.data
    sample, reference = read_units(*columns, call.roles, signs, call.reference)
    if len(sample) > MAX_ROWS:
        raise InputError(
            f"A report lists every row, and takes at most {MAX_ROWS:,}; got {len(sample):,}. "
            "Report on a part, or write the scores of one model to a table."
        )
    _refuse_idle_columns(sample, reference, study)
    for name, own in by_model.items():  # A slip in a model's options is no reason to leave it out.
        MODELS[name].check(as_seen_by(MODELS[name], sample), own, reference)
    check_rule(study, sample, by_model)
    return Request(sample, reference, study, by_model, call.level, call.options.get("progress"))


def _checked(name: str, given: Mapping[str, Any], has_undesirable: bool) -> Any:
    """A model's options. If it lacks the returns that all were asked for, the reason instead."""
    model, returns = MODELS[name], given.get("returns")
    if returns is not None and returns not in model.options["returns"].choices:
        return f"It cannot be fitted with {RETURNS_IN_WORDS[returns]}."
    return model.study_options(given, has_undesirable)


def _signs(orientation: str, has_undesirable: bool, by_model: Mapping[str, Any]) -> Signs:
    """The strictest of those that the chosen models take."""
    able = [name for name in by_model if orientation != "both" or MODELS[name].has("both")]
    if not able:
        takers = " or ".join(_takers("both"))
        raise InputError(f"orientation='both' needs {takers}. Add one to models, with a measure.")
    return min(MODELS[one].signs_under(by_model[one], orientation, has_undesirable) for one in able)


def _takers(role: str) -> list[str]:
    return [name for name, model in MODELS.items() if model.has(role)]


def _refuse_idle_columns(sample: Sample, reference: Sample | None, study: StudyOptions) -> None:
    shaping, priced = reference or sample, _takers("prices")
    cost_functions = [name for name in priced if MODELS[name].has_noise]
    if sample.prices.names and set(study.chosen) & set(priced) <= set(cost_functions):
        require_cost_function(sample)
    finders = [name for name, one in MODELS.items() if one.finds_outliers or one.has("search")]
    for given, is_given, takers in (
        ("reference", reference is not None, _takers("reference")),
        ("eligible", shaping.eligible is not None, _takers("eligible")),
        ("A count of outliers", shaping.unidentified, _takers("count")),
        ("outliers='auto'", shaping.search, finders),
        ("prices", sample.prices.names and is_cost_function(sample), cost_functions),
    ):
        if is_given:
            study.require_one_of(takers, given)
