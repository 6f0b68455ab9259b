"""The picture of a frontier. Its form depends on how many columns a point has."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qbf_jax.plots import canvas
from qbf_jax.plots.contour import can_contour, draw_contours
from qbf_jax.plots.curve import draw_curves
from qbf_jax.plots.files import save_figure
from qbf_jax.sample.points import point_names
from qbf_jax.sample.sample import Sample


def plot_frontier(
    sample: Sample,
    points: np.ndarray,
    table: pd.DataFrame,
    path: str | Path | None = None,
    *,
    level: float,
    rivals: Mapping[str, pd.DataFrame] | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw a curve with its band, contours, or a row of intervals for each point.

    `points` holds the given values in the user's units, a row each. `table` has `estimate`,
    `lower` and `upper` for each group in turn at each point, and may name its kind of `interval`.
    `rivals` are tables like it, by their titles.
    """
    kind = table["interval"].iloc[0] if "interval" in table else "pointwise"
    band, rivals = kind and f"{canvas.percent(level)} {kind}", rivals or {}
    is_curve = points.shape[1] == 1
    is_contour = not rivals and can_contour(points, table["estimate"].to_numpy())
    if ax is None:
        rows = 0 if is_curve or is_contour else len(table) * (1 + len(rivals) / 4)
        ax = canvas.new_figure(path, 7, np.clip(1.2 + 0.2 * rows, 4.8, 40)).add_subplot()
    if is_curve:
        draw_curves(ax, sample, points, table, band, rivals)
    elif is_contour:
        draw_contours(ax, sample, points, table["estimate"].to_numpy())
    else:
        series = {f"Frontier, {band} interval" if band else "Frontier": table, **rivals}
        entries = {
            name: canvas.draw_intervals(ax, found, canvas.COLOURS[i], (i - len(rivals) / 2) / 5)
            for i, (name, found) in enumerate(series.items())
        }
        canvas.label_rows(ax, point_names(sample, points, digits=4))
        canvas.label_axes(ax, sample.measured_names[0], ", ".join(sample.given_names))
        canvas.legend_below(ax, entries)
    if title:
        lines = f"{title}\n{ax.get_title('left')}".strip()
        ax.set_title(lines, loc="left", fontsize="medium", **canvas.LITERAL)
    save_figure(ax.get_figure(), path)
    return ax
