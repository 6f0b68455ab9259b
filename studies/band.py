"""Whether the band holds the whole frontier on the default grid, and contrasts the true ratio."""

from itertools import product

import numpy as np
from common import FRESH_SEED, parse_arguments, run_cells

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
    "vary-rising",
]


def measure(replications, name, n):
    design, rows, contrasts = DESIGNS[name], [], []
    for replication in range(replications):
        x, y, outlier = design.draw(n, np.random.default_rng([FRESH_SEED, n, replication]))
        options = {"kind": design.kind, "outliers": outlier, "sampler": "quadrature"}
        fit = qbf.fit_frontier(x, y, **options)
        estimated = fit.summary()["estimate"].notna().to_numpy()
        truth = design.frontier(fit.points)[estimated]
        row = []
        for table in (fit.monotone()[estimated], fit.summary()[estimated]):
            holds = np.all((table["lower"] <= truth) & (truth <= table["upper"]))
            length = np.median(table["upper"] - table["lower"])
            row.append([holds, length, np.mean((table["estimate"] - truth) ** 2)])
        rows.append(row)
        halves = qbf.fit_frontier(x, y, design.at, by=np.arange(len(y)) % 2, **options)
        ratio = halves.contrast(0, 1, "ratio")
        contrasts.append((ratio["lower"] <= 1) & (ratio["upper"] >= 1))
    (coverage, length, error), (pointwise_coverage, pointwise_length, pointwise_error) = np.mean(
        rows, 0
    )
    return {
        "design": name,
        "n": n,
        "replications": replications,
        "coverage": coverage,
        "pointwise_coverage": pointwise_coverage,
        "contrast_coverage": np.mean(contrasts, axis=0).min(),
        "length_ratio": length / pointwise_length,
        "rmse": np.sqrt(error),
        "pointwise_rmse": np.sqrt(pointwise_error),
    }


if __name__ == "__main__":
    run_cells(measure, product(NAMES, [1000]), parse_arguments(__doc__, 200), "band")
