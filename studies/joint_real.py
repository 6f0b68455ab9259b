"""What `fit_joint` says of five real tables, which it reads from QBF_DATA_DIR."""

from common import parse_arguments, run_cells
from real_panels import read_table
from scipy.stats import spearmanr
from smooth_real import TABLES

import qbf_jax as qbf

FIRMS = {"post": None, "hospitals": None, "labour": None, "ricefarms": "id", "utility": "firm"}


def measure(_, name):
    table, (inputs, outputs, *_) = read_table(name), TABLES[name]
    columns = inputs.split(), outputs.split()
    end_point, best = (
        qbf.fit_joint(*columns, data=table, id=FIRMS[name], quantile=quantile, progress=False)
        for quantile in (None, 0.99)
    )
    scores, hull = best.scores(), qbf.fit_dea(*columns, "output", data=table).scores()
    return {
        "table": name,
        "rows": len(table),
        "status": end_point.scores()["status"].mode().item(),
        "passing": (scores["score"] > 1).mean(),
        "width": ((scores["upper"] - scores["lower"]) / scores["score"]).median(),
        "with_dea": spearmanr(scores["score"], hull["score"]).statistic,
        "warnings": " ".join(sorted({finding.kind for finding in best.findings})),
    }


if __name__ == "__main__":
    run_cells(measure, [(name,) for name in FIRMS], parse_arguments(__doc__), "joint_real")
