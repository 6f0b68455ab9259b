"""The models' frontiers at common points, as a table and as a picture."""

from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.models import MODELS
from qbf_jax.plots import canvas
from qbf_jax.plots.curve import circle_outliers, draw_band, draw_units
from qbf_jax.plots.files import save_figure
from qbf_jax.report.exhibits.columns import Table, amounts
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.sample.requests import frontier_points
from qbf_jax.status import NO_NOISE, OK

_POINTS = 25
_FEW_UNITS = 500
# In the order of the models. A solid line has its band.
_DASHES = ("-", (0, (5, 2)), "-", (0, (1, 1.2)), "-", *[(0, (4, 1.5, 1, 1.5))] * 3)
_COLOURS = (*canvas.COLOURS[:3], "0.15", *canvas.COLOURS[3:5], canvas.COLOURS[6], "0.5")


class Curves(NamedTuple):
    points: np.ndarray  # (points, given columns)
    tables: dict[str, pd.DataFrame]  # for each model: estimate, lower and upper


def find_curves(analysis: Analysis) -> Curves | None:
    """In the latest period. There are none unless the score rescales exactly one column."""
    sample = analysis.sample
    if len(sample.measured_names) > 1 or sample.undesirable.names or sample.moves_both:
        return None
    shown = sample.take(np.flatnonzero(analysis.latest & ~analysis.set_aside))
    if not len(shown):
        return None
    given = shown.sign * shown.given
    points = frontier_points(shown, None) if given.shape[1] == 1 else _typical_mix(given)
    if len(points) < 2:
        return None
    return Curves(points, {model: _frontier(analysis, model, points) for model in analysis.runs})


def _typical_mix(given: np.ndarray) -> np.ndarray:
    """Units of many sizes, whose columns stand in the proportions of their medians."""
    mix = np.median(given, axis=0)
    if (mix <= 0).any() or (given < 0).any():
        return given[:0]
    sizes = _sizes(given, mix)
    return np.unique(np.geomspace(sizes[sizes > 0].min(), sizes.max(), _POINTS))[:, None] * mix


def _sizes(given: np.ndarray, mix: np.ndarray) -> np.ndarray:
    return np.mean(given / mix, axis=1)


def _restated(analysis: Analysis, curves: Curves) -> tuple[np.ndarray, np.ndarray]:
    """Each unit at its own size, and as far from the ranking's frontier as it is at its own mix."""
    sample, (start, *_), at = analysis.sample, curves.points, curves.points[:, 0]
    model = analysis.leader.model
    if model.has("residuals"):
        logs = analysis.leader.fit.residuals()
        merit = np.exp(logs.get("response", 0) - logs["distance"]).to_numpy()
    else:  # Scores that leave the noise out are no distances.
        merit = np.where(model.has_noise, np.nan, analysis.trusted_scores(analysis.lead))
    rows = analysis.latest & ~analysis.set_aside & sample.given.any(axis=1)
    across = start[0] * _sizes(sample.sign * sample.given[rows], start)
    per_unit = np.interp(np.log(across), np.log(at), curves.tables[analysis.lead]["estimate"] / at)
    return across, per_unit * merit[rows] ** sample.sign


def _frontier(analysis: Analysis, model: str, points: np.ndarray) -> pd.DataFrame:
    # If the periods are groups, the latest comes last.
    table = analysis.runs[model].fit.frontier(points, analysis.level).tail(len(points))
    found = table[["estimate", "lower", "upper"]].reset_index(drop=True)
    return found.where(table["status"].isin([OK, NO_NOISE]).reset_index(drop=True), axis=0)


def _heading(analysis: Analysis, model: str) -> str:
    qualifier = analysis.runs[model].fit.qualifier
    return MODELS[model].heading + f" ({qualifier})" * bool(qualifier)


def as_table(analysis: Analysis, curves: Curves) -> Table:
    sample = analysis.sample
    named = zip(sample.given_names, curves.points.T, strict=True)
    columns = [column for name, values in named for column in amounts(name, values)]
    for model, table in curves.tables.items():
        columns += amounts(f"{_heading(analysis, model)}: {sample.measured_names[0]}", table.T)
    return Table(columns)


def draw_curves(analysis: Analysis, curves: Curves, path: Path) -> None:
    figure = canvas.new_figure(path, 6.6, 4.6)
    ax, sample, at = figure.add_subplot(), analysis.sample, curves.points[:, 0]
    (measured,), first = sample.measured_names, sample.given_names[0]
    entries: dict[str, Any] = {}
    size = 8 if analysis.latest.sum() <= _FEW_UNITS else 3.5
    if is_mix := curves.points.shape[1] > 1:
        # Over sizes that differ a hundredfold, only a ratio shows how the frontiers differ.
        tables = {model: table.div(at, axis=0) for model, table in curves.tables.items()}
        labels = f"{first}, with the other columns in proportion", f"{measured} / {first}"
        draw_units(ax, *_restated(analysis, curves), canvas.GREY, size)
    else:
        tables, labels = curves.tables, (first, measured)
        rows = analysis.latest
        across, up = sample.sign * sample.given[rows, 0], sample.sign * sample.measured[rows, 0]
        aside = analysis.set_aside[rows]
        draw_units(ax, across, up, canvas.GREY, size)
        entries |= circle_outliers(ax, across[aside], up[aside])
        canvas.log_axes_if_skewed(ax, across, up)
    lines: dict[str, Any] = {}
    styles = list(zip(MODELS.values(), cycle(_COLOURS), cycle(_DASHES)))
    for model, colour, dashes in sorted(styles, key=lambda one: (one[2] != "-", one[0].has_noise)):
        if (table := tables.get(model.name)) is not None and table["estimate"].notna().any():
            heading = _heading(analysis, model.name)
            if dashes == "-":
                band = f"{heading}, with {canvas.percent(analysis.level)} band"
                lines[band] = draw_band(ax, at, table, colour)
            else:
                (lines[heading],) = ax.plot(at, table["estimate"], lw=1.5, color=colour, ls=dashes)
    if is_mix:
        canvas.log_axis(ax, "x", at)
    canvas.label_axes(ax, *labels)
    canvas.add_legend(figure, lines | entries, loc="outside lower center", ncols=3)
    save_figure(figure, path)
