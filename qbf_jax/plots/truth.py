"""A fitted frontier against the true one, with its rivals in a panel beside it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qbf_jax.plots import canvas
from qbf_jax.plots.curve import (
    circle_outliers,
    draw_band,
    draw_rivals,
    draw_staircase,
    draw_units,
)
from qbf_jax.plots.files import save_figure
from qbf_jax.sample.sample import Sample


def plot_against_truth(
    sample: Sample,
    table: pd.DataFrame,
    truth: Callable[[np.ndarray], np.ndarray],
    rivals: Mapping[str, pd.DataFrame],
    seen_by_rivals: Sample,
    path: str | Path,
    level: float,
) -> None:
    """For one input and one output. `table` is the fit's summary, at points that ascend.

    With any `rivals`, the free disposal hull of the firms that they saw is drawn too.
    """
    figure = canvas.new_figure(path, 10 if rivals else 7, 4.6)
    panels = figure.subplots(1, 1 + bool(rivals), sharey=True, squeeze=False)[0]
    at = table[sample.x_names[0]].to_numpy()
    band = draw_band(panels[0], at, table, canvas.COLOURS[0])
    entries = {f"Frontier, with {canvas.percent(level)} pointwise band": band}
    canvas.legend_below(panels[0], entries | _draw_scene(panels[0], sample, truth))
    canvas.label_axes(panels[0], sample.x_names[0], sample.y_names[0], "The quasi-Bayesian method")
    if rivals:
        _draw_scene(panels[1], sample, truth)
        entries = {"FDH": draw_staircase(panels[1], seen_by_rivals, canvas.ALERT, 1.4)}
        canvas.legend_below(panels[1], entries | draw_rivals(panels[1], at, rivals), columns=5)
        canvas.label_axes(panels[1], sample.x_names[0], title="Its rivals, on the same firms")
    save_figure(figure, path)


def _draw_scene(
    ax: Axes, sample: Sample, truth: Callable[[np.ndarray], np.ndarray]
) -> dict[str, Any]:
    x, y = sample.x[:, 0], sample.y[:, 0]
    draw_units(ax, x, y, canvas.GREY)
    fine = np.linspace(x.min(), x.max(), 400)
    (line,) = ax.plot(fine, truth(fine), color="black", lw=1, zorder=4)
    return {"Truth": line} | circle_outliers(ax, x[sample.marked], y[sample.marked])
