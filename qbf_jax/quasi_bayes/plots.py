"""Pictures of the fitted tail, xi and the sensitivity table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv

from qbf_jax.errors import InputError
from qbf_jax.plots import canvas
from qbf_jax.plots.curve import draw_band
from qbf_jax.plots.files import save_figure
from qbf_jax.quasi_bayes.result.fit import FrontierResult
from qbf_jax.quasi_bayes.result.tail_tests import LEAST_SPACINGS, examine_tails
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.quasi_bayes.tails.top import top_values
from qbf_jax.sample.peers import count_peers
from qbf_jax.sample.points import point_names
from qbf_jax.scores.table import central
from qbf_jax.status import OK, TIED_TOP

_LEVEL = 0.95
_XI_SHOWN, _RANKS_SHOWN = (-2.5, 1.5), 60
_USUAL_PANELS, _MOST_PANELS = 3, 24


def plot_tail(
    fit: FrontierResult, path: str | Path | None, rows: int | Sequence[int] | None
) -> Figure:
    sample, tails, frontier = fit.sample, fit.tails, fit.solution.quantile(central(_LEVEL))
    xi = fit.solution.xi_quantile(np.array([0.5]))[:, 0]
    chosen = _choose_rows(np.flatnonzero(np.isfinite(xi)), rows)
    figure, panels = canvas.new_panels(path, len(chosen), 3.2)
    names, given = point_names(sample, fit.points, 4), ", ".join(sample.given_names)
    for ax, row in zip(panels, chosen, strict=True):
        values = tails.values[row, : tails.k_max[row]]
        entries = _draw_tail(ax, values, tails.k0[row], frontier[row], xi[row])
        title = f"{given} at {names[row]}; xi = {xi[row]:.2f}"
        canvas.label_axes(ax, "Rank", sample.measured_names[0], title)
    canvas.add_legend(figure, entries, loc="outside lower center", ncols=min(len(panels) + 1, 4))
    save_figure(figure, path)
    return figure


def plot_xi(
    fit: FrontierResult, path: str | Path | None, rows: int | Sequence[int] | None
) -> Figure:
    sample, (low, high) = fit.sample, fit.settings["xi_bounds"]
    chosen = _choose_rows(np.flatnonzero(np.isfinite(fit.solution.mean())), rows)
    figure, panels = canvas.new_panels(path, len(chosen), 3.2)
    names, given = point_names(sample, fit.points, 4), ", ".join(sample.given_names)
    for ax, row in zip(panels, chosen, strict=True):
        tails = _at_other_ranks(fit, row)
        found = examine_tails(tails, _LEVEL, with_fit=False)
        ends = np.clip([found.xi, found.xi_lower, found.xi_upper], *_XI_SHOWN)
        table = pd.DataFrame(ends.T, columns=["estimate", "lower", "upper"])
        ax.axhline(low, color="0.3", ls=":")
        entries = {
            "xi with no prior, 95% interval": draw_band(ax, tails.k_max, table, canvas.COLOURS[0]),
            "No end point from here up": ax.axhline(0, color=canvas.ALERT, lw=1),
            "The fit's bounds": ax.axhline(high, color="0.3", ls=":"),
            "The fit's last rank": ax.axvline(fit.tails.k_max[row], color="0.3", ls="--", lw=1),
        }
        ax.set_ylim(max(ax.get_ylim()[0], _XI_SHOWN[0]), min(ax.get_ylim()[1], _XI_SHOWN[1]))
        canvas.label_axes(ax, "Last rank read", "xi", f"{given} at {names[row]}")
    canvas.add_legend(figure, entries, loc="outside lower center", ncols=min(len(panels) + 1, 4))
    save_figure(figure, path)
    return figure


def _at_other_ranks(fit: FrontierResult, row: int) -> Tails:
    """One point's tail, read down to ranks from the fewest that can be tested to half its peers."""
    tails, (code, point) = fit.tails[row], divmod(row, len(fit.points))
    group = fit.sample.alone(code) if fit.settings["preset"] else fit.sample.alone(code).unmarked()
    place = group.sign * fit.points[[point]]
    (n_peers,), least = count_peers(group.given, place), tails.k0[0] + LEAST_SPACINGS
    most = min(max(min(n_peers // 2, 4 * tails.k_max[0]), tails.k_max[0], least), n_peers)
    ranks = np.union1d(np.linspace(min(least, most), most, _RANKS_SHOWN).astype(int), tails.k_max)
    top = top_values(group, np.arange(len(group)), place, most).repeat(len(ranks), axis=0)
    tails = tails[np.zeros(len(ranks), dtype=int)]
    is_tied = top[0, tails.k0[0] - 1] == top[0, ranks - 1]
    return replace(tails, scores=top, k_max=ranks, status=np.where(is_tied, TIED_TOP, OK))


def _choose_rows(estimated: np.ndarray, rows: int | Sequence[int] | None) -> np.ndarray:
    if len(estimated) == 0:
        raise InputError("No point was estimated, so there is no fitted tail to draw.")
    if rows is None:
        places = np.linspace(0, len(estimated) - 1, _USUAL_PANELS).round().astype(int)
        return estimated[np.unique(places)]
    chosen = np.atleast_1d(rows)
    if not (0 < len(chosen) <= _MOST_PANELS and np.isin(chosen, estimated).all()):
        raise InputError(
            f"rows must be 1 to {_MOST_PANELS} positions in the summary that have an estimate, "
            f"such as {estimated[:5].tolist()}; got {rows!r}."
        )
    return chosen.astype(int)


def _draw_tail(
    ax: Axes, values: np.ndarray, k0: int, frontier: np.ndarray, xi: float
) -> dict[str, Any]:
    estimate, lower, upper = frontier
    ranks = np.arange(1, len(values) + 1)
    # Given the last value, a rank's share of the tail's mass has a beta law.
    shares = betaincinv(ranks[:-1], ranks[-1] - ranks[:-1], central(_LEVEL)[:, None])
    middle, one_end, other_end = estimate - (estimate - values[-1]) * shares**-xi
    blue, orange = canvas.COLOURS[:2]
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.tick_params(which="minor", labelbottom=False)
    return {
        "Frontier, 95% interval": (
            ax.axhspan(lower, upper, color=blue, alpha=0.18, lw=0),
            ax.axhline(estimate, color=blue),
        ),
        "Fitted tail, 95% range": (
            ax.fill_between(ranks[:-1], one_end, other_end, color=orange, alpha=0.25, lw=0),
            *ax.plot(ranks[:-1], middle, color=orange),
        ),
        "Values read": ax.plot(ranks[k0 - 1 :], values[k0 - 1 :], "k.", ms=4)[0],
        "Counted only": ax.plot(ranks[: k0 - 1], values[: k0 - 1], "ko", mfc="none", ms=4)[0],
    }


def plot_sensitivity(table: pd.DataFrame, path: str | Path | None = None) -> Figure:
    """Draw the result of `sensitivity`: a panel per point, with the baseline's interval shaded.

    Args:
        table: As `sensitivity` returned it.
        path: Also write the figure to this PNG, PDF or SVG file.

    Examples:
        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> table = qbf.sensitivity(x, y, at=[3, 4, 5])
        >>> figure = qbf.plot_sensitivity(table, "sensitivity.png")
    """
    if "variant" not in getattr(table, "columns", ()):
        raise InputError("plot_sensitivity takes the table that sensitivity returns.")
    labels = list(table.columns[: list(table.columns).index("setting")])
    points = table.groupby(labels, sort=False)
    if not 0 < len(points) <= _MOST_PANELS:
        raise InputError(f"The plot takes 1 to {_MOST_PANELS} points; got {len(points)}. Set at.")
    colours = dict(zip(table["setting"].unique(), ("black", *canvas.COLOURS), strict=False))
    figure, panels = canvas.new_panels(path, len(points), 3.3)
    for ax, (point, rows) in zip(panels, points, strict=True):
        rows = rows.drop_duplicates("variant")
        ax.axvspan(rows["lower"].iloc[0], rows["upper"].iloc[0], color="0.92", lw=0)
        for setting, colour in colours.items():
            canvas.draw_intervals(ax, rows.where(rows["setting"] == setting), colour)
        canvas.label_rows(ax, rows["variant"])
        ax.tick_params(labelleft=ax.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        shown = (f"{value:.4g}" if isinstance(value, float) else value for value in point)
        title = ", ".join(f"{name} = {value}" for name, value in zip(labels, shown, strict=True))
        canvas.label_axes(ax, f"Frontier of {table.attrs.get('quantity', 'y')}", title=title)
    save_figure(figure, path)
    return figure
