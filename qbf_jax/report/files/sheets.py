"""Every table of a study, as the sheets of one workbook."""

from collections.abc import Mapping, Sequence

import pandas as pd

from qbf_jax.models import MODELS
from qbf_jax.report.exhibits import money_tables
from qbf_jax.report.exhibits.columns import Column, Table, who
from qbf_jax.report.files.page import Origin, recipe
from qbf_jax.report.prose import lead_findings
from qbf_jax.report.study.conduct import Study
from qbf_jax.text import free_name

ABOUT = "About"
# For each table, its sheet and what it holds.
SHEETS = {
    "findings": ("Findings", "the findings and warnings, in words"),
    "relative": ("Against the benchmark", "each unit against a quantile of the units"),
    "ranking": ("Ranking", "scores and ranks"),
    "noise": ("Noise", "the sector under each assumed noise"),
    "noise-units": ("Noise by unit", "each unit under each assumed noise"),
    "lasting": ("Lasting gaps", "the sector under both views of lasting gaps"),
    "lasting-units": ("Lasting gaps by unit", "each unit under both views"),
    "sector": ("Sector saving", "what the sector could save or add, by each model"),
    "savings": ("Savings", "what each unit could save or add"),
    "path": ("Rule by year", "what the rule asks of the sector in each year"),
    "allowed": ("Rule", "what it asks of each unit, and the chance that this is too much"),
    "unit-paths": ("Rule by unit and year", "the same, for every year"),
    "refits": ("Refits", "what each refit changes"),
    "stability": ("Verdicts", "how often each unit's verdict stays"),
    "refit-by-refit": ("Refits by unit", "each unit's score and verdict in each refit"),
    "periods": ("Periods", "the average score and the frontier in each period"),
    "changes": ("Changes", "each unit's change from its first period to its last"),
    "frontiers": ("Frontiers", "the points behind the picture of the frontiers"),
    "correlations": ("Agreement", "the models' average scores and rank correlations"),
    "comparison": ("Models by unit", "each model's score and rank"),
    "doubtful": ("Doubtful rows", "the rows to check"),
    "peers": ("Peers and targets", "the units that each is compared with, and what they attain"),
    **{
        f"{name}-parameters": (
            f"{model.heading} {'parameters' if model.has('elasticities') else 'summary'}",
            f"the estimates of {model.title}, and any effects",
        )
        for name, model in MODELS.items()
    },
    "overview": ("Columns", "each column's role and range"),
    "data": ("Data", "every row that the models saw"),
    **{
        model: (f"{own.heading} scores", "that model's own table, with every status and note")
        for model, own in MODELS.items()
    },
    "gaps": ("Technology gaps", "each unit against the frontier of all groups"),
    "groups": ("Groups", "each group's headline, or why it has none"),
    "files": ("Unit pages", "which file is whose"),
}


def study_frames(
    study: Study, shown: Mapping[str, Table], origin: Origin
) -> dict[str, pd.DataFrame]:
    """Those of the page, and some that are too wide for it."""
    tables = {**shown, "findings": _findings(study, origin)}
    if study.decision is not None:
        tables["unit-paths"] = money_tables.unit_paths(study, study.decision)
    if study.stability.done:
        tables["refit-by-refit"] = money_tables.refit_by_refit(study)
    for model, run in study.analysis.runs.items():
        cells = run.scores.astype(object).where(run.scores.notna(), "")
        own = [Column(str(name), values.tolist(), "label") for name, values in cells.items()]
        tables[model] = Table([*who(study.analysis.names), *own])
    return {name: table.frame() for name, table in tables.items()}


def _findings(study: Study, origin: Origin) -> Table:
    lines = [("headline", lead_findings.headline(study))]
    for one in lead_findings.lead_findings(study, len(origin.remarks)):
        lines.append(("caution" if one.caution else "finding", f"{one.claim} {one.detail}"))
    lines += [("warning", one.message) for one in study.findings()]
    for model, why in study.analysis.left_out.items():
        lines.append(("left out", f"{MODELS[model].heading}: {why}"))
    kinds, texts = zip(*lines, strict=True)
    return Table([Column("Kind", kinds, "unit"), Column("Text", texts, "text")])


def stacked(
    by_group: Sequence[tuple[str, Mapping[str, pd.DataFrame]]], heading: str
) -> dict[str, pd.DataFrame]:
    """The groups' tables of each kind, under one another."""
    found = {}
    for name in SHEETS:
        if parts := [(label, frames[name]) for label, frames in by_group if name in frames]:
            labels, frames = zip(*parts, strict=True)
            whole = pd.concat(frames, keys=labels).droplevel(1)
            found[name] = whole.reset_index(names=free_name(heading, whole, "group_{}"))
    return found


def as_sheets(
    frames: Mapping[str, pd.DataFrame], origin: Origin, level: float
) -> dict[str, pd.DataFrame]:
    names, known = sorted(frames, key=list(SHEETS).index), recipe(origin)
    about = [
        *(SHEETS[name] for name in names),
        ("Numbers", "They are not rounded. Shares, changes and chances are fractions: 0.05 is 5%."),
        ("Intervals", f"Columns named lower and upper hold {100 * level:g}% intervals."),
        *(("Remark on the data", remark) for remark in origin.remarks),
        ("Study file", "\n".join(known["study_file"])),
        ("SHA-256 of the data", origin.sha256),
        *known["versions"].items(),
    ]
    first = pd.DataFrame([line for line in about if line[1]], columns=["Item", "Content"])
    return {ABOUT: first} | {SHEETS[name][0]: frames[name] for name in names}
