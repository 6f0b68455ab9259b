"""The report: one HTML file that needs no network, and no script to be read."""

from collections.abc import Sequence
from functools import partial
from importlib import metadata
from platform import python_version
from typing import Any, NamedTuple

import numpy as np

from qbf_jax.models import MODELS
from qbf_jax.phrases import joined
from qbf_jax.report import words
from qbf_jax.report.exhibits import figures, frontiers, money_tables, score_tables
from qbf_jax.report.exhibits.columns import Table
from qbf_jax.report.files.rendering import render
from qbf_jax.report.files.study_file import study_lines
from qbf_jax.report.options import MOST_REFITTED_ROWS
from qbf_jax.report.prose import definitions, diagnostics, lead_findings
from qbf_jax.report.study import verdicts
from qbf_jax.report.study.analysis import can_judge
from qbf_jax.report.study.conduct import Study
from qbf_jax.version import library_versions

_Tables = dict[str, Table]
_Drawings = dict[str, figures.Drawing]


class Origin(NamedTuple):
    """Where the data came from, and how to make the page again."""

    command: str
    settings: dict[str, Any]  # as a study file holds them
    source: str = ""
    sha256: str = ""
    remarks: Sequence[str] = ()  # repairs of the data, and warnings about them
    reference_sha256: str = ""


def recipe(origin: Origin) -> dict[str, Any]:
    """What the section on reproducing a page needs."""
    versions = {"Python": python_version(), "highspy": metadata.version("highspy")}
    return {
        "origin": origin,
        "study_file": study_lines(origin.settings),
        "versions": library_versions() | versions,
    }


def render_page(
    study: Study, tables: _Tables, drawings: _Drawings, origin: Origin, title: str
) -> str:
    analysis, decision = study.analysis, study.decision
    return render(
        "page.html",
        study=study,
        analysis=analysis,
        sample=analysis.sample,
        title=title,
        models=MODELS,
        judges=joined([model.title for model in MODELS.values() if can_judge(model)]),
        with_draws=joined([model.title for model in MODELS.values() if model.has("score_draws")]),
        with_peers=[MODELS[one] for one in study.options.chosen if MODELS[one].has("peers")],
        assumed={model: definitions.assumptions(analysis, model) for model in analysis.runs},
        rule=decision and definitions.rule(study, decision),
        example=definitions.meaning_of(0.8, analysis),
        level=f"{100 * analysis.level:g}%",
        sureness=f"{50 + 50 * analysis.level:g}%",
        suspect=f"{verdicts.SUSPECT:.0%}",
        most_refitted=f"{MOST_REFITTED_ROWS:,}",
        measured=words.measured(analysis.sample),
        n_units=len(np.unique(analysis.sample.firm)),
        headline=lead_findings.headline(study),
        findings=lead_findings.lead_findings(study, len(origin.remarks)),
        checks=list(diagnostics.checks(analysis)),
        verdict_counts=dict(zip(*np.unique_counts(study.agreement.verdict), strict=True)),
        tables=tables,
        figures=figures.inline_figures(drawings),
        **recipe(origin),
    )


def find_exhibits(study: Study) -> tuple[_Tables, _Drawings]:
    """The tables and figures that a study has the material for, in the order of the page."""
    found: tuple[_Tables, _Drawings] = {}, {}
    for add in (_add_ranking, _add_time, _add_models):
        add(study, *found)
    return found


def _add_ranking(study: Study, shown: _Tables, drawn: _Drawings) -> None:
    if study.analysis.leader.model.has("relative") and study.question.basis != verdicts.FACE_VALUE:
        shown["relative"] = score_tables.relative(study)
    shown["ranking"] = score_tables.ranking(study)
    drawn["ranking"] = "The units, best first", partial(figures.draw_ranking, study)

    if len(fits := money_tables.noise_fits(study)) > 1:
        with_own = [(money_tables.AS_FITTED, study.main), *fits]
        shown["noise"] = money_tables.assumptions(study, with_own)
        shown["noise-units"] = money_tables.under_each(study, fits, intervals=False)
        drawn["noise"] = "The scores against the assumed noise", partial(figures.draw_noise, study)
    if fits := money_tables.lasting_fits(study):
        shown["lasting"] = money_tables.assumptions(study, fits)
        shown["lasting-units"] = money_tables.under_each(study, fits, intervals=True)

    shown["sector"] = money_tables.sector(study)
    shown["savings"] = money_tables.unit_savings(study)
    if study.decision is not None:
        shown["path"] = money_tables.path(study.decision)
        shown["allowed"] = money_tables.allowances(study, study.decision)
    if study.stability.done:
        shown["refits"] = money_tables.specifications(study)
        shown["stability"] = money_tables.stability(study)


def _add_time(study: Study, shown: _Tables, drawn: _Drawings) -> None:
    if not (analysis := study.analysis).is_panel:
        return
    codes = range(len(analysis.sample.period_labels))
    means = np.array([verdicts.mean_score(analysis, analysis.periods == c) for c in codes]).T
    shown["periods"] = score_tables.periods(analysis, means)
    over_time = partial(figures.draw_over_time, analysis)
    drawn["means"] = "The average score by period", partial(over_time, means, False)
    if run := analysis.having("level_draws"):
        moved = run.fit.technical_change(analysis.level).to_numpy().T
        shown["changes"] = score_tables.overall_changes(analysis, run)
        drawn["progress"] = "The frontier's movement", partial(over_time, moved, True)


def _add_models(study: Study, shown: _Tables, drawn: _Drawings) -> None:
    analysis, agreement = study.analysis, study.agreement
    if (curves := frontiers.find_curves(analysis)) is not None:
        shown["frontiers"] = frontiers.as_table(analysis, curves)
        draw = partial(frontiers.draw_curves, analysis, curves)
        drawn["frontier"] = "The models' frontiers", draw
    if len(analysis.runs) > 1:
        shown["correlations"] = score_tables.correlations(agreement)
        shown["comparison"] = score_tables.side_by_side(analysis, agreement)
    for other in list(analysis.runs)[1:]:
        pair = f"{MODELS[other].heading} scores against those of the ranking"
        drawn[other] = pair, partial(figures.draw_pair, agreement, analysis.lead, other)

    shown["doubtful"] = score_tables.doubtful(analysis)
    if run := analysis.having("peers"):
        shown["peers"] = score_tables.peers_and_targets(analysis, run)
    for model, summary in analysis.summaries.items():
        shown[f"{model}-parameters"] = score_tables.parameters(summary)
    if run := analysis.having("residuals"):
        drawn["residuals"] = "Distances from the frontier", run.fit.plot_residuals
    shown["overview"], shown["data"] = score_tables.overview(analysis), score_tables.data(analysis)
