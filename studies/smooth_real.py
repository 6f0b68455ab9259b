"""What the smooth model can say of real tables, which it reads from QBF_DATA_DIR."""

import numpy as np
from common import parse_arguments, run_cells
from real_panels import PANELS, read_panel, read_table

import qbf_jax as qbf
from qbf_jax.scores.units import lead_over_median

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
    **{name: PANELS[name] for name in ("norway_panel", "ricephil", "utility", "worldprod")},
}


def measure(_, name):
    table, (inputs, outputs, orientation, *panel) = read_table(name), TABLES[name]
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


def against_means(_, name):
    """Returns to scale, and how far the verdicts go with size, in three fits of one panel."""
    panel, found = read_panel(name) | {"progress": False}, {"table": name}
    table, held = panel["data"], panel["x" if panel["orientation"] == "output" else "y"]
    means = table.groupby(panel["id"])[panel["x"] + panel["y"]].mean()
    fits = {
        "between": panel,
        "means": panel | {"data": means, "id": None, "period": None},
        "common": panel | {"slopes": "common"},
    }
    for title, arguments in fits.items():
        fit, size = qbf.fit_smooth(**arguments), np.log(arguments["data"][held]).mean(axis=1)
        kinds = [one.kind for one in fit.findings]
        found |= {
            f"{title}_returns": fit.summary().loc["returns_to_scale", "estimate"],
            f"{title}_with_size": np.corrcoef(np.log(fit.relative()["score"]), size)[0, 1],
            f"{title}_warned": "goes_with_size" in kinds,
            f"{title}_converged": "not_converged" not in kinds,
        }
    return found


if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    run_cells(measure, [(name,) for name in TABLES], arguments, "smooth_real")
    run_cells(against_means, [(name,) for name in PANELS], arguments, "smooth_real_panels")
