"""A frontier of two inputs or outputs, as contours."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from qbf_jax.plots import canvas
from qbf_jax.plots.curve import circle_outliers, draw_units
from qbf_jax.sample.sample import Sample

_LEAST_POINTS = 6
_WIDE_RANGE = 10


def can_contour(points: np.ndarray, estimate: np.ndarray) -> bool:
    """Whether every group has varying estimates at points that span the plane."""
    if points.shape[1] != 2:
        return False
    for values in estimate.reshape(-1, len(points)):
        known = np.unique(points[np.isfinite(values)], axis=0)
        if len(known) < _LEAST_POINTS or np.nanmin(values) == np.nanmax(values):
            return False
        if np.linalg.matrix_rank(_unit_square(known), tol=1e-6) < 2:
            return False
    return True


def _unit_square(points: np.ndarray) -> np.ndarray:
    return (points - points.mean(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300)


def _levels(least: float, most: float) -> np.ndarray:
    if least > 0 and most > _WIDE_RANGE * least:
        return np.unique([float(f"{v:.2g}") for v in np.geomspace(0.9 * least, 1.1 * most, 9)])
    return np.asarray(MaxNLocator(10).tick_values(least, most))


def draw_contours(ax: Axes, sample: Sample, points: np.ndarray, estimate: np.ndarray) -> None:
    entries = {}
    across, up = (sample.sign * sample.given).T
    canvas.log_axes_if_skewed(ax, np.append(across, points[:, 0]), np.append(up, points[:, 1]))
    quantity = f"Frontier of {sample.measured_names[0]}"
    levels = _levels(np.nanmin(estimate), np.nanmax(estimate))
    by_group = estimate.reshape(-1, len(points))
    for label, values, colour in zip(sample.group_labels, by_group, cycle(canvas.COLOURS)):
        known = np.isfinite(values)
        # Triangles are chosen on equal scales, whatever the columns' units.
        triangles = Triangulation(*_unit_square(points[known]).T).triangles
        mesh = Triangulation(points[known, 0], points[known, 1], triangles)
        if sample.group_name is None:
            steps = BoundaryNorm(levels, 256)
            filled = ax.tricontourf(
                mesh, values[known], levels, cmap="Blues", norm=steps, alpha=0.7
            )
            bar = ax.figure.colorbar(filled, ax=ax)
            bar.set_label(canvas.printable(quantity), **canvas.LITERAL)
        lines = ax.tricontour(mesh, values[known], levels, colors=colour, linewidths=0.9)
        ax.clabel(lines, fmt="%g", fontsize="x-small", colors="black")
        if sample.group_name is not None:
            entries[f"{sample.group_name} = {label}"] = ax.plot([], [], color=colour)[0]
    draw_units(ax, across, up, "0.35")
    entries |= circle_outliers(ax, across[sample.marked], up[sample.marked])
    title = "" if sample.group_name is None else quantity
    canvas.label_axes(ax, sample.given_names[0], sample.given_names[1], title)
    if entries:
        canvas.legend_below(ax, entries)
