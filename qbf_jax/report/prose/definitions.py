"""What each model assumed, what a score means, and what the rule is, as this study set them."""

from typing import Any

from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.conduct import Study
from qbf_jax.report.study.rule import Decision
from qbf_jax.report.study.running import MODELS, RETURNS
from qbf_jax.report.words import benchmark, counted, joined, measured, percent
from qbf_jax.smooth.options import SLOPES_IN_WORDS

_APART = "Each period has its own frontier."
_MEASURES = {
    "radial": "",
    "directional": "It measures the distance along each unit's own quantities.",
    "slacks": "It uses the slacks-based measure, in which each column changes by its own share.",
}
_SFA_PANELS = {
    "pooled": "",
    "constant": "A unit's inefficiency never changes.",
    "decaying": "Every unit's inefficiency changes at one rate.",
    "random-effects": "What lasts about a unit is no inefficiency.",
}
_LASTING = {
    "unknown": "A unit's lasting gap may be inefficiency or circumstance.",
    "inefficiency": "A unit's lasting gap counts as inefficiency.",
}


def meaning_of(score: float, analysis: Analysis) -> str:
    """The end of a sentence whose subject is a unit with that score by the ranking's model."""
    sample, share = analysis.sample, percent(score)
    options = analysis.runs[analysis.lead].task.options
    if sample.moves_both or (analysis.lead == "dea" and options.measure == "slacks"):
        return f"is {share} as productive as its target, averaged over the columns that change"
    what = measured(sample)
    if analysis.lead == "dea" and set(options.fixed) & set(sample.measured_names):
        what = joined([name for name in sample.measured_names if name not in options.fixed])
    if sample.sign < 0:
        return f"could deliver the same outputs with {share} of its {what}"
    if bad := joined(sample.undesirable.names):
        return f"makes {share} of the {what} that its inputs allow, even with less {bad}"
    return f"makes {share} of the {what} that its inputs allow"


def assumptions(analysis: Analysis, model: str) -> str:
    task = analysis.runs[model].task
    sample, whole, sentences = task.sample, analysis.sample, _OWN[model](task.options, analysis)
    if not MODELS[model].has_noise and analysis.is_panel and task.reference is None:
        sentences.append(_APART)
    if task.reference is not None:
        rows = counted(len(task.reference), "row")
        sentences.append(f"Its frontier is that of a reference table of {rows}.")
    elif any(run.task.reference is not None for run in analysis.runs.values()):
        sentences.append("It does not read the reference table.")
    if (eligible := (task.reference or sample).eligible) is not None:
        sentences.append(f"Only {counted(eligible.sum(), 'row')} may be peers to other units.")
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


def _smooth(options: Any, analysis: Analysis) -> list[str]:
    noise = "It allows for noise and for outliers."
    if not options.has_noise:
        noise = "It allows for outliers, but takes the other rows as exact."
    elif options.noise_range:
        ends = " to ".join(map(percent, dict.fromkeys(options.noise_range)))
        noise = f"It allows for outliers, and assumes noise of {ends}."
    moves = ["The frontier moves from period to period.", _LASTING[options.lasting]]
    moves.append(SLOPES_IN_WORDS[options.slopes].replace("firm", "unit"))
    shape = f"The frontier is smooth and of flexible shape, with {RETURNS[options.returns]}."
    return [shape, noise, *moves * analysis.is_panel]


def _sfa(options: Any, analysis: Analysis) -> list[str]:
    form = "Cobb-Douglas" if options.form == "cobb-douglas" else options.form
    trend = "follows a steady trend" if options.trend else "is the same in all periods"
    return [
        f"The frontier is {form}, with {RETURNS[options.returns]}.",
        f"Noise is normal, and inefficiency {options.inefficiency}.",
        f"The frontier {trend}." * analysis.is_panel,
        _SFA_PANELS[options.panel],
    ]


def _quasi_bayes(options: Any, analysis: Analysis) -> list[str]:
    return [
        "It assumes no shape, no particular returns to scale and no noise.",
        "It reads only the best of the units that are comparable with each one (Liu, Yang and "
        "Zhang, Quasi-Bayesian Inference for Production Frontiers).",
        "It follows the paper's recipe." * options.method.paper,
    ]


def _dea(options: Any, analysis: Analysis) -> list[str]:
    attainable = f"Any mix of observed units is attainable, with {RETURNS[options.returns]}."
    if options.returns == "fdh":
        attainable = (
            "Each observed unit is attainable, but no mix of them (the free disposal hull)."
        )
    return [
        attainable,
        "It assumes no noise.",
        _MEASURES[options.measure],
        f"It holds {joined(options.fixed)} fixed." * bool(options.fixed),
        "Its weights are bounded." * bool(options.weight_ratios),
        "Each unit is left out of its own frontier." * options.super_efficiency,
    ]


_OWN = {"smooth": _smooth, "sfa": _sfa, "quasi-bayes": _quasi_bayes, "dea": _dea}


def rule(study: Study, decision: Decision) -> str:
    options, models = study.options, joined([MODELS[model].name for model in decision.models])
    goal = "" if options.quantile is None else f" relative to {benchmark(options.quantile)},"
    result = "the best of its scores" if len(decision.models) > 1 else "its score"
    years = len(decision.factors)
    uses = [
        f"{verb} its {joined(names)} by the factor"
        for verb, grows in (("divides", True), ("multiplies", False))
        if (names := [one.name for one in decision.columns if one.grows == grows])
    ]
    return " ".join(
        [
            f"A unit's factor is {result}{goal} by {models}, but at most 1"
            + (f" and at least {options.floor:g}." if options.floor else "."),
            f"The rule {' and '.join(uses)}.",
            f"A unit has {years} years to get there, by the same percentage in each."
            if years > 1
            else "It applies in full from the first year.",
        ]
    )
