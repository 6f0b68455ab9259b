"""A study carried out, group by group, and written to its files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.export.formats import write_text
from qbf_jax.export.workbook import write_workbook
from qbf_jax.findings import Finding, announce
from qbf_jax.models import MODELS
from qbf_jax.progress import progress_bar
from qbf_jax.report.exhibits import score_tables
from qbf_jax.report.exhibits.columns import Column, Table
from qbf_jax.report.files import destinations, sheets
from qbf_jax.report.files.destinations import Destinations
from qbf_jax.report.files.page import Origin, find_exhibits, recipe, render_page
from qbf_jax.report.files.rendering import render
from qbf_jax.report.files.unit_pages import UnitPages
from qbf_jax.report.prose import lead_findings
from qbf_jax.report.request import Call, Request, read_request
from qbf_jax.report.study.conduct import Study, conduct
from qbf_jax.report.study.running import as_seen_by
from qbf_jax.report.words import group_names
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.fit import fit_each_group

_Studies = Sequence[Study | None]  # for each group; None where it could not be fitted


def publish(
    call: Call, origin: Origin, inputs: Sequence[str | Path] = ()
) -> tuple[list[str], Destinations]:
    """A sentence for each model left out, and the files. None of `inputs` may be overwritten."""
    request = read_request(call)
    sample, title = request.sample, call.title or "Efficiency report"
    files = destinations.find_destinations(sample, call, inputs)
    origin = origin._replace(remarks=[*origin.remarks, *(one.message for one in sample.findings)])

    def study_of(code: int) -> tuple[Study, list[Finding]]:
        study = conduct(*request.of_group(code))
        return study, study.findings()

    studies, findings = fit_each_group(sample, study_of)
    labels, frames = group_names(sample), []
    titles = [f"{title}: {label}" for label in labels] if sample.group_name else [title]
    for study, label, own_title, path in zip(studies, labels, titles, files.groups, strict=True):
        if study is not None:
            tables, drawings = find_exhibits(study)
            write_text(render_page(study, tables, drawings, origin, own_title), path)
            if files.workbook:
                frames.append((label, sheets.study_frames(study, tables, origin)))
    further = {}
    if sample.group_name is not None:
        further = _write_overview(request, studies, findings, files, origin, title)
    files = files._replace(
        groups=[path for path, study in zip(files.groups, studies, strict=True) if study],
        units=[one for one in files.units if studies[one.group]],
    )
    if files.folder is not None:
        _write_unit_pages(studies, titles, files, request.progress)
        units, names = zip(*((one.unit, one.path.name) for one in files.units), strict=True)
        further["files"] = Table([Column("Unit", units, "unit"), Column("File", names, "label")])
    if files.workbook is not None:
        whole = sheets.stacked(frames, sample.group_name) if sample.group_name else frames[0][1]
        whole |= {name: table.frame() for name, table in further.items()}
        write_workbook(sheets.as_sheets(whole, origin, request.level), files.workbook, sheets.ABOUT)
    announce(findings)
    return _left_out(sample, studies), files


def _left_out(sample: Sample, studies: _Studies) -> list[str]:
    places = [f" in {label}" * bool(sample.group_name) for label in group_names(sample)]
    return [
        f"{MODELS[model].title}{place}. {reason}"
        for study, place in zip(studies, places, strict=True)
        for model, reason in (study.analysis.left_out.items() if study else ())
    ]


def _write_overview(
    request: Request,
    studies: _Studies,
    findings: Sequence[Finding],
    files: Destinations,
    origin: Origin,
    title: str,
) -> dict[str, Table]:
    """The page that leads to those of the groups. It returns its tables."""
    sample, labels = request.sample, group_names(request.sample)
    refusals = {one.group: one.message for one in findings if one.kind == "unfitted_group"}
    texts = [
        lead_findings.headline(one) if one else refusals[code] for code, one in enumerate(studies)
    ]
    shown = {"groups": Table([Column("Group", labels, "unit"), Column("Headline", texts, "text")])}
    pooling = [name for name, own in request.by_model.items() if getattr(own, "metafrontier", 0)]
    if pooling:
        scores = _against_all_groups(pooling[0], request, studies)
        shown["gaps"] = score_tables.technology_gaps(sample, scores)
    links = [study and quote(path.name) for study, path in zip(studies, files.groups, strict=True)]
    groups = list(zip(labels, links, texts, strict=True))
    page = render(
        "groups.html", title=title, sample=sample, groups=groups, tables=shown, **recipe(origin)
    )
    write_text(page, files.report)
    return shown


def _against_all_groups(name: str, request: Request, studies: _Studies) -> pd.DataFrame:
    units = as_seen_by(MODELS[name], request.sample)
    marked = units.marked.copy()
    for code, study in enumerate(studies):
        if study is not None and not units.search:
            marked[units.group == code] = study.analysis.set_aside
    units = replace(units, marked=marked)
    reference = request.reference and as_seen_by(MODELS[name], request.reference)
    return MODELS[name].fit(units, request.by_model[name], reference).scores()


def _write_unit_pages(
    studies: _Studies, titles: Sequence[str], files: Destinations, progress: bool | None
) -> None:
    assert files.folder is not None
    try:
        files.folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {files.folder}: {error.strerror}.") from error
    by_group = zip(studies, titles, strict=True)
    pages = (page for study, title in by_group if study for page in UnitPages(study, title))
    with progress_bar(len(files.units), progress, "page") as bar:
        for page, file in zip(pages, files.units, strict=True):
            write_text(page, file.path)
            bar.update()
    destinations.warn_of_other_pages(files.folder, [one.path for one in files.units])
