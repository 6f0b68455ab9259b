"""The firms, with the outliers that were found, or with their known frontier."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qbf_jax.plots import canvas
from qbf_jax.plots.curve import circle_outliers, draw_band, draw_rivals, draw_staircase, draw_units
from qbf_jax.plots.files import save_figure
from qbf_jax.sample.sample import Sample


def plot_outliers(sample: Sample, flagged: np.ndarray, path: str | Path) -> None:
    """A panel for each pair of an input and an output. Flagged units are circled and named."""
    pairs = [(i, j) for j in range(len(sample.y_names)) for i in range(len(sample.x_names))]
    figure, panels = canvas.new_panels(path, len(pairs), 3.2)
    if len(pairs) == 1:
        figure.set_size_inches(7, 4.4)
    placement: dict = {"xytext": (6, 4), "textcoords": "offset points", "fontsize": "small"}
    for ax, (i, j) in zip(panels, pairs, strict=True):
        x, y = sample.x[:, i], sample.y[:, j]
        draw_units(ax, x, y, canvas.GREY)
        circle_outliers(ax, x[flagged], y[flagged])
        for name, across, up in zip(sample.index[flagged], x[flagged], y[flagged], strict=True):
            ax.annotate(canvas.printable(name), (across, up), **(placement | canvas.LITERAL))
        canvas.log_axes_if_skewed(ax, x, y)
        canvas.label_axes(ax, sample.x_names[i], sample.y_names[j])
    save_figure(figure, path)


def plot_against_truth(
    sample: Sample,
    bands: Mapping[str, pd.DataFrame],
    truth: Callable[[np.ndarray], np.ndarray],
    rivals: Mapping[str, pd.DataFrame],
    seen_by_rivals: Sample,
    path: str | Path,
) -> None:
    """For one input and one output. The tables are at the same points, which ascend.

    With any `rivals`, the free disposal hull of the firms that they saw is drawn too.
    """
    figure = canvas.new_figure(path, 10 if rivals else 7, 6)
    layout: dict[str, Any] = {"sharex": True, "sharey": "row", "height_ratios": [2.4, 1]}
    scenes, strips = figure.subplots(2, 1 + bool(rivals), squeeze=False, **layout)
    (x_name,), (y_name,) = sample.x_names, sample.y_names
    at, entries = next(iter(bands.values()))[x_name].to_numpy(), {}

    def errors(table: pd.DataFrame) -> pd.DataFrame:
        return table.filter(["estimate", "lower", "upper"]).sub(truth(at), axis=0)

    for (title, table), colour in zip(bands.items(), canvas.COLOURS[::2], strict=False):
        entries[title] = draw_band(scenes[0], at, table, colour)
        draw_band(strips[0], at, errors(table), colour)
    canvas.legend_below(strips[0], entries | _draw_scene(scenes[0], sample, truth), columns=2)
    canvas.label_axes(scenes[0], "", y_name, "The quasi-Bayesian method")
    if rivals:
        _draw_scene(scenes[1], sample, truth)
        entries = {"FDH": draw_staircase(scenes[1], seen_by_rivals, canvas.ALERT, 1.4)}
        canvas.legend_below(strips[1], entries | draw_rivals(scenes[1], at, rivals))
        draw_rivals(strips[1], at, {title: errors(table) for title, table in rivals.items()})
        canvas.label_axes(scenes[1], "", title="Its rivals, on the same firms")
    for strip in strips:
        strip.axhline(0, color="black", lw=1, zorder=4)
        canvas.label_axes(strip, x_name, "less the truth" * (strip is strips[0]))
    save_figure(figure, path)


def _draw_scene(
    ax: Axes, sample: Sample, truth: Callable[[np.ndarray], np.ndarray]
) -> dict[str, Any]:
    x, y = sample.x[:, 0], sample.y[:, 0]
    draw_units(ax, x, y, canvas.GREY)
    fine = np.linspace(x.min(), x.max(), 400)
    (line,) = ax.plot(fine, truth(fine), color="black", lw=1, zorder=4)
    return {"Truth": line} | circle_outliers(ax, x[sample.marked], y[sample.marked])
