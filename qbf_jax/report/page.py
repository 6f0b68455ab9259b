"""The report: one HTML file that needs no network, and no script to be read."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from functools import partial
from importlib import metadata, resources
from pathlib import Path
from platform import python_version
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from qbf_jax.errors import InputError, check_level
from qbf_jax.export.files import check_destinations
from qbf_jax.export.formats import write_text
from qbf_jax.findings import announce
from qbf_jax.report import figures, statements, tables, verdicts, words
from qbf_jax.report.analysis import MODELS, Analysis, analyse
from qbf_jax.sample.scored import read_units
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.text import literal, printable
from qbf_jax.version import library_versions

MAX_ROWS = 50_000
_MOST_VALUES = 60
_SHOWN = (
    "data",
    "id",
    "period",
    "period_order",
    "context",
    "drivers",
    "outliers",
    "missing",
    "level",
    "seed",
    "title",
)


class Origin(NamedTuple):
    """Where the data came from, and how to make the page again."""

    command: str
    source: str = ""
    sha256: str = ""
    remarks: Sequence[str] = ()  # repairs of the data, and warnings about them


def write_report(
    x: Any,
    y: Any,
    orientation: str = "output",
    *,
    path: str | Path,
    data: Any = None,
    id: Any = None,
    period: Any = None,
    period_order: Any = None,
    context: Any = None,
    drivers: Any = None,
    outliers: Any = None,
    missing: str = "raise",
    level: float = 0.95,
    seed: int = 0,
    title: str | None = None,
    progress: bool | None = None,
) -> Path:
    """Score the units by every model that can serve the table, and write one HTML page.

    The smooth frontier gives the ranking. SFA, the quasi-Bayesian method and DEA stand beside it,
    and DEA gives the peers and targets. The page holds the data.

    Args:
        x: Inputs in levels: an (n,) or (n, p) array, or column names of `data`.
        y: Outputs, likewise.
        orientation: `"output"` or `"input"`, as in `efficiency`.
        path: The file to write, which is also returned.
        data: The table that holds named columns.
        id: One or more column names, or labels, that name the units.
        period: With `id`, a panel.
        period_order: The periods from the earliest, a time for each, or the name of a reading
            such as `"day-first"`. By default the labels tell.
        context: Conditions that move the frontier. The ranking is net of them.
        drivers: Variables that may explain inefficiency. The ranking is not net of them.
        outliers: Rows known to be wrong, as in `fit_smooth`. The report finds others itself.
        missing: `"drop"` leaves out rows with missing values, and the page says which.
        level: The intervals' coverage.
        seed: Seeds the chains.
        title: The page's heading.
        progress: Show progress bars. By default, only on a terminal and for long runs.
    """
    arguments = dict(locals())
    shown = {name: arguments[name] for name in _SHOWN} | {"path": Path(path).name}
    make_report(arguments, Path(path), Origin(_python_call(x, y, orientation, shown)))
    return Path(path)


def make_report(arguments: Mapping[str, Any], path: Path, origin: Origin) -> Analysis:
    """`arguments` are those of `write_report`."""
    level = arguments["level"]
    check_level(level)
    check_destinations([path], [])
    sample = read_units(arguments)[0]
    if len(sample) > MAX_ROWS:
        raise InputError(
            f"A report lists every row, and takes at most {MAX_ROWS:,}; got {len(sample):,}. "
            "Report on a part, or write the scores of one model to a table."
        )
    analysis = analyse(sample, level, SmoothOptions(**SmoothOptions.among(arguments)))
    origin = origin._replace(remarks=[*origin.remarks, *(one.message for one in sample.findings)])
    write_text(render_page(analysis, origin, arguments["title"]), path)
    announce(analysis.model_findings())
    return analysis


def _python_call(x: Any, y: Any, orientation: str, options: dict[str, Any]) -> str:
    def written(name: str, value: Any) -> str:
        """Names and numbers as they were given. Anything else goes by its argument's name."""
        value = value.item() if isinstance(value, np.generic) else value
        parts = value if isinstance(value, list | tuple) else [value]
        parts = [*value, *value.values()] if isinstance(value, dict) else parts
        is_plain = all(type(part) in (str, int, float) for part in parts)
        return literal(value) if is_plain and len(parts) <= _MOST_VALUES else name

    arguments = [written("x", x), written("y", y), repr(orientation)]
    arguments += [f"{k}={written(k, value)}" for k, value in options.items() if value is not None]
    return f"qbf_jax.write_report({', '.join(arguments)})"


