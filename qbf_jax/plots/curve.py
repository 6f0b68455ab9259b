"""A frontier of one input or output: the data, the staircase, the curve and its band."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from qbf_jax.plots import canvas
from qbf_jax.sample.sample import Sample

_MOST_VECTOR_DOTS = 5000
_DASHES = ((0, (5, 2)), (0, (5, 2, 1, 2)), (0, (1, 1.2)), "solid")
_LEAST_BAND_POINTS = 4
_ROOM_BELOW = 3


def draw_curves(
    ax: Axes,
    sample: Sample,
    points: np.ndarray,
    table: pd.DataFrame,
    band: str,
    rivals: Mapping[str, pd.DataFrame],
) -> None:
    order = np.argsort(points[:, 0])
    at = points[order, 0]
    entries: dict[str, Any] = {}
    for code, ((_, group), colour) in enumerate(zip(sample.groups(), cycle(canvas.COLOURS))):
        curve = draw_band(ax, at, table.iloc[code * len(at) + order], colour)
        if sample.group_name is None:
            entries[f"Frontier, with {band} band" if band else "Frontier"] = curve
            free = " of unmarked units" if sample.marked.any() else ""
            entries[f"FDH{free}"] = draw_staircase(ax, group.unmarked(), "0.15")
            if rivals and free:
                entries["FDH of all units"] = draw_staircase(ax, group, canvas.ALERT)
            draw_units(ax, *_positions(group), canvas.GREY)
        else:
            entries[f"{sample.group_name} = {sample.group_labels[code]}"] = curve
            draw_staircase(ax, group.unmarked(), colour)
            draw_units(ax, *_positions(group), colour)
    across, up = _positions(sample)
    entries |= circle_outliers(ax, across[sample.marked], up[sample.marked])
    canvas.log_axes_if_skewed(ax, np.append(across, at), up)
    if ax.get_yscale() != "linear":  # A band that nears zero would take up most of the decades.
        ax.set_ylim(bottom=max(ax.get_ylim()[0], up.min() / _ROOM_BELOW) if up.min() else None)
    entries |= draw_rivals(ax, at, {name: found.iloc[order] for name, found in rivals.items()})
    canvas.label_axes(ax, sample.given_names[0], sample.measured_names[0])
    title = f"Frontiers, with {band} bands" if band and sample.group_name is not None else None
    canvas.legend_below(ax, entries, title)


def draw_rivals(ax: Axes, at: np.ndarray, rivals: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    # A wild rival must not flatten the rest of the picture.
    ax.set_ylim(ax.get_ylim())
    entries = {}
    for (name, found), colour, dashes in zip(
        rivals.items(), canvas.COLOURS[1:], _DASHES, strict=False
    ):
        marker = "s" if len(at) < _LEAST_BAND_POINTS else ""
        style: dict[str, Any] = {"color": colour, "ls": dashes, "marker": marker, "ms": 3}
        (entries[name],) = ax.plot(at, found["estimate"], lw=1.4, **style)
    return entries


def _positions(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    return sample.sign * sample.given[:, 0], sample.sign * sample.measured[:, 0]


def draw_units(
    ax: Axes, across: np.ndarray, up: np.ndarray, colour: str, size: float = 3.5
) -> None:
    alpha = float(np.clip(20 / np.sqrt(len(up) or 1), 0.1, 0.7))
    rasterized = len(up) > _MOST_VECTOR_DOTS
    ax.plot(across, up, ".", color=colour, ms=size, mew=0, alpha=alpha, rasterized=rasterized)


def circle_outliers(ax: Axes, across: np.ndarray, up: np.ndarray) -> dict[str, Any]:
    if len(up) == 0:
        return {}
    return {"Outliers": ax.plot(across, up, "o", mfc="none", mec=canvas.ALERT, ms=8, mew=1.3)[0]}


def draw_band(ax: Axes, at: np.ndarray, rows: pd.DataFrame, colour: str) -> tuple:
    estimate, lower, upper = (rows[name].to_numpy() for name in ("estimate", "lower", "upper"))
    band = ax.fill_between(at, lower, upper, color=colour, alpha=0.22, lw=0)
    (line,) = ax.plot(at, estimate, color=colour, lw=1.8, zorder=3)
    # A point without neighbours would leave no trace in a line or a band.
    padded = np.pad(np.isnan(estimate), 1, constant_values=True)
    alone = (padded[:-2] & padded[2:]) | (len(at) < _LEAST_BAND_POINTS)
    ax.vlines(at[alone], lower[alone], upper[alone], color=colour, lw=1.4)
    ax.plot(at[alone], estimate[alone], "o", color=colour, ms=4, zorder=3)
    return band, line


def draw_staircase(ax: Axes, sample: Sample, colour: str, width: float = 0.7) -> Any:
    order = np.argsort(sample.given[:, 0])
    best = np.maximum.accumulate(sample.measured[order, 0])
    corners = np.diff(best, prepend=-np.inf) > 0
    corners[-1:] = True
    across, up = sample.sign * sample.given[order[corners], 0], sample.sign * best[corners]
    return ax.step(across, up, where="post", color=colour, lw=width)[0]
