"""The picture of a fit. Its form depends on how many columns a point has."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from qbf_jax.errors import InputError
from qbf_jax.plots import canvas
from qbf_jax.plots.contour import can_contour, draw_contours
from qbf_jax.plots.curve import draw_curves
from qbf_jax.plots.intervals import draw_intervals
from qbf_jax.result.fit import FrontierFit
from qbf_jax.result.labelling import point_names
from qbf_jax.result.rivals import RIVALS

_TITLES = {"moment": "Moment", "pickands": "Pickands", "pwm": "PWM"}


def plot_frontier(
    fit: FrontierFit,
    path: str | Path | None,
    level: float,
    monotone: bool,
    compare: bool | Sequence[str],
    ax: Axes | None,
) -> Axes:
    table = fit.monotone(level) if monotone else fit.summary(level)
    band = f"{canvas.percent(level)} {table['interval'].iloc[0]}"
    chosen = fit.rivals(RIVALS if compare is True else compare or (), level)
    rivals = {_TITLES[name]: found for name, found in chosen.items()}
    if rivals and fit.sample.group_name is not None:
        raise InputError("The rivals can be drawn for one group at a time. Fit without groups.")
    is_curve = fit.points.shape[1] == 1
    is_contour = not rivals and can_contour(fit, table["estimate"].to_numpy())
    if ax is None:
        rows = 0 if is_curve or is_contour else len(table) * (1 + len(rivals) / 4)
        ax = canvas.new_figure(path, 7, np.clip(1.2 + 0.2 * rows, 4.8, 40)).add_subplot()
    if is_curve:
        draw_curves(ax, fit, table, band, rivals)
    elif is_contour:
        draw_contours(ax, fit, table["estimate"].to_numpy())
    else:
        series = {f"Frontier, {band} interval": table, **rivals}
        entries = {
            name: draw_intervals(ax, found, canvas.COLOURS[i], (i - len(rivals) / 2) / 5)
            for i, (name, found) in enumerate(series.items())
        }
        canvas.label_rows(ax, point_names(fit.sample, fit.points, digits=4))
        canvas.label_axes(ax, fit.sample.score_names[0], ", ".join(fit.sample.condition_names))
        canvas.legend_below(ax, entries)
    canvas.save_figure(ax.get_figure(), path)
    return ax
