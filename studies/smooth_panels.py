"""Coverage in simulated panels: scores, each firm's change, technical change and the effects."""

import numpy as np
import pandas as pd
from common import parse_arguments, write_results
from smooth import covered, resumed

import qbf_jax as qbf
from qbf_jax.simulation.technologies import PANEL_EFFECTS, draw_panel

FIRMS, YEARS = 60, 5
# The correlation of a firm's inefficiency, and whether it lasts or, as the model assumes, fades.
DESIGNS = [(0.0, False), (0.5, True), (0.9, False)]


def figures(correlation, lasting, replication):
    rng = np.random.default_rng([round(100 * correlation), lasting, replication])
    panel = draw_panel(rng, FIRMS, YEARS, correlation, lasting=lasting)
    fit = qbf.fit_smooth(
        ["capital", "labour"],
        "output",
        data=panel,
        id="firm",
        period="year",
        context=["terrain", "weather"],
        drivers=["public", "age"],
        seed=replication,
        progress=False,
    )
    summary, scores = fit.summary(), fit.scores()
    changes = fit.changes().filter(like="efficiency_change_")
    change = (panel["score"] / panel.groupby("firm")["score"].shift()).dropna().to_numpy()
    return {
        "scores": covered(scores, panel["score"].to_numpy()),
        "width": np.median(scores["upper"] - scores["lower"]),
        "changes": covered(changes, change, "efficiency_change_"),
        "change_width": np.median(np.diff(np.log(changes.to_numpy()))),
        **{name: covered(summary.loc[name], truth) for name, truth in PANEL_EFFECTS.items()},
        "not_converged": float(any(one.kind == "not_converged" for one in fit.findings)),
    }


def cell(correlation, lasting, arguments):
    rows = [
        resumed(arguments.cells, ("panel", *key), lambda key=key: figures(*key))
        for key in ((correlation, lasting, r) for r in range(arguments.replications))
    ]
    design = {"correlation": correlation, "lasting": lasting, "replications": len(rows)}
    return design | pd.DataFrame(rows).mean().to_dict()


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, replications=40)
    table = pd.DataFrame([cell(*design, arguments) for design in DESIGNS])
    write_results([table], arguments, "smooth_panels")
