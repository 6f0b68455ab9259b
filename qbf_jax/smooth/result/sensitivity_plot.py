"""The table of `SmoothFit.noise_sensitivity`, drawn."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from qbf_jax.errors import InputError
from qbf_jax.plots import canvas
from qbf_jax.plots.files import save_figure
from qbf_jax.scores.draws import BETTER, UNCLEAR, WORSE

_KINDS = {
    BETTER: ("Clearly better than the median", canvas.COLOURS[0]),
    UNCLEAR: ("Unclear", "0.72"),
    WORSE: ("Clearly worse", canvas.ALERT),
}
_UNRATED = {"": ("No verdict: see its status", "0.9")}
_NOISE = "Assumed noise (standard deviation, in logs)"


def plot_noise_sensitivity(table: pd.DataFrame, path: str | Path | None = None) -> Figure:
    """Draw each unit's score, and the count of each verdict, against the assumed noise.

    Args:
        table: From `SmoothFit.noise_sensitivity`, or all the rows of some of one group's units.
        path: Also write the figure to this PNG, PDF or SVG file.

    Examples:
        >>> import numpy as np
        >>> import qbf_jax as qbf
        >>> from qbf_jax.simulation.technologies import Technology
        >>> technology = Technology("Cobb-Douglas", inputs=2, law="half-normal", noise=0.03)
        >>> x, y, _ = technology.draw(np.random.default_rng(0), 60)
        >>> fit = qbf.fit_smooth(x, y, chains=2, draws=300, warmup=150)
        >>> table = fit.noise_sensitivity()
        >>> table["noise_sd"].nunique()
        8
        >>> figure = qbf.plot_noise_sensitivity(table, "noise.png")
    """
    if not {"noise_sd", "score", "verdict"} <= set(getattr(table, "columns", ())):
        raise InputError("plot_noise_sensitivity takes the table of a fit's noise_sensitivity().")
    noises, counts = np.unique(table["noise_sd"].dropna(), return_counts=True)
    if len(noises) != table.attrs.get("steps", len(noises)) or len(noises) < 2 or np.ptp(counts):
        raise InputError(
            "Each unit needs a row for every noise, and each group has noises of its own. Pass "
            "whole units, of one group."
        )
    parts = [table[table["noise_sd"] == noise] for noise in noises]
    scores, verdicts = (np.array([part[name] for part in parts]) for name in ("score", "verdict"))
    figure = canvas.new_figure(path, 9, 4.2)
    by_unit, by_verdict = figure.subplots(1, 2, sharex=True)
    _draw_units(by_unit, noises, scores, verdicts)
    canvas.label_axes(by_unit, _NOISE, "Score", "Each unit")
    kinds = (_UNRATED if np.any(verdicts == "") else {}) | _KINDS
    stacked = list(reversed(kinds))
    areas = by_verdict.stackplot(
        noises,
        [np.sum(verdicts == kind, axis=1) for kind in stacked],
        colors=[kinds[kind][1] for kind in stacked],
    )
    by_verdict.margins(0)
    by_verdict.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    canvas.label_axes(by_verdict, _NOISE, "Units", "The verdicts")
    entries = {title: area for (title, _), area in zip(kinds.values(), areas[::-1], strict=True)}
    canvas.add_legend(figure, entries, loc="outside lower center", ncols=4)
    save_figure(figure, path)
    return figure


def _draw_units(ax: Axes, noises: np.ndarray, scores: np.ndarray, verdicts: np.ndarray) -> None:
    """A line has a verdict's colour for as long as that fit is the nearest."""
    places = np.interp(np.arange(2 * len(noises) - 1) / 2, np.arange(len(noises)), noises)
    heights = (np.repeat(scores, 2, axis=0)[:-1] + np.repeat(scores, 2, axis=0)[1:]) / 2
    points = np.stack(np.broadcast_arrays(places[:, None], heights), axis=2)
    pieces = np.stack([points[:-1], points[1:]], axis=2)
    kinds = np.repeat(verdicts, 2, axis=0)[1:-1]
    for kind in (UNCLEAR, BETTER, WORSE):
        lines = list(pieces[kinds == kind])
        ax.add_collection(LineCollection(lines, colors=_KINDS[kind][1], linewidths=0.7))
    ax.autoscale_view()
