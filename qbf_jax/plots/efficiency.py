"""Efficiency scores, ranked, with their intervals."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qbf_jax.errors import InputError
from qbf_jax.plots import canvas

_MOST_NAMED = 60
_LONGEST_EVEN_AXIS = 2


def plot_efficiency(
    scores: pd.DataFrame, path: str | Path | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the result of `efficiency`, best unit first. Up to 60 units are named.

    Args:
        scores: As `efficiency` returned it, or some of its rows.
        path: Also write the figure to this PNG, PDF or SVG file.
        ax: Draw here instead of in a new figure.
    """
    if not {"score", "lower", "upper", "fdh"} <= set(getattr(scores, "columns", ())):
        raise InputError("plot_efficiency takes the table that efficiency returns.")
    ranked = scores[np.isfinite(scores["score"])].sort_values("score", ascending=False)
    named = 0 < len(ranked) <= _MOST_NAMED
    if ax is None:
        height = max(1.4 + 0.17 * len(ranked), 3) if named else 5
        ax = canvas.new_figure(path, 6.5, height).add_subplot()
    rows = np.arange(len(ranked)) + (not named)
    size, blue, above = 4 if named else 2, canvas.COLOURS[0], (ranked["score"] > 1).to_numpy()
    width = 1.4 if named else np.clip(300 / (len(ranked) + 1), 0.15, 1)
    ax.axvline(1, color="0.3", lw=0.7)
    level = canvas.percent(scores.attrs["level"]) + " " if "level" in scores.attrs else ""
    entries = {
        f"Score, with {level}pointwise interval": (
            ax.hlines(rows, ranked["lower"], ranked["upper"], color=blue, alpha=0.4, lw=width),
            *ax.plot(ranked["score"], rows, "o", color=blue, ms=size, mew=0, zorder=3),
        ),
        "FDH score": ax.plot(
            ranked["fdh"], rows, "x", color="0.5", ms=size, mew=size / 5, zorder=1
        )[0],
    }
    if above.any():
        (entries["Beyond the frontier"],) = ax.plot(
            ranked["score"][above], rows[above], "o", mfc="none", mec=canvas.ALERT, ms=8
        )
    if named:
        canvas.label_rows(ax, ranked.index)
    else:
        ax.invert_yaxis()
    quantity = f"{scores.attrs.get('orientation', '')} efficiency".strip().capitalize()
    if (greatest := ranked["upper"].max()) > _LONGEST_EVEN_AXIS:
        _compress_beyond_one(ax, greatest)
        quantity += " (logarithmic beyond 1)"
    ax.set_xlim(left=0)
    title = f"{len(ranked):,} of {len(scores):,} units have a score"
    vertical = str(scores.index.name or "") if named else "Rank"
    canvas.label_axes(ax, quantity, vertical, title if len(ranked) < len(scores) else "")
    canvas.legend_below(ax, entries)
    canvas.save_figure(ax.get_figure(), path)
    return ax


def _compress_beyond_one(ax: Axes, greatest: float) -> None:
    """Otherwise one gross outlier would squeeze every other unit into a sliver."""
    ax.set_xscale("symlog", linthresh=1, linscale=3 * np.log10(greatest))
    ticks = [*np.linspace(0, 1, 6), *(float(f"{greatest**power:.2g}") for power in (0.5, 1))]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
