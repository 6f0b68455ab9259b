"""Panels whose columns are recorded with yearly errors, or whose firms adjust slowly."""

import zlib
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import parse_arguments, run_cells
from scipy.signal import lfilter
from smooth import covered, resumed

import qbf_jax as qbf

RETURNS_TO_SCALE, TECHNICAL_CHANGE = 0.95, 0.02
EARLIER_YEARS = 10  # in which the moves settle into their pattern


class Design(NamedTuple):
    """Lengths are standard deviations in logs. They concern the columns that a score holds."""

    name: str
    kind: str = "production"
    errors: float = 0  # as the columns are recorded
    moves: float = 0.05  # their true ones, about each firm's own level
    speed: float = 1  # the share of the way that a firm adjusts to those in a year
    growth: float = 0  # between the firms' yearly rates; it is followed at once
    sector_growth: float = 0  # a yearly rate that all firms share, followed at once
    sector_moves: float = 0  # like `moves`, but shared by all firms
    small_firms_worse: float = 0  # the slope of log inefficiency in standardised size
    firms: int = 45
    years: int = 6
    absent: float = 0
    wrong: int = 0  # rows in which one such column is ten times too large or too small
    arguments: tuple = ()


_ERRORS = partial(Design, errors=0.2)
_SLOW = partial(Design, moves=0.25, speed=0.35)
_COMMON = (("slopes", "common"),)
DESIGNS = [
    _ERRORS("errors"),
    _SLOW("slow"),
    _ERRORS("errors, cost of three outputs", "cost"),
    _SLOW("slow, two outputs", "outputs"),
    _SLOW("slow and errors, prices", "prices", errors=0.1),
    _SLOW("slow and errors, emissions", "emissions", errors=0.1),
    _ERRORS("errors, unbalanced, 3 wrong rows", absent=0.3, wrong=3),
    _ERRORS("errors, 2 years", firms=90, years=2),
    _ERRORS("errors, 15 firms", firms=15),
    _ERRORS("errors, and firms that grow", growth=0.08),
    _ERRORS("errors, and the sector grows and swings", sector_growth=0.05, sector_moves=0.05),
    _SLOW("slow, and the sector grows and swings", sector_growth=0.05, sector_moves=0.1),
    _ERRORS("errors, small firms worse", small_firms_worse=0.4),
    _ERRORS("errors, all taken for inefficiency", arguments=(("lasting", "inefficiency"),)),
    Design("neither, large moves", moves=0.3),
    _ERRORS("errors, common slopes", arguments=_COMMON),
    _SLOW("slow, common slopes", arguments=_COMMON),
]


def mean_of_power(logs, power):
    return np.log(np.mean(np.exp(power * logs), axis=1)) / power


def draw_columns(design, rng):
    """Shape (rows, 3), in logs: the columns as they take effect, and as they are recorded."""
    shape = design.firms, EARLIER_YEARS + design.years, 3
    own = 0.8 * rng.normal(size=(design.firms, 1, 1)) + 0.35 * rng.normal(size=(design.firms, 1, 3))
    time = np.arange(design.years)[:, None] - (design.years - 1) / 2
    level = own + rng.normal(design.sector_growth, design.growth, (design.firms, 1, 1)) * time
    shocks = (rng.normal(size=shape) + rng.normal(size=(*shape[:2], 1))) / 2**0.5
    shocks = design.moves * shocks + rng.normal(0, design.sector_moves, (shape[1], 1))
    moves = lfilter([0.75**0.5], [1, -0.5], shocks, axis=1)
    followed = lfilter([design.speed], [1, design.speed - 1], moves, axis=1)
    effective, true = ((level + one[:, EARLIER_YEARS:]).reshape(-1, 3) for one in (followed, moves))
    return effective, true + design.errors * rng.normal(size=true.shape)


