"""Five public panels, which QBF_DATA_DIR holds. The study and the benchmark both read them."""

import os
from pathlib import Path

import pandas as pd

# The inputs, the outputs, the orientation, the id and the period.
PANELS = {
    "norway_panel": ("totex", "customers hv_km substations", "input", "id", "year"),
    "utility": ("k labor fuel", "y", "output", "firm", "year"),
    "ricephil": ("AREA LABOR NPK OTHER", "PROD", "output", "FMERCODE", "YEARDUM"),
    "ricefarms": ("size seed totlabor", "goutput", "output", "id", "season"),
    "worldprod": ("k l", "y", "output", "country", "yr"),
}


def read_table(name):
    return pd.read_csv(Path(os.environ["QBF_DATA_DIR"]) / f"{name}.csv")


def read_panel(name):
    """As the arguments of a fit."""
    table, (inputs, outputs, orientation, firm, period) = read_table(name), PANELS[name]
    if period not in table:  # Each farm's rows stand in the order of their seasons.
        table[period] = table.groupby(firm).cumcount() + 1
    columns = {"x": inputs.split(), "y": outputs.split(), "orientation": orientation}
    return columns | {"data": table, "id": firm, "period": period}
