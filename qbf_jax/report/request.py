"""From the arguments of a report to its checked sample and options, before anything is fitted."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from qbf_jax.envelope.problem.combinations import check_combination, signs_of
from qbf_jax.envelope.problem.program import Program
from qbf_jax.errors import InputError, check_level
from qbf_jax.report.options import StudyOptions
from qbf_jax.report.study.rule import check_rule
from qbf_jax.report.study.running import MODELS, as_seen_by, checked_options, is_cost_function
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units, require_cost_function
from qbf_jax.sample.signs import Signs

MAX_ROWS = 50_000


class Request(NamedTuple):
    sample: Sample
    reference: Sample | None
    options: StudyOptions
    by_model: dict[str, Any]  # each model's options, or the reason why it cannot run
    level: float
    progress: bool | None

    @property
    def has_metafrontier(self) -> bool:
        return "dea" in self.by_model and self.by_model["dea"].metafrontier

    def of_group(self, code: int) -> "Request":
        by_model = dict(self.by_model)
        if self.has_metafrontier:
            by_model["dea"] = replace(by_model["dea"], metafrontier=False)
        reference = self.reference and self.reference.alone(code)
        return self._replace(sample=self.sample.alone(code), reference=reference, by_model=by_model)


def read_request(arguments: Mapping[str, Any], shared: Mapping[str, Any]) -> Request:
    """`arguments` are those of `write_report`, and `shared` the options for all its models."""
    check_level(arguments["level"])
    study = StudyOptions(**StudyOptions.among(arguments))
    if study.name_peers and arguments.get("unit_pages") is None:
        raise InputError("name_peers concerns the units' own pages. Give unit_pages, or drop it.")
    has_bad = arguments.get("undesirable") is not None
    by_model = {
        model: checked_options(model, given, has_bad)
        for model, given in study.by_model(shared).items()
    }
    sample, reference = read_units(
        arguments["x"],
        arguments["y"],
        arguments["orientation"],
        arguments["data"],
        Roles(**{name: arguments[name] for name in Roles._fields if name in arguments}),
        _signs(arguments["orientation"], has_bad, by_model),
        arguments.get("reference"),
    )
    if len(sample) > MAX_ROWS:
        raise InputError(
            f"A report lists every row, and takes at most {MAX_ROWS:,}; got {len(sample):,}. "
            "Report on a part, or write the scores of one model to a table."
        )
    _refuse_idle_columns(sample, reference, study)
    if "dea" in by_model:  # A slip in its options is no reason to go on without it.
        units = as_seen_by("dea", sample)
        check_combination(units, reference, by_model["dea"])
        Program.of(units, by_model["dea"])
    check_rule(study, sample, by_model)
    return Request(sample, reference, study, by_model, arguments["level"], shared.get("progress"))


def _signs(orientation: str, has_undesirable: bool, by_model: Mapping[str, Any]) -> Signs:
    """The strictest of those that the chosen models take."""
    if orientation == "both" and "dea" not in by_model:
        raise InputError("Only DEA takes orientation='both'. Add dea to models, with a measure.")
    if orientation != "both" and any(MODELS[model].has_noise for model in by_model):
        return Signs.LOGS
    if "dea" in by_model:
        return signs_of(orientation, has_undesirable, by_model["dea"].returns)
    return Signs.RANKS


def _refuse_idle_columns(sample: Sample, reference: Sample | None, study: StudyOptions) -> None:
    shaping, by_peers = reference or sample, ("quasi-bayes", "dea")
    if sample.prices.names and "dea" not in study.models:
        require_cost_function(sample)
    for given, is_given, takers in (
        ("reference", reference is not None, by_peers),
        ("eligible", shaping.eligible is not None, ("dea",)),
        ("A count of outliers", shaping.unidentified, ("quasi-bayes",)),
        ("outliers='auto'", shaping.search, ("smooth", *by_peers)),
        ("prices", sample.prices.names and is_cost_function(sample), ("smooth", "sfa")),
    ):
        if is_given:
            study.require_one_of(takers, given)
