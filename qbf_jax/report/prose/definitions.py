"""What each model assumed, what a score means, and what the rule is, as this study set them."""

from qbf_jax.models import MODELS
from qbf_jax.phrases import counted, joined, percent
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.conduct import Study
from qbf_jax.report.study.rule import Decision
from qbf_jax.report.words import benchmark, measured


def meaning_of(score: float, analysis: Analysis) -> str:
    """The end of a sentence whose subject is a unit with that score by the ranking's model."""
    sample, share = analysis.sample, percent(score)
    model, options = analysis.leader.model, analysis.leader.task.options
    if sample.moves_both or not model.is_proportional(options):
        return f"is {share} as productive as its target, averaged over the columns that change"
    what, held = measured(sample), model.held(options)
    if set(held) & set(sample.measured_names):
        what = joined([name for name in sample.measured_names if name not in held])
    if sample.sign < 0:
        return f"could deliver the same outputs with {share} of its {what}"
    if bad := joined(sample.undesirable.names):
        return f"makes {share} of the {what} that its inputs allow, even with less {bad}"
    return f"makes {share} of the {what} that its inputs allow"


def assumptions(analysis: Analysis, model: str) -> str:
    run, whole = analysis.runs[model], analysis.sample
    task, sample, sentences = run.task, run.task.sample, [run.fallback, *run.fit.assumptions()]
    if not run.model.has_noise and analysis.is_panel and task.reference is None:
        sentences.append("Each period has its own frontier.")
    if task.reference is not None:
        rows = counted(len(task.reference), "row")
        sentences.append(f"Its frontier is that of a reference table of {rows}.")
    elif any(one.task.reference is not None for one in analysis.runs.values()):
        sentences.append("It does not read the reference table.")
    if sample.search:
        sentences.append("It searched for outliers by itself.")
    if whole.context.names:
        verb = "allows" if sample.context.names else "does not allow"
        sentences.append(f"It {verb} for {joined(whole.context.names)}.")
    if whole.drivers.names and not sample.drivers.names:
        sentences.append("It does not read the drivers.")
    if whole.prices.names:
        sentences.append(f"It {'reads' if sample.prices.names else 'does not read'} the prices.")
    return " ".join(filter(None, sentences))


def rule(study: Study, decision: Decision) -> str:
    options, models = study.options, joined([MODELS[model].title for model in decision.models])
    goal = "" if options.quantile is None else f" relative to {benchmark(options.quantile)},"
    result = "the best of its scores" if len(decision.models) > 1 else "its score"
    years = len(decision.factors)
    uses = [
        f"{verb} its {joined(names)} by the factor"
        for verb, grows in (("divides", True), ("multiplies", False))
        if (names := [one.name for one in decision.columns if one.grows == grows])
    ]
    floor = f" and at least {options.floor:g}" if options.floor else ""
    pace = "It applies in full from the first year."
    if years > 1:
        pace = f"A unit has {years} years to get there, by the same percentage in each."
    return (
        f"A unit's factor is {result}{goal} by {models}, but at most 1{floor}. "
        f"The rule {' and '.join(uses)}. {pace}"
    )
