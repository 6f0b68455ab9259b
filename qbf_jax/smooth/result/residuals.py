"""A model's residuals against the law that was fitted to them, and against size."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qbf_jax.plots import canvas
from qbf_jax.plots.curve import circle_outliers, draw_units
from qbf_jax.plots.files import save_figure
from qbf_jax.smooth.result.fitted_law import law_on_grid
from qbf_jax.smooth.result.group import GroupFit

_DISTANCE = "Log distance from the frontier"


def plot_residuals(fit: GroupFit, path: str | Path | None) -> Figure:
    terms, parameters = fit.posterior.terms, fit.posterior.flat_parameters()
    rows = terms.rows(fit.sample)
    read = np.flatnonzero(rows.is_read)
    sample, is_outlier = fit.sample.take(read), fit.outliers[read]
    residual = (parameters.weights.mean(axis=0) @ rows.frontier_columns - rows.height)[read]
    low, high = np.quantile(residual[~is_outlier], [0, 1])
    grid = np.linspace(min(low, 0) - 0.7, high + 0.7, 241)
    cdf = law_on_grid(fit.posterior, grid, terms.rows(sample))
    residual, grid = terms.scale * residual, terms.scale * grid

    figure = canvas.new_figure(path, 9, 3.9)
    shape, by_size = figure.subplots(1, 2)
    usual, blue = residual[~is_outlier], canvas.COLOURS[0]
    bins = int(np.clip(np.sqrt(len(usual)) * 1.3, 6, 60))
    bars = shape.hist(usual, bins, density=True, color="0.8", ec="white", lw=0.4)[2]
    middles = (grid[1:] + grid[:-1]) / 2
    low, density, high = np.quantile(np.diff(cdf) / np.diff(grid), [0.025, 0.5, 0.975], axis=0)
    entries = {
        "Units": bars,
        "Fitted distribution, with 95% band": (
            shape.fill_between(middles, low, high, color=blue, alpha=0.22, lw=0),
            *shape.plot(middles, density, color=blue),
        ),
        "Frontier": shape.axvline(0, color="0.2", lw=0.8),
    }
    canvas.label_axes(shape, _DISTANCE, "Density")

    # The size of the given columns: that of the measured columns would hold the residual itself.
    given = sample.sign * sample.given
    size, title = given[:, 0], sample.given_names[0]
    if given.shape[1] > 1:
        size = np.mean(given / np.maximum(given.mean(axis=0), 1e-300), axis=1)
        title = f"Size of the {'inputs' if sample.sign > 0 else 'outputs'} (1 is average)"
    draw_units(by_size, size, residual, "0.25")
    by_size.axhline(0, color="0.2", lw=0.8)
    entries |= circle_outliers(by_size, size[is_outlier], residual[is_outlier])
    if size.min() > 0:
        canvas.log_axis(by_size, "x", size)
        if size.max() < 3 * size.min():  # It may hold no multiple of 1, 2 or 5.
            by_size.xaxis.set_minor_formatter("{x:g}")
    canvas.label_axes(by_size, title, _DISTANCE)
    canvas.add_legend(figure, entries, loc="outside lower center", ncols=4)
    save_figure(figure, path)
    return figure
