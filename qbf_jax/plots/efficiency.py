"""Efficiency scores, ranked."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qbf_jax.errors import InputError
from qbf_jax.plots import canvas
from qbf_jax.plots.files import save_figure

_MOST_NAMED = 60
_LONGEST_EVEN_AXIS = 2
_ROUNDING = 1e-6


def plot_efficiency(
    scores: pd.DataFrame, path: str | Path | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw any model's scores, best unit first and group by group. Up to 60 units are named.

    Args:
        scores: From `efficiency`, `partial_efficiency` or a fit's `scores`, or some of those rows.
            Intervals and free disposal hull (FDH) scores are drawn if it has them.
        path: Also write the figure to this PNG, PDF or SVG file.
        ax: Draw here instead of in a new figure.

    Examples:
        >>> import qbf_jax as qbf
        >>> shops = {
        ...     "shop": ["A", "B", "C", "D", "E", "F", "G"],
        ...     "staff": [2, 4, 8, 6, 4, 8, 3],
        ...     "sales": [2, 8, 10, 4.5, 6, 9, 2],
        ... }
        >>> scores = qbf.fit_dea("staff", "sales", data=shops, id="shop").scores()
        >>> figure = qbf.plot_efficiency(scores, "scores.png")
    """
    if "score" not in getattr(scores, "columns", ()):
        raise InputError("plot_efficiency takes a table of scores, such as efficiency returns.")
    group_name, groups = _groups(scores)
    values = scores["score"].to_numpy(float, na_value=np.nan)
    codes = groups.factorize(sort=True)[0]
    order = np.lexsort((-values, codes))
    order = order[np.isfinite(values[order])]
    ranked, groups, codes = scores.iloc[order], groups[order], codes[order]
    named = 0 < len(ranked) <= _MOST_NAMED
    heading, names = _row_names(ranked.index, group_name, groups) if named else ("Rank", [])
    if ax is None:
        width = 5.5 + 0.075 * np.clip(max(map(len, names), default=0), 13, 200)
        height = max(1.4 + 0.17 * len(ranked), 3) if named else 5
        ax = canvas.new_figure(path, width, height).add_subplot()
    entries = _draw_scores(ax, ranked, codes, named)
    if named:
        canvas.label_rows(ax, names)
    else:
        ax.invert_yaxis()
    if group_name is not None and not named:
        heading = f"{group_name}, best unit first"
        _name_groups(ax, groups, codes)
    side = scores.attrs.get("orientation", "")
    quantity = f"{'' if side == 'both' else side} efficiency".strip().capitalize()
    drawn = ranked.filter(["score", "upper"]).to_numpy(float, na_value=np.nan)
    if (greatest := drawn.max(initial=1, where=np.isfinite(drawn))) > _LONGEST_EVEN_AXIS:
        _compress_beyond_one(ax, greatest)
        quantity += " (logarithmic beyond 1)"
    ax.set_xlim(left=0)
    title = f"{len(ranked):,} of {len(scores):,} units have a score"
    canvas.label_axes(ax, quantity, heading, title if len(ranked) < len(scores) else "")
    if list(entries) != ["Score"]:
        canvas.legend_below(ax, entries)
    save_figure(ax.get_figure(), path)
    return ax


def _groups(scores: pd.DataFrame) -> tuple[Any, pd.Index]:
    """The name and the labels of the groups, where the table says which column holds them."""
    name = scores.attrs.get("group")
    if name is not None and name in scores.index.names:
        return name, scores.index.get_level_values(name)
    if name in scores.columns:
        return name, pd.Index(scores[name])
    return None, pd.Index(np.zeros(len(scores)))


def _row_names(index: pd.Index, group_name: Any, groups: pd.Index) -> tuple[str, list[str]]:
    columns = [index.get_level_values(level) for level in range(index.nlevels)]
    if group_name is not None and group_name not in index.names:
        columns.insert(0, groups)
    heading = ", ".join(str(column.name) for column in columns if column.name is not None)
    # As an index, dates lose their midnights.
    texts = (column.astype(str) if column.dtype.kind == "M" else column for column in columns)
    return heading, [", ".join(map(str, parts)) for parts in zip(*texts, strict=True)]


def _draw_scores(ax: Axes, ranked: pd.DataFrame, codes: np.ndarray, named: bool) -> dict[str, Any]:
    rows, size = np.arange(len(ranked)) + (not named), 4 if named else 3 if len(ranked) < 300 else 2
    width = 1.4 if named else np.clip(300 / (len(ranked) + 1), 0.15, 1)
    has_intervals = {"lower", "upper"} <= set(ranked) and ranked["lower"].notna().any()
    level = canvas.percent(ranked.attrs["level"]) + " " if "level" in ranked.attrs else ""
    title = f"Score, with {level}pointwise interval" if has_intervals else "Score"
    entries: dict[str, Any] = {}
    ax.axvline(1, color="0.3", lw=0.7)
    for code, colour in zip(np.unique(codes), cycle(canvas.COLOURS)):
        part, places = ranked[codes == code], rows[codes == code]
        marks: list = ax.plot(part["score"], places, "o", color=colour, ms=size, mew=0, zorder=3)
        if has_intervals:
            marks.append(
                ax.hlines(places, part["lower"], part["upper"], color=colour, alpha=0.4, lw=width)
            )
        entries.setdefault(title, tuple(marks))
    if "fdh" in ranked:
        (entries["FDH score"],) = ax.plot(
            ranked["fdh"], rows, "x", color="0.5", ms=size, mew=size / 5, zorder=1
        )
    if (above := (ranked["score"] > 1 + _ROUNDING).to_numpy(bool)).any():
        (entries["Beyond the frontier"],) = ax.plot(
            ranked["score"][above], rows[above], "o", mfc="none", mec=canvas.ALERT, ms=2 * size
        )
    return entries or {"Score": None}


def _name_groups(ax: Axes, groups: pd.Index, codes: np.ndarray) -> None:
    _, first, counts = np.unique(codes, return_index=True, return_counts=True)
    roomy = counts >= len(codes) / _MOST_NAMED
    names = list(map(canvas.printable, groups[first[roomy]]))
    ax.set_yticks((first + (counts + 1) / 2)[roomy], names, fontsize="small", **canvas.LITERAL)


def _compress_beyond_one(ax: Axes, greatest: float) -> None:
    """Otherwise one gross outlier would squeeze every other unit into a sliver."""
    ax.set_xscale("symlog", linthresh=1, linscale=3 * np.log10(greatest))
    ticks = [*np.linspace(0, 1, 6), *(float(f"{greatest**power:.2g}") for power in (0.5, 1))]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
