"""How many missed outliers `outliers="auto"` should allow for, on the tuning designs."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from common import parse_arguments, run_cells

import qbf_jax as qbf
from qbf_jax.simulation import TUNING_DESIGNS, QuasiBayes

SEED = 1
ALLOWANCES = (0, 1, 2, 3, 4)
NAMES = [name for name in TUNING_DESIGNS if "-beta-" in name]


def plant(frontier, count, rng):
    """From barely to plainly above the frontier, anywhere below the last point."""
    x = rng.uniform(1, 8, count)
    return x, frontier(x) * rng.uniform(1.05, 1.5, count)


def measure(replications, name, n, planted):
    design, searched = TUNING_DESIGNS[name], []
    if planted:
        design = replace(design, outliers=partial(plant, design.frontier, planted))
    for replication in range(replications):
        x, y, _ = firms = design.draw(n, np.random.default_rng([SEED, n, replication]))
        kept = ~qbf.find_outliers(x, y)["outlier"].to_numpy()
        searched.append(firms._make(values[kept] for values in firms))
    row = {"design": name, "n": n, "planted": planted, "replications": replications}
    for allowance in ALLOWANCES:
        method = QuasiBayes("", outliers=allowance)
        _, lower, upper = method.estimate(design, searched, 0.95, [SEED] * replications).T
        covers = (design.truth >= lower.T) & (design.truth <= upper.T)
        row[f"coverage_{allowance}"] = covers.mean(axis=0).min()
        row[f"length_{allowance}"] = np.nanmedian(upper - lower)
    return row


if __name__ == "__main__":
    cells = product(NAMES, [500, 4000], [0, 4])
    run_cells(measure, cells, parse_arguments(__doc__, replications=200), "allowance")