def render_page(analysis: Analysis, origin: Origin, title: str | None = None) -> str:
    standing = verdicts.standing(analysis.scores, analysis.periods, analysis.set_aside)
    agreement = verdicts.compare_models(analysis)
    folder = resources.files("qbf_jax.report") / "templates"
    style, script = ((folder / name).read_text("utf-8") for name in ("page.css", "page.js"))
    versions = {"Python": python_version(), "highspy": metadata.version("highspy")}
    return (
        _environment()
        .get_template("page.html")
        .render(
            analysis=analysis,
            sample=analysis.sample,
            origin=origin,
            title=title or "Efficiency report",
            models=MODELS,
            level=f"{100 * analysis.level:g}%",
            sureness=f"{50 + 50 * analysis.level:g}%",
            suspect=f"{verdicts.SUSPECT:.0%}",
            measured=words.measured(analysis.sample),
            n_units=len(np.unique(analysis.sample.firm)),
            headline=statements.headline(analysis, standing),
            findings=statements.lead_findings(analysis, standing, agreement, len(origin.remarks)),
            checks=list(statements.checks(analysis)),
            verdict_counts=dict(
                zip(*np.unique(agreement.verdict, return_counts=True), strict=True)
            ),
            versions=library_versions() | versions,
            style=Markup(style),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            **_exhibits(analysis, standing, agreement),
        )
    )


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("qbf_jax.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # A direction override in one id could otherwise reverse the numbers beside it.
        finalize=lambda v: printable(v) if isinstance(v, str) and not isinstance(v, Markup) else v,
    )
    environment.filters.update(
        joined=words.joined, counted=words.counted, sentence=lambda text: text[0].upper() + text[1:]
    )
    return environment


def _exhibits(
    analysis: Analysis, standing: np.ndarray, agreement: verdicts.Agreement
) -> dict[str, dict[str, Any]]:
    """The tables and figures that this analysis has the material for."""
    shown = {
        "ranking": tables.ranking(analysis, standing),
        "correlations": tables.correlations(agreement),
        "side_by_side": tables.side_by_side(analysis, agreement),
        "doubtful": tables.doubtful(analysis),
        "overview": tables.overview(analysis),
        "data": tables.data(analysis),
    }
    drawn: dict[str, figures.Drawing] = {
        "ranking": ("The scores, best first", partial(figures.draw_ranking, analysis, standing))
    }
    for other in list(analysis.runs)[1:]:
        pair = f"{MODELS[other].heading} scores against those of the ranking"
        drawn[other] = pair, partial(figures.draw_pair, agreement, analysis.lead, other)
    if "dea" in analysis.runs:
        shown["peers"] = tables.peers_and_targets(analysis)
    if (fit := analysis.smooth) is not None:
        shown["parameters"] = tables.parameters(analysis.summary)
        drawn["residuals"] = "Distances from the frontier", partial(fit.plot_residuals)
        if len(analysis.sample.x_names + analysis.sample.y_names) == 2:
            draw = partial(fit.plot_frontier, level=analysis.level)
            drawn["frontier"] = "The data and the frontier", draw
    if analysis.is_panel:
        codes = range(len(analysis.sample.period_labels))
        means = np.array([verdicts.mean_score(analysis, analysis.periods == c) for c in codes]).T
        shown["periods"] = tables.periods(analysis, means)
        over_time = partial(figures.draw_over_time, analysis)
        drawn["means"] = "The average score by period", partial(over_time, means, False)
        if fit is not None:
            moved = fit.technical_change(analysis.level).to_numpy().T
            shown["changes"] = tables.overall_changes(analysis)
            drawn["progress"] = "The frontier's movement", partial(over_time, moved, True)
    return {"tables": shown, "figures": figures.inline_figures(drawn)}
