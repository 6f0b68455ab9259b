"""The smooth model on tables that look like real ones: scores, relative scores and savings.

Designs with real inputs read them from QBF_DATA_DIR.
"""

import os
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import parse_arguments, run_cells
from scipy.special import ndtr
from smooth import covered, resumed

import qbf_jax as qbf
from qbf_jax.simulation.technologies import FRONTIERS, LAWS

REAL_COLUMNS = {
    "finnish": ["Energy", "Length", "Customers"],
    "milk": ["energy", "vet", "cows"],
    "norway": ["customers", "hv_km", "substations"],
}


class Design(NamedTuple):
    """Lengths are standard deviations in logs."""

    name: str
    firms: int | str = 60  # a count, or the table whose columns they have
    years: int = 1
    orientation: str = "output"
    law: str = "half-normal"
    inefficiency: float = 1  # times the law's
    lasts: float = 0.72  # the lasting part's share of the variance
    summed: bool = (
        False  # the two parts follow the law and add up; otherwise only their copula does
    )
    differences: float = 0  # between firms, lasting, and no inefficiency
    noise: float = 0.04
    noise_correlation: float = 0  # from year to year
    noise_by_size: float = 0  # the slope of its log in standardised size
    efficient: float = 0  # the share of firms without inefficiency
    absent: float = 0  # the share of firm-years that are missing
    wrong: int = 0  # rows whose measured value is ten times too large or too small
    arguments: tuple = ()  # of the fit, as pairs


_PANEL = partial(Design, years=6)
_CORRELATED = {"noise": 0.1, "noise_correlation": 0.8}
_CONVENTION = (("lasting", "inefficiency"),)
DESIGNS = [
    Design("noise 0.1", noise=0.1),
    Design("noise 0.08", "milk", noise=0.08),
    Design("noise by size", 150, noise=0.08, noise_by_size=-0.7),
    Design("noise by size", "finnish", orientation="input", noise=0.1, noise_by_size=-0.4),
    Design("noise rises with size, 3 wrong rows", 100, noise=0.06, noise_by_size=0.5, wrong=3),
    Design("a third efficient", 150, noise=0.03, efficient=1 / 3),
    Design("a third efficient, noise 0.08", "norway", 1, "input", noise=0.08, efficient=1 / 3),
    Design("a fifth efficient, exact", 2000, noise=0, efficient=0.2, arguments=(("noise", False),)),
    Design("almost no inefficiency", 150, inefficiency=0.1, noise=0.12),
    Design("noise 0.1, given", noise=0.1, arguments=(("noise_sd", 0.1),)),
    Design("noise 0.1, given as 0.03", noise=0.1, arguments=(("noise_sd", 0.03),)),
    _PANEL("72% lasts"),
    _PANEL("72% lasts, differences 0.07", differences=0.07),
    _PANEL("72% lasts, differences 0.15", differences=0.15),
    _PANEL("72% lasts, correlated noise", **_CORRELATED),
    _PANEL("96% lasts", lasts=0.96),
    _PANEL("96% lasts, differences 0.15", lasts=0.96, differences=0.15),
    _PANEL("summed, 72% lasts", summed=True),
    _PANEL("summed, 96% lasts", summed=True, lasts=0.96),
    _PANEL(
        "summed, differences 0.15, correlated noise", summed=True, differences=0.15, **_CORRELATED
    ),
    Design("summed, 10% lasts, unbalanced", 30, 10, summed=True, lasts=0.1, absent=0.3),
    Design(
        "summed, differences 0.18, unbalanced",
        "norway",
        3,
        "input",
        summed=True,
        differences=0.18,
        absent=0.15,
    ),
    Design("a third efficient", 45, 5, "input", efficient=1 / 3, differences=0.07),
    Design("almost no inefficiency, differences 0.1", 80, 3, inefficiency=0.1, differences=0.1),
    Design(
        "Weibull, noise by size, 3 wrong rows",
        "finnish",
        3,
        "input",
        "Weibull",
        differences=0.1,
        noise_by_size=-0.5,
        wrong=3,
    ),
    _PANEL("72% lasts, all taken for inefficiency", arguments=_CONVENTION),
    _PANEL("differences 0.15, taken for inefficiency", differences=0.15, arguments=_CONVENTION),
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
    latent = np.array([rng.normal(size=len(own))[firm], rng.normal(size=len(firm))])
    loadings, law = np.sqrt([lasts, 1 - lasts]), LAWS[design.law]
    shortfall = loadings @ law(ndtr(latent)) if design.summed else law(ndtr(loadings @ latent))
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
    wrong = rng.choice(np.flatnonzero(kept), design.wrong, replace=False)
    measured[wrong] *= np.resize([10, 0.1], design.wrong)
    rows["is_sound"] = ~rows.index.isin(wrong)
    return (
        given[kept],
        measured[kept],
        rows.assign(score=np.exp(-shortfall))[kept].reset_index(drop=True),
    )


def figures(design, replication):
    rng = np.random.default_rng([zlib.crc32(repr(design).encode()), replication])
    given, measured, rows = draw(design, rng)
    is_output, arguments = design.orientation == "output", dict(design.arguments)
    arguments |= {"id": rows["firm"], "period": rows["year"]} if design.years > 1 else {}
    sides = (given, measured) if is_output else (measured, given)
    fit = qbf.fit_smooth(*sides, design.orientation, seed=replication, progress=False, **arguments)
    scores, relative = fit.scores(), fit.relative()
    score, sound = rows["score"].to_numpy(), rows["is_sound"].to_numpy()
    small = sound & (rows["size"] <= rows["size"].quantile(0.25)).to_numpy()
    median = rows["merit"].where(sound).groupby(rows["year"]).transform("median")
    ratio = np.exp(rows["merit"] - median).to_numpy()
    waste = measured * (1 / score - 1 if is_output else 1 - score)
    floor = fit.savings().iloc[:, 1].to_numpy()
    found = {
        "rows": len(rows),
        "scores": covered(scores[sound], score[sound]),
        "small_scores": covered(scores[small], score[small]),
        "width": np.median(scores["upper"] - scores["lower"]),
        "bias": np.mean((scores["score"] - score)[sound]),
        "relative": covered(relative[sound], ratio[sound]),
        "small_relative": covered(relative[small], ratio[small]),
        "savings": np.mean((floor <= waste)[sound & np.isfinite(floor)]),
        "not_converged": any(one.kind == "not_converged" for one in fit.findings),
    }
    if design.wrong:
        found["wrong_found"] = np.mean(scores["status"][~sound] == "outlier")
    if design.years > 1:
        before = rows["score"].where(sound).groupby(rows["firm"]).shift()
        change = (rows["score"].where(sound) / before)[rows["firm"].duplicated()].to_numpy()
        changes = fit.changes().filter(like="efficiency_change_")[np.isfinite(change)]
        found["changes"] = covered(changes, change[np.isfinite(change)], "efficiency_change_")
        found["change_width"] = np.median(np.diff(np.log(changes.to_numpy())))
    return {name: float(value) for name, value in found.items()}


def measure(folder, replications, *design):
    design = Design(*design)
    keys = [(design, replication) for replication in range(replications)]
    found = pd.DataFrame([resumed(folder, key, partial(figures, *key)) for key in keys])
    extent = {"replications": replications, "scores_se": found["scores"].sem()}
    return design._asdict() | extent | found.mean().to_dict()


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, replications=40)
    run_cells(partial(measure, arguments.cells), DESIGNS, arguments, "smooth_realistic")
