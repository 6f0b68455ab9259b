"""The sensitivity table as a picture."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from qbf_jax.errors import InputError
from qbf_jax.plots import canvas

_MOST_PANELS = 24


def plot_sensitivity(table: pd.DataFrame, path: str | Path | None = None) -> Figure:
    """Draw the result of `sensitivity`: a panel per point, with the baseline's interval shaded.

    Args:
        table: As `sensitivity` returned it.
        path: Also write the figure to this PNG, PDF or SVG file.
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
    canvas.save_figure(figure, path)
    return figure
