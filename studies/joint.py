"""`fit_joint` with its defaults, beside `fit_frontier` and a spline envelope. It takes hours."""

from dataclasses import replace

import numpy as np
import pandas as pd
from common import FRESH_SEED, parse_arguments, run_cells
from spline import envelope

import qbf_jax as qbf
from qbf_jax.simulation import AWKWARD_DESIGNS, CURVED_DESIGNS, DESIGNS, NOISY_DESIGNS, QuasiBayes
from qbf_jax.simulation.cell import Cell

# None of these was used for tuning. Of designs that are alike in logs, one stands for all.
KINDS = {
    "curved": [*CURVED_DESIGNS, *AWKWARD_DESIGNS],
    "noisy": list(NOISY_DESIGNS),
    "straight": [
        *("dgp11", "dgp12", "dgp24", "dgp33", "dgp35", "rho-1.2", "rho-3", "rho-4"),
        *("half-normal", "two-half-normal", "three-exponential", "skewed", "two-skewed"),
        *("rounded-coarse", "cost-exponential", "cost-two-outputs"),
    ],
    "varying": [
        f"vary-{name}" for name in ("plateau", "step", "hump", "peak", "trough", "two", "cost-step")
    ],
    "wrong rows": [
        *("dgp11+6-gross", "dgp33+6-mild", "rho-3+3-mild", "s-shaped+4-mixed"),
        *("two-half-normal+6-mild", "three-exponential+2-mixed"),
        *("cost-exponential+3-mild", "cost-two-outputs+1-gross"),
    ],
}
CELLS = [(kind, name, n) for kind in KINDS for name in KINDS[kind] for n in (500, 2000)]
QUANTILE, SIMULATED_FIRMS = 0.99, 400_000
CURVE_POINTS, MARGIN = 50, 0.05
WARNINGS = {"no_edge", "many_outliers", "disagreement", "not_converged"}
# It is told the wrong rows, which makes its intervals shorter.
POINTWISE = QuasiBayes("default")


def along_the_curve(design):
    """The design's points, and random ones of which no column lies in its outer 5%."""
    given = design.inputs(np.random.default_rng(0), 5000).reshape(5000, -1)
    low, high = np.quantile(given, [MARGIN, 1 - MARGIN], axis=0)
    inner = given[np.all((low < given) & (given < high), axis=1)][:CURVE_POINTS]
    points = np.vstack([design.at, inner])
    return points, design.frontier(points if points.shape[1] > 1 else points[:, 0])


def true_quantiles(design):
    level = QUANTILE if design.kind == "production" else 1 - QUANTILE
    copies = (np.array([point] * SIMULATED_FIRMS, float) for point in design.points)
    rng = np.random.default_rng(0)
    return np.array([np.quantile(design.values_at(given, rng), level) for given in copies])


def with_quantile(fit):
    """What `quantile=0.99` gives, from the same chains."""
    parts = [replace(part, quantile=QUANTILE) for part in fit.parts]
    return replace(fit, parts=parts, options=replace(fit.options, quantile=QUANTILE))


def holds(table, truth):
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy()


def spline_at(design, firms, points):
    """It is told the wrong rows. A cost frontier is a production frontier of the negatives."""
    x, y = firms.x[~firms.outlier], firms.y[~firms.outlier]
    return envelope(x, y)(points) if design.kind == "production" else -envelope(-y, -x)(-points)


def one_sample(design, firms, seed, curve, quantiles):
    orientation, (points, truth) = "output" if design.kind == "production" else "input", curve
    fit = qbf.fit_joint(firms.x, firms.y, orientation, seed=seed, progress=False)
    table, band = fit.frontier(design.at), fit.frontier(points, simultaneous=True)
    passed, is_held = with_quantile(fit).frontier(design.at), holds(table, design.truth)
    kinds = {finding.kind for finding in fit.findings}
    found = {
        "coverage": is_held,
        "band": holds(band, truth).all(),
        "missed_as_ok": ~is_held & (table["status"] == "ok").to_numpy(),
        "missed_unwarned": ~is_held & kinds.isdisjoint(WARNINGS),
        **{kind: kind in kinds for kind in sorted(WARNINGS)},
        "quantile_coverage": holds(passed, quantiles),
        "quantile_not_converged": (passed["status"] != "ok").any(),
        "length": (table["upper"] - table["lower"]).to_numpy() / design.truth,
        "quantile_length": (passed["upper"] - passed["lower"]).to_numpy() / quantiles,
        "rmse": np.mean((band["estimate"] / truth - 1) ** 2),
    }
    if points.shape[1] == 1 and not design.noise:
        found["spline_rmse"] = np.mean((spline_at(design, firms, points[:, 0]) / truth - 1) ** 2)
    return found


def measure(replications, kind, name, n):
    design = (DESIGNS | NOISY_DESIGNS)[name]
    cell = Cell(design, n, POINTWISE, replications, 0.95, FRESH_SEED)
    truths = along_the_curve(design), true_quantiles(design)
    samples = pd.DataFrame(one_sample(design, *cell.draw(r), *truths) for r in range(replications))
    row = {"kind": kind, "design": name, "n": n, "replications": replications}
    for figure, column in samples.items():
        values = np.stack(column)
        summarise = np.median if figure.endswith("length") else np.mean
        row[figure] = summarise(values) ** (0.5 if figure.endswith("rmse") else 1)
        if figure.endswith("coverage"):
            row[f"least_{figure}"] = values.mean(axis=0).min()
    pointwise = pd.DataFrame(cell.run())
    own = np.median(np.stack(samples["length"]), axis=0) * design.truth
    return row | {
        "length_ratio": np.nanmedian(own / pointwise["median_length"]),
        "pointwise_coverage": pointwise["coverage"].mean(),
    }


if __name__ == "__main__":
    run_cells(measure, CELLS, parse_arguments(__doc__, 200, can_resume=True), "joint")
