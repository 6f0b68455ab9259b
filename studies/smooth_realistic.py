"""The smooth model on tables that look like real ones: scores, relative scores and savings.

Designs with real inputs read them from QBF_DATA_DIR.
"""

import os
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import parse_arguments, run_cells
from smooth import covered

import qbf_jax as qbf
from qbf_jax.simulation.technologies import FRONTIERS

REAL_COLUMNS = {
    "finnish": ["Energy", "Length", "Customers"],
    "milk": ["energy", "vet", "cows"],
    "norway": ["customers", "hv_km", "substations"],
}


class Design(NamedTuple):
    """Lengths are standard deviations in logs. Inefficiency is half-normal, in two parts."""

    name: str
    firms: int | str = 60  # a count, or the table whose columns they have
    years: int = 1
    orientation: str = "output"
    inefficiency: float = 0.3  # the root of the sum of both parts' squared scales
    lasts: float = 0.72  # the lasting part's share of that sum
    differences: float = 0  # between firms, lasting, and no inefficiency
    noise: float = 0.04
    noise_correlation: float = 0  # from year to year
    noise_by_size: float = 0  # the slope of its log in standardised size
    efficient: float = 0  # the share of firms without inefficiency
    absent: float = 0  # the share of firm-years that are missing


DESIGNS = [
    Design("noise 0.1", noise=0.1),
    Design("noise by size", 150, noise=0.08, noise_by_size=-0.7),
    Design("a third efficient", 150, noise=0.03, efficient=1 / 3),
    Design("almost no inefficiency", 150, inefficiency=0.03, noise=0.12),
    Design("noise by size", "finnish", orientation="input", noise=0.1, noise_by_size=-0.4),
    Design("noise 0.08", "milk", noise=0.08),
    Design("72% lasts", years=6),
    Design("72% lasts, differences 0.07", years=6, differences=0.07),
    Design("72% lasts, differences 0.15", years=6, differences=0.15),
    Design(
        "differences 0.15, correlated noise",
        years=6,
        differences=0.15,
        noise=0.1,
        noise_correlation=0.8,
    ),
    Design("96% lasts", years=6, lasts=0.96),
    Design("10% lasts, unbalanced", 30, 10, lasts=0.1, absent=0.3),
    Design("differences 0.18, unbalanced", "norway", 3, "input", differences=0.18, absent=0.15),
]


def draw_conditions(design, rng):
    """A row per firm, of the columns that the score holds fixed."""
    if isinstance(design.firms, int):
        return 4 * np.exp(
            0.6 * rng.normal(size=(design.firms, 1)) + 0.4 * rng.normal(size=(design.firms, 2))
        )
    table = pd.read_csv(Path(os.environ["QBF_DATA_DIR"]) / f"{design.firms}.csv")
    values = table[REAL_COLUMNS[design.firms]].to_numpy(float)
    return 4 * values / np.median(values, axis=0)


def draw(design, rng):
    """The fixed columns, the measured one, and the rows' ids and truth."""
    own = draw_conditions(design, rng)
    firm, year = np.divmod(np.arange(len(own) * design.years), design.years)
    given = own[firm] * rng.lognormal(0, 0.05 * (design.years > 1), (len(firm), own.shape[1]))
    size = np.log(given).mean(axis=1)
    size = (size - size.mean()) / size.std()

    lasts = design.lasts if design.years > 1 else 1
    shortfall = lasts**0.5 * np.abs(rng.normal(size=len(own)))[firm]
    shortfall += (1 - lasts) ** 0.5 * np.abs(rng.normal(size=len(firm)))
    shortfall *= design.inefficiency * (rng.random(len(own)) >= design.efficient)[firm]
    apart = np.abs(np.subtract.outer(*[np.arange(design.years)] * 2))
    noise = rng.multivariate_normal(
        np.zeros(design.years), design.noise_correlation**apart, len(own)
    )
    merit = noise.ravel() * design.noise * np.exp(design.noise_by_size * size) - shortfall
    merit += rng.normal(0, design.differences, len(own))[firm]

    if design.orientation == "output":
        measured = FRONTIERS["CES"](given) * np.exp(0.02 * year + merit)
    else:
        measured = np.mean(given**2, axis=1) ** 0.475 * np.exp(-0.02 * year - merit)
    rows = pd.DataFrame({"firm": firm, "year": year, "size": size, "merit": merit})
    kept = rng.random(len(firm)) >= design.absent
    return (
        given[kept],
        measured[kept],
        rows.assign(score=np.exp(-shortfall))[kept].reset_index(drop=True),
    )


def figures(design, replication):
    rng = np.random.default_rng([zlib.crc32(repr(design).encode()), replication])
    given, measured, rows = draw(design, rng)
    is_output = design.orientation == "output"
    panel = {"id": rows["firm"], "period": rows["year"]} if design.years > 1 else {}
    sides = (given, measured) if is_output else (measured, given)
    fit = qbf.fit_smooth(*sides, design.orientation, seed=replication, progress=False, **panel)
    scores, relative = fit.scores(), fit.relative()
    score, small = (
        rows["score"].to_numpy(),
        (rows["size"] <= rows["size"].quantile(0.25)).to_numpy(),
    )
    ratio = np.exp(rows["merit"] - rows.groupby("year")["merit"].transform("median")).to_numpy()
    waste = measured * (1 / score - 1 if is_output else 1 - score)
    floor = fit.savings().iloc[:, 1].to_numpy()
    return {
        "rows": len(rows),
        "scores": covered(scores, score),
        "small_scores": covered(scores[small], score[small]),
        "width": np.median(scores["upper"] - scores["lower"]),
        "relative": covered(relative, ratio),
        "small_relative": covered(relative[small], ratio[small]),
        "savings": np.mean((floor <= waste)[np.isfinite(floor)]),
        "not_converged": any(one.kind == "not_converged" for one in fit.findings),
    }


def measure(replications, *design):
    design = Design(*design)
    found = pd.DataFrame([figures(design, replication) for replication in range(replications)])
    return design._asdict() | {"replications": replications} | found.mean().to_dict()


if __name__ == "__main__":
    run_cells(measure, DESIGNS, parse_arguments(__doc__, replications=40), "smooth_realistic")
