"""What the smooth model can say of real tables, which it reads from QBF_DATA_DIR."""

import os
from pathlib import Path

import pandas as pd
from common import parse_arguments, run_cells

import qbf_jax as qbf
from qbf_jax.smooth.scoring import lead_over_median

NETWORK = "totex", "customers hv_km substations", "input"
CONDITIONS = ["coast_wind", "incline", "forest", "snow", "frost"]
# The inputs, the outputs and the orientation; then a panel's id and period.
TABLES = {
    "finnish": ("TOTEX", "Energy Length Customers", "input"),
    "green": ("COST", "OUTPUT", "input"),
    "hospitals": ("labor capital", "inpatients outpatients", "output"),
    "labour": ("capital labour", "output", "output"),
    "milk": ("energy vet cows", "milk", "output"),
    "norway": NETWORK,
    "norway_regional": ("totex", "lines cables sea_cables stations", "input"),
    "post": ("xinput", "yprod", "output"),
    "ricefarms": ("size seed urea phosphate totlabor", "goutput", "output"),
    "schools": ("x1 x2 x3 x4 x5", "y1 y2 y3", "output"),
    "sweden": ("OPEXp CAPEX", "CU MW NS MWhl MWhh", "input"),
    "emissions": ("HRSN CPNK", "VALK", "output", "Country", "Year"),
    "norway_panel": (*NETWORK, "id", "year"),
    "ricephil": ("AREA LABOR NPK OTHER", "PROD", "output", "FMERCODE", "YEARDUM"),
    "utility": ("k labor fuel", "y", "output", "firm", "year"),
}


def measure(_, name):
    inputs, outputs, orientation, *panel = TABLES[name]
    table = pd.read_csv(Path(os.environ["QBF_DATA_DIR"]) / f"{name}.csv")
    columns = inputs.split(), outputs.split(), orientation
    roles = {"data": table, "progress": False} | dict(zip(("id", "period"), panel, strict=False))
    fit = qbf.fit_smooth(*columns, **roles)
    scores = fit.scores()
    found = {
        "table": name,
        "rows": len(table),
        "converged": not any(one.kind == "not_converged" for one in fit.findings),
        "thinning": fit.posterior.thinning,
        "width": (scores["upper"] - scores["lower"]).median(),
        "clear_by_score": (lead_over_median(scores, fit.sample.period_codes) > 0)
        .any(axis=0)
        .mean(),
        "clear_by_relative": fit.relative()["verdict"].isin(["better", "worse"]).mean(),
    }
    if name == "norway_panel":
        net = qbf.fit_smooth(*columns, **roles, context=CONDITIONS).scores()["score"]
        found["moved"] = 1 - net.between(scores["lower"], scores["upper"]).mean()
    return found


if __name__ == "__main__":
    run_cells(measure, [(name,) for name in TABLES], parse_arguments(__doc__), "smooth_real")
