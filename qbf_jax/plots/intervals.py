"""Intervals in rows, for whatever has no natural horizontal axis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes


def draw_intervals(ax: Axes, table: pd.DataFrame, colour: Any, shift: float = 0) -> tuple:
    """Draw `estimate`, `lower` and `upper` in rows 0, 1, ..., and return the legend's handle."""
    rows = np.arange(len(table)) + shift
    ax.hlines(rows, table["lower"], table["upper"], color=colour, lw=1.4)
    return tuple(ax.plot(table["estimate"], rows, "o", color=colour, ms=4))
