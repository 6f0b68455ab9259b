"""The manual's figures."""

import numpy as np
from matplotlib.figure import Figure
from quasi_bayes_tables import BLIND, NAMES, blind_cells, results

from qbf_jax.plots.canvas import COLOURS


def draw_coverage(ax, cells, names, title):
    """A dot per cell, spread sideways so that they can be counted."""
    for place, method in enumerate(names):
        coverage = cells.loc[cells["method"] == method, "coverage"]
        sideways = place + np.linspace(-0.3, 0.3, len(coverage))
        ax.plot(
            sideways, coverage, ".", ms=4, color=COLOURS[place % len(COLOURS)], alpha=0.7, mew=0
        )
    ax.axhline(0.95, color="black", lw=0.7)
    ax.set_xticks(range(len(names)), [name.replace(" ", "\n") for name in names.values()])
    ax.set(ylim=(-0.02, 1.02), title=title)
    ax.spines[["top", "right"]].set_visible(False)


def study():
    figure, cells = Figure((10, 3.6), layout="constrained"), results("paper")
    panels = figure.subplots(1, 4, sharey=True)
    for ax, (n, own) in zip(panels, cells.groupby("n"), strict=True):
        draw_coverage(ax, own, NAMES, f"n = {n}")
        ax.tick_params(axis="x", labelsize="small")
    panels[0].set_ylabel("Coverage of the 95% interval")
    return figure


def defaults():
    figure = Figure((10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    draw_coverage(left, blind_cells("paper's"), BLIND, "The paper's designs")
    draw_coverage(right, blind_cells("harder"), BLIND, "Harder designs")
    left.set_ylabel("Coverage of the 95% interval")
    return figure
