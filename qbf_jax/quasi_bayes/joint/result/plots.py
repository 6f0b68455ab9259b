"""The best firms against the fitted tail."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qbf_jax.plots import canvas
from qbf_jax.plots.curve import circle_outliers
from qbf_jax.plots.files import save_figure
from qbf_jax.quasi_bayes.joint.result.group import GroupFit
from qbf_jax.quasi_bayes.joint.result.inference_data import simulate_excess, tail_of_the_best
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.table import central

_MOST_RANKS = 400


def plot_tails(
    sample: Sample, parts: Sequence[GroupFit | None], seed: int, path: str | Path | None
) -> Figure:
    """A panel for each group."""
    fitted = [(code, part) for code, part in enumerate(parts) if part is not None]
    figure, panels = canvas.new_panels(path, len(fitted), 3.4)
    if len(fitted) == 1:
        figure.set_size_inches(7, 4.4)
    entries: dict[str, Any] = {}
    for ax, (code, part) in zip(panels, fitted, strict=True):
        entries |= _draw_tail(ax, part, seed)
        edge = "an edge" if part.posterior.has_edge else "no edge"
        title = f"{sample.group_prefix(code)}The data show {edge}"
        canvas.label_axes(ax, "Rank", "Lead over the threshold, in logs", title)
    canvas.add_legend(figure, entries, loc="outside lower center", ncols=4)
    save_figure(figure, path)
    return figure


def _draw_tail(ax: Axes, fit: GroupFit, seed: int) -> dict[str, Any]:
    (excess, tail), spread = tail_of_the_best(fit), fit.posterior.spread
    ranks = np.unique(np.geomspace(1, len(excess), _MOST_RANKS).round().astype(int))
    order = np.argsort(-excess)[ranks - 1]
    simulated = -np.sort(-simulate_excess(tail, seed), axis=1)[:, ranks - 1]
    middle, lower, upper = spread * np.quantile(simulated, central(0.95), axis=0)
    leads, is_outlier = spread * excess[order], fit.outliers[fit.posterior.rows[order]]
    canvas.log_axis(ax, "x", ranks)
    return {
        "Fitted tail, 95% range": (
            ax.fill_between(ranks, lower, upper, color=canvas.COLOURS[1], alpha=0.25, lw=0),
            *ax.plot(ranks, middle, color=canvas.COLOURS[1]),
        ),
        "The best firms": ax.plot(ranks, leads, "k.", ms=4)[0],
        **circle_outliers(ax, ranks[is_outlier], leads[is_outlier]),
    }
