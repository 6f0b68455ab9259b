"""A frontier of several columns, as bands along each while the others are held."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qbf_jax.errors import InputError
from qbf_jax.plots import canvas
from qbf_jax.plots.curve import draw_band
from qbf_jax.plots.files import save_figure
from qbf_jax.sample.sample import Sample

_LEAST_POINTS, _MOST_SLICES = 3, 3


def plot_slices(
    sample: Sample, points: np.ndarray, table: pd.DataFrame, path: str | Path | None, level: float
) -> Axes:
    """Returns the first panel. There is one for each column along which the points have a slice."""
    names, known = sample.given_names, table["estimate"].notna().to_numpy()
    found = {j: along for j in range(len(names)) if (along := _slices(points, known, j))}
    if len(names) < 2 or not found:
        raise InputError(
            f"A slice needs {_LEAST_POINTS} estimated points that differ in only one of several "
            "columns. Fit with at='slices', or draw without slices."
        )
    figure, panels = canvas.new_panels(path, len(found), 4.2)
    for ax, (column, slices) in zip(panels, found.items(), strict=True):
        entries = {}
        for rows, colour in zip(slices, canvas.COLOURS, strict=False):
            held = [f"{name} {points[rows[0], j]:.4g}" for j, name in enumerate(names)]
            label = ", ".join(held[:column] + held[column + 1 :])
            entries[label] = draw_band(ax, points[rows, column], table.iloc[rows], colour)
        canvas.label_axes(ax, names[column], sample.measured_names[0] * (ax is panels[0]))
        canvas.legend_below(ax, entries, columns=1)
        ax.sharey(panels[0])
    kind = table["interval"].iloc[0]
    title = f"Slices of the frontier, with {canvas.percent(level)} {kind} bands"
    figure.suptitle(title, fontsize="medium")
    save_figure(figure, path)
    return panels[0]


def _slices(points: np.ndarray, known: np.ndarray, column: int) -> list[np.ndarray]:
    """The rows of a few slices, from the lowest to the highest, each in order along `column`."""
    codes = np.unique(np.delete(points, column, axis=1), axis=0, return_inverse=True)[1].ravel()
    long_enough = np.flatnonzero(np.bincount(codes, known) >= _LEAST_POINTS)
    chosen = np.linspace(0, len(long_enough) - 1, min(len(long_enough), _MOST_SLICES)).round()
    order = np.argsort(points[:, column], kind="stable")
    return [order[codes[order] == long_enough[int(place)]] for place in chosen]