def as_table(kind, effective, recorded, gain, merit, rng):
    """The arguments of the fit. `gain` is technical change."""
    if kind == "cost":
        cost = mean_of_power(effective, 2) / RETURNS_TO_SCALE - gain - merit
        return {"x": np.exp(cost), "y": np.exp(recorded), "orientation": "input"}
    if kind == "prices":
        cost = effective[:, 0] / RETURNS_TO_SCALE + mean_of_power(effective[:, 1:] / 2, 0.5)
        columns = {"y": np.exp(recorded[:, 0]), "prices": np.exp(recorded[:, 1:] / 2)}
        return {"x": np.exp(cost - gain - merit), "orientation": "input", **columns}
    used = effective if kind == "emissions" else effective[:, :2]
    output = np.exp(RETURNS_TO_SCALE * mean_of_power(used, -0.5) + gain + merit)
    arguments = {"x": np.exp(recorded[:, :2]), "y": output}
    if kind == "emissions":
        arguments["undesirable"] = np.exp(effective[:, 2] - merit)
    if kind == "outputs":
        angle = np.arctan(np.exp(effective[:, 2] - effective[:, 0]))
        mix = np.column_stack([np.cos(angle), np.sin(angle)])
        arguments["y"] = output[:, None] * mix * rng.lognormal(0, 0.03, mix.shape)
    return arguments


def draw(design, rng):
    """The arguments of the fit, and each row's truth."""
    firm, year = np.divmod(np.arange(design.firms * design.years), design.years)
    effective, recorded = draw_columns(design, rng)
    size = pd.Series(effective[:, :2].mean(axis=1)).groupby(firm).transform("mean").to_numpy()
    size = (size - size.mean()) / size.std()
    latent = 0.7**0.5 * rng.normal(size=design.firms)[firm] + 0.3**0.5 * rng.normal(size=len(firm))
    shortfall = 0.25 * np.abs(latent) * np.exp(-design.small_firms_worse * size)
    merit = rng.normal(0, 0.04, len(firm)) - shortfall
    kept = rng.random(len(firm)) >= design.absent
    wrong = rng.choice(np.flatnonzero(kept), design.wrong, replace=False)
    recorded[wrong, 0] += np.log(np.resize([10, 0.1], design.wrong))
    rows = pd.DataFrame({"firm": firm, "year": year, "size": size, "merit": merit})
    rows = rows.assign(score=np.exp(-shortfall), is_sound=~rows.index.isin(wrong))[kept]
    given = (one[kept] for one in (effective, recorded, TECHNICAL_CHANGE * year, merit))
    arguments = as_table(design.kind, *given, rng) | {"id": firm[kept], "period": year[kept]}
    return arguments | dict(design.arguments), rows.reset_index(drop=True)


def figures(design, replication):
    same_data = design._replace(name="", arguments=())
    rng = np.random.default_rng([zlib.crc32(repr(same_data).encode()), replication])
    arguments, rows = draw(design, rng)
    fit = qbf.fit_smooth(**arguments, seed=replication, progress=False)
    sound, kinds = rows["is_sound"].to_numpy(), [one.kind for one in fit.findings]
    scores, relative, rows = fit.scores()[sound], fit.relative()[sound], rows[sound]
    ratio = np.exp(rows["merit"] - rows.groupby("year")["merit"].transform("median")).to_numpy()
    small = (rows["size"] <= rows["size"].quantile(0.25)).to_numpy()
    returns = fit.summary().loc["returns_to_scale"]
    found = {
        "scores": covered(scores, rows["score"].to_numpy()),
        "small_scores": covered(scores[small], rows["score"].to_numpy()[small]),
        "relative": covered(relative, ratio),
        "width": np.median(scores["upper"] - scores["lower"]),
        "returns": returns["estimate"],
        "returns_held": covered(returns, RETURNS_TO_SCALE),
        "technical": covered(fit.changes(), np.exp(TECHNICAL_CHANGE), "technical_change_"),
        "with_size": np.corrcoef(np.log(relative["score"]), rows["size"])[0, 1],
        "warned": "goes_with_size" in kinds,
        "not_converged": "not_converged" in kinds,
    }
    return {name: float(value) for name, value in found.items()}


def measure(folder, replications, *design):
    design = Design(*design)
    keys = [(design, replication) for replication in range(replications)]
    found = pd.DataFrame(
        [resumed(folder, ("slopes", *key), partial(figures, *key)) for key in keys]
    )
    extent = {"replications": replications, "scores_se": found["scores"].sem()}
    return {"design": design.name} | extent | found.mean().to_dict()


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, replications=40)
    run_cells(partial(measure, arguments.cells), DESIGNS, arguments, "smooth_slopes")
