"""How often the search flags clean rows, and how many of the planted outliers it finds."""

from itertools import product

import numpy as np
from common import FRESH_SEED, parse_arguments, run_cells

import qbf_jax as qbf
from qbf_jax.simulation import (
    AWKWARD_DESIGNS,
    DESIGNS,
    HARD_DESIGNS,
    PAPER_DESIGNS,
    VARYING_DESIGNS,
)

SIZES = (150, 500, 2000)


def measure(replications, name, n):
    replications = max(replications * 500 // max(n, 500), 1)
    design, false_flags, found = DESIGNS[name], [], []
    for replication in range(replications):
        x, y, planted = design.draw(n, np.random.default_rng([FRESH_SEED, n, replication]))
        clean = qbf.find_outliers(x[~planted], y[~planted], kind=design.kind)
        false_flags.append(clean["outlier"].sum())
        if planted.any() and replication % 4 == 0:
            found.append(qbf.find_outliers(x, y, kind=design.kind)["outlier"][planted].mean())
    return {
        "design": name,
        "n": n,
        "replications": replications,
        "false_flags": np.mean(false_flags),
        "found": np.mean(found) if found else np.nan,
    }


if __name__ == "__main__":
    cells = product(PAPER_DESIGNS | HARD_DESIGNS | VARYING_DESIGNS | AWKWARD_DESIGNS, SIZES)
    run_cells(measure, cells, parse_arguments(__doc__, replications=400), "outliers")
