"""Whether the simultaneous band holds the whole frontier, on the default grid of points."""

from itertools import product

import numpy as np
from common import parse_arguments, run_cells

import qbf_jax as qbf
from qbf_jax.simulation import DESIGNS

NAMES = [
    "dgp11",
    "dgp22",
    "dgp33",
    "dgp14",
    "dgp35",
    "rho-3",
    "two-half-normal",
    "cost-half-normal",
]


def measure(replications, name, n):
    design, rows = DESIGNS[name], []
    for replication in range(replications):
        x, y, outlier = design.draw(n, np.random.default_rng([n, replication]))
        fit = qbf.fit_frontier(x, y, kind=design.kind, outliers=outlier, sampler="quadrature")
        estimated = fit.summary()["estimate"].notna().to_numpy()
        truth = design.frontier(fit.points)[estimated]
        row = []
        for table in (fit.monotone()[estimated], fit.summary()[estimated]):
            holds = np.all((table["lower"] <= truth) & (truth <= table["upper"]))
            length = np.median(table["upper"] - table["lower"])
            row.append([holds, length, np.mean((table["estimate"] - truth) ** 2)])
        rows.append(row)
    (coverage, length, error), (pointwise_coverage, pointwise_length, pointwise_error) = np.mean(
        rows, 0
    )
    return {
        "design": name,
        "n": n,
        "replications": replications,
        "coverage": coverage,
        "pointwise_coverage": pointwise_coverage,
        "length_ratio": length / pointwise_length,
        "rmse": np.sqrt(error),
        "pointwise_rmse": np.sqrt(pointwise_error),
    }


if __name__ == "__main__":
    run_cells(measure, product(NAMES, [500, 2000]), parse_arguments(__doc__, 500), "band")
