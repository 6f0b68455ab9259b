"""What all plots share: the figure, the style, literal text and intervals."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from qbf_jax.export.formats import check_plot_path
from qbf_jax.text import CONTROLS

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000", "#999933")
ALERT, GREY = "#D55E00", "#777777"
# For any text that holds a user's words, so that `$ cost $` is not typeset as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_SKEWED = 12  # the greatest value over the median


def new_figure(path: str | Path | None, width: float, height: float) -> Figure:
    """A figure bound for a file stays out of pyplot, so it needs no screen and is not kept."""
    check_plot_path(path)
    if path is not None:
        return Figure((width, height), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def new_panels(path: str | Path | None, count: int, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = new_figure(path, 1.2 + 3.1 * columns, 0.4 + height * rows)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def printable(text: object) -> str:
    """Control characters have no glyph, and would make an SVG file invalid."""
    return CONTROLS.sub(" ", str(text))


def label_axes(ax: Axes, horizontal: str, vertical: str = "", title: str = "") -> None:
    ax.set_xlabel(printable(horizontal), **LITERAL)
    ax.set_ylabel(printable(vertical), **LITERAL)
    ax.set_title(printable(title), loc="left", fontsize="medium", **LITERAL)
    ax.spines[:].set_color("0.45")
    ax.spines[["top", "right"]].set_visible(False)


def label_rows(ax: Axes, labels: Iterable[object]) -> None:
    """Name the rows 0, 1, ... from the top down."""
    names = list(map(printable, labels))
    ax.set_yticks(range(len(names)), names, fontsize="small", **LITERAL)
    ax.set_ylim(len(names) - 0.5, -0.5)


def add_legend(owner: Axes | Figure, entries: dict[str, Any], **options: Any) -> None:
    # Matplotlib would drop a label that starts with an underscore, so the texts are set after.
    handles: list[Artist] = list(entries.values())
    legend = owner.legend(handles, ["."] * len(entries), fontsize="small", frameon=False, **options)
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set(text=printable(label), **LITERAL)


def legend_below(
    ax: Axes, entries: dict[str, Any], title: str | None = None, columns: int = 3
) -> None:
    """Outside the axes, where it can hide no data."""
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.5}
    add_legend(ax, entries, ncols=columns, title=title, title_fontsize="small", **place)


def log_axes_if_skewed(ax: Axes, across: np.ndarray, up: np.ndarray) -> None:
    """Both or neither: with one alone, a straight frontier would look like a wall.

    An axis with zeros is linear up to its least positive value. Negative values rule logs out.
    """
    sizes = [values[values > 0] for values in (across, up)]
    if min(across.min(), up.min()) < 0 or not all(map(len, sizes)):
        return
    if all(positive.max() <= _SKEWED * np.median(positive) for positive in sizes):
        return
    log_axis(ax, "x", across)
    log_axis(ax, "y", up)


def log_axis(ax: Axes, name: str, values: np.ndarray) -> None:
    axis, set_scale = getattr(ax, f"{name}axis"), getattr(ax, f"set_{name}scale")
    positive = values[values > 0]
    if len(positive) == len(values):
        set_scale("log")
        # Under two decades, the powers of ten alone could leave an axis with no number.
        is_short = positive.max() < 100 * positive.min()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_short else (1,)))
    else:
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())), linscale=0.5)
    axis.set_major_formatter(lambda value, _: f"{value:,.7g}")
    axis.set_minor_formatter(NullFormatter())
    ax.autoscale_view()


def draw_intervals(ax: Axes, table: pd.DataFrame, colour: Any, shift: float = 0) -> tuple:
    """Draw `estimate`, `lower` and `upper` in rows 0, 1, ..., and return the legend's handle."""
    rows = np.arange(len(table)) + shift
    ax.hlines(rows, table["lower"], table["upper"], color=colour, lw=1.4)
    return tuple(ax.plot(table["estimate"], rows, "o", color=colour, ms=4))


def percent(level: float) -> str:
    return f"{100 * level:g}%"
