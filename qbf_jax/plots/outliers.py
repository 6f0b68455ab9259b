"""The units that a search has flagged, among all the others."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from qbf_jax.plots import canvas
from qbf_jax.plots.curve import circle_outliers, draw_units
from qbf_jax.sample.sample import Sample


def plot_outliers(sample: Sample, flagged: np.ndarray, path: str | Path) -> None:
    """A panel for each pair of an input and an output. Flagged units are circled and named."""
    pairs = [(i, j) for j in range(len(sample.y_names)) for i in range(len(sample.x_names))]
    figure, panels = canvas.new_panels(path, len(pairs), 3.2)
    if len(pairs) == 1:
        figure.set_size_inches(7, 4.4)
    for ax, (i, j) in zip(panels, pairs, strict=True):
        _draw_pair(ax, sample.x[:, i], sample.y[:, j], flagged, list(sample.index[flagged]))
        canvas.label_axes(ax, sample.x_names[i], sample.y_names[j])
    canvas.save_figure(figure, path)


def _draw_pair(ax: Axes, x: np.ndarray, y: np.ndarray, flagged: np.ndarray, names: list) -> None:
    draw_units(ax, x, y, canvas.GREY)
    circle_outliers(ax, x[flagged], y[flagged])
    for name, across, up in zip(names, x[flagged], y[flagged], strict=True):
        placement: dict = {"xytext": (6, 4), "textcoords": "offset points", "fontsize": "small"}
        ax.annotate(canvas.printable(name), (across, up), **(placement | canvas.LITERAL))
    canvas.log_axes_if_skewed(ax, x, y)
