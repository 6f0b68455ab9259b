"""The page's figures, as SVG that sits inside the HTML and whose words stay text."""

import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qbf_jax.models import MODELS
from qbf_jax.phrases import change
from qbf_jax.plots import canvas
from qbf_jax.plots.files import save_figure, under_settings
from qbf_jax.report.study import verdicts
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.conduct import Study
from qbf_jax.report.study.verdicts import Agreement
from qbf_jax.report.words import benchmark
from qbf_jax.scores.draws import BETTER, UNCLEAR, WORSE
from qbf_jax.scores.study import NOISE
from qbf_jax.scores.table import with_interval

_BLUE, _GREY = canvas.COLOURS[0], "#8a929b"
_SIDES = {
    BETTER: ("Clearly better", _BLUE, "^"),
    UNCLEAR: ("Unclear", _GREY, "o"),
    WORSE: ("Clearly worse", canvas.ALERT, "v"),
    verdicts.UNRATED: ("Not rated", "0.3", "s"),
}
_MOST_VECTOR_MARKS = 400
_MOST_PERIOD_TICKS = 6
_NOT_OF_STYLE = ("backend", "interactive", "toolbar", "keymap", "savefig.directory")
_REFERENCE = re.compile(r"(?:^#|(?<=url\()#)([^)]+)")

Drawing = tuple[str, Callable[[Path], Any]]  # a description, and what writes it to a path


def inline_figures(drawings: Mapping[str, Drawing]) -> dict[str, Markup]:
    """In Matplotlib's usual style, whatever the caller's is."""
    settings = matplotlib.rcParamsDefault
    usual = {key: settings[key] for key in settings if not key.startswith(_NOT_OF_STYLE)}
    return under_settings(
        usual, lambda: {name: _inline_svg(f"fig-{name}", *one) for name, one in drawings.items()}
    )


def _inline_svg(name: str, description: str, draw: Callable[[Path], Any]) -> Markup:
    """What `draw` writes to a path, made safe to stand beside other figures in one page."""
    with tempfile.TemporaryDirectory() as folder:
        draw(path := Path(folder) / "figure.svg")
        root = ElementTree.parse(path).getroot()
    # Matplotlib's ids are random, and may repeat in another figure.
    named = root.iterfind(".//*[@id]")
    ids = {element.attrib["id"]: f"{name}-{count}" for count, element in enumerate(named)}
    for element in list(root.iter()):
        element.tag = _local(element.tag)
        element.attrib = {_local(key): _renamed(key, value, ids) for key, value in element.items()}
        element[:] = [child for child in element if _local(child.tag) not in ("metadata", "style")]
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img"}
    root.set("aria-label", canvas.printable(description))
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _renamed(key: str, value: str, ids: Mapping[str, str]) -> str:
    """An attribute's value, with the new form of any id that it gives or refers to."""
    if key == "id":
        return ids[value]
    return _REFERENCE.sub(lambda found: f"#{ids.get(found[1], found[1])}", value)


def _new_axes(path: Path, width: float, height: float) -> tuple[Figure, Axes]:
    figure = canvas.new_figure(path, width, height)
    return figure, figure.add_subplot()


def draw_ranking(study: Study, path: Path) -> None:
    """Whatever the study's verdicts rest on."""
    analysis, table, standing = study.analysis, study.analysis.scores, study.main.standing
    quantity = "Score (1 is efficient)"
    if study.question.basis == verdicts.RELATIVE:
        table, standing = analysis.relative(analysis.lead, study.quantile), study.main.verdict
        quantity = f"Against {benchmark(study.quantile)}"
    values = with_interval(table).T
    rows = np.flatnonzero(analysis.latest & ~analysis.set_aside & np.isfinite(values[:, 0]))
    rows = rows[np.argsort(-values[rows, 0], kind="stable")]
    figure, ax = _new_axes(path, 4.9, 3.9)
    many, entries = len(rows) > _MOST_VECTOR_MARKS, {}
    width, size = np.clip(170 / (len(rows) + 1), 0.15, 3), np.clip(300 / (len(rows) + 1), 2, 6)
    for verdict, (label, colour, marker) in _SIDES.items():
        if len(places := np.flatnonzero(standing[rows] == verdict)):
            score, lower, upper = values[rows[places]].T
            ax.vlines(places + 1, lower, upper, colour, lw=width, alpha=0.4, rasterized=many)
            ax.plot(places + 1, score, marker, color=colour, ms=size, mew=0, rasterized=many)
            (entries[label],) = ax.plot([], [], marker, color=colour, mew=0)
    ax.axhline(1, color="0.3", lw=0.7)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    canvas.label_axes(ax, "Units, best first", quantity)
    if study.question.basis != verdicts.FACE_VALUE and entries:
        spacing = {"handletextpad": 0.1, "columnspacing": 1}
        canvas.add_legend(figure, entries, loc="outside upper center", ncols=3, **spacing)
    save_figure(figure, path)


def draw_noise(study: Study, path: Path) -> None:
    """Each unit's score, and the average with its interval, against the assumed noise."""
    fits = [(one.task.options.noise_sd, own) for one, own, _ in study.refits_of(NOISE) if own]
    noises, rows = [noise for noise, _ in fits], study.analysis.latest
    scores = np.array([own.scores[0, rows] for _, own in fits])
    means = np.transpose([own.mean for _, own in fits])
    figure, ax = _new_axes(path, 4.9, 3.6)
    many = scores.shape[1] > _MOST_VECTOR_MARKS
    ax.plot(noises, scores, color=_GREY, lw=0.5, alpha=0.1 if many else 0.5, rasterized=many)
    (key,) = ax.plot([], [], color=_GREY, lw=0.8)  # One of many lines is too faint for the legend.
    band = ax.fill_between(noises, *means[1:], color=_BLUE, alpha=0.25, lw=0, zorder=3)
    (line,) = ax.plot(noises, means[0], "o-", color=_BLUE, ms=4, zorder=4)
    ax.xaxis.set_major_formatter(lambda noise, _: f"{100 * noise:g}%")
    canvas.label_axes(ax, "Assumed noise", "Score")
    entries = {"The average, with its interval": (band, line), "Each unit": key}
    canvas.add_legend(figure, entries, loc="outside upper center", ncols=2)
    save_figure(figure, path)


def draw_pair(agreement: Agreement, lead: str, other: str, path: Path) -> None:
    figure, ax = _new_axes(path, 3.3, 3.2)
    both = agreement.scores[[lead, other]].to_numpy()
    disputed, many = agreement.verdict == verdicts.DISPUTED, len(both) > _MOST_VECTOR_MARKS
    style: dict[str, Any] = {"ms": 2.5 if many else 4.5, "rasterized": many}
    ax.plot(*both[~disputed].T, "o", color=_BLUE, alpha=0.3 if many else 0.55, mew=0, **style)
    ax.plot(*both[disputed].T, "x", color=canvas.ALERT, mew=0.6 if many else 1.3, **style)
    ax.axline((1, 1), slope=1, color="0.3", lw=0.7)
    limits = (min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1]))
    ax.set(xlim=limits, ylim=limits)
    ax.locator_params(nbins=5)
    canvas.label_axes(ax, *(f"{MODELS[model].heading} score" for model in (lead, other)))
    save_figure(figure, path)


def draw_over_time(analysis: Analysis, values: np.ndarray, is_ratio: bool, path: Path) -> None:
    """`values` has three rows: an estimate for each period, and the ends of its interval."""
    figure, ax = _new_axes(path, 4.7, 3)
    names, times = analysis.names, np.array(analysis.sample.period_times)
    ax.fill_between(times, *values[1:], color=_BLUE, alpha=0.2, lw=0)
    ax.plot(times, values[0], "o-", color=_BLUE, ms=4)
    ax.axhline(1, color="0.3", lw=0.7)
    longest = max(map(len, names.periods))
    step = -(-len(times) // np.clip(36 // longest, 2, _MOST_PERIOD_TICKS))
    labels = list(map(canvas.printable, names.periods[::step]))
    ax.set_xticks(times[::step], labels, **canvas.LITERAL)
    if is_ratio:
        decimals = int(np.nanmax(np.abs(values - 1)) < 0.2)
        ax.yaxis.set_major_formatter(lambda ratio, _: change(ratio, decimals))
    quantity = "The frontier's productivity" if is_ratio else "Average score"
    canvas.label_axes(ax, str(names.period_heading), quantity)
    save_figure(figure, path)
