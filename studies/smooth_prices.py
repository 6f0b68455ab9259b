"""The smooth model's cost and emissions scores. Designs with real columns read QBF_DATA_DIR."""

import os
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import parse_arguments, run_cells
from smooth import covered, resumed

import qbf_jax as qbf


class Cost(NamedTuple):
    name: str
    firms: int | str = 100  # a count, or the table whose output and prices they have
    substitution: float = 0.5  # its elasticity; 0 is Leontief
    shares_by_size: float = 0  # how the inputs' weights move with the log of the output
    noise: float = 0.05
    price_noise: float = 0  # of the prices as they are recorded
    wrong: int = 0
    years: int = 1


class Emissions(NamedTuple):
    name: str
    firms: int | str = 100
    orientation: str = "output"
    waste: tuple[float, float] = (1, 1)  # how inefficiency lowers the output, and raises emissions
    noise: tuple[float, float] = (0.05, 0.05)  # in each, independently
    wrong: int = 0


DESIGNS = [
    Cost("cost, three prices"),
    Cost("cost, no substitution, 40 firms", 40, substitution=0),
    Cost("cost, shares move with size, exact", substitution=2, shares_by_size=0.5, noise=0),
    Cost("cost, the utilities' columns, 2 wrong rows", "utility", noise=0.08, wrong=2),
    Cost("cost, prices recorded with noise 0.1", price_noise=0.1),
    Cost("cost, 30 firms in 3 years", 30, years=3),
    Emissions("emissions, noise in both"),
    Emissions("emissions, exact", noise=(0, 0)),
    Emissions("emissions, the countries' inputs", "emissions"),
    Emissions("emissions, noise 0.1 in output only, 2 wrong rows", noise=(0.1, 0), wrong=2),
    Emissions("emissions, only output is wasted", waste=(1.3, 0)),
    Emissions("emissions, only emissions are in excess", waste=(0, 3)),
    Emissions("emissions held, input orientation", orientation="input"),
]


def real_columns(name, columns, time):
    """Of the table's last period, over their medians."""
    table = pd.read_csv(Path(os.environ["QBF_DATA_DIR"]) / f"{name}.csv")
    values = table.loc[table[time] == table[time].max(), columns].to_numpy(float)
    return values / np.median(values, axis=0)


def draw_cost(design, rng):
    """The arguments of the fit, the true scores, and the column that wrong rows spoil."""
    if isinstance(design.firms, str):
        values = real_columns(design.firms, ["y", "wk", "wl", "wf"], "year")
    else:
        values = rng.lognormal(0, [0.9, 0.3, 0.3, 0.3], (design.firms, 4))
    firm, year = np.divmod(np.arange(len(values) * design.years), design.years)
    values = values[firm] * rng.lognormal(0, 0.1 * (design.years > 1), (len(firm), 4))
    (output, prices), power = np.hsplit(values, [1]), 1 - design.substitution
    weights = [0.5, 0.3, 0.2] * output ** (design.shares_by_size * np.array([1, 0, -1]))
    unit_cost = np.average(prices**power, axis=1, weights=weights) ** (1 / power)
    lasts = 0.7 if design.years > 1 else 1
    latent = lasts**0.5 * rng.normal(size=firm.max() + 1)[firm] + (1 - lasts) ** 0.5 * rng.normal(
        size=len(firm)
    )
    score = np.exp(-0.3 * np.abs(latent))
    cost = (0.2 + output[:, 0]) * unit_cost / score * rng.lognormal(0, design.noise, len(firm))
    arguments = {"x": cost, "y": output, "orientation": "input"}
    arguments["prices"] = prices * rng.lognormal(0, design.price_noise, prices.shape)
    return arguments | ({"id": firm, "period": year} if design.years > 1 else {}), score, cost


def most_output(inputs, emissions):
    return np.mean(np.column_stack([inputs, emissions]) ** -0.5, axis=1) ** -1.8


def draw_emissions(design, rng):
    if isinstance(design.firms, str):
        inputs = real_columns(design.firms, ["HRSN", "CPNK"], "Year")
    else:
        inputs = np.exp(
            0.7 * rng.normal(size=(design.firms, 1)) + 0.3 * rng.normal(size=(design.firms, 2))
        )
    count = len(inputs)
    emissions = inputs.prod(axis=1) ** 0.5 * rng.lognormal(0, 0.4, count)
    output, shortfall = most_output(inputs, emissions), np.abs(rng.normal(0, 0.25, count))
    if design.orientation == "input":
        inputs, score = inputs * np.exp(shortfall)[:, None], np.exp(-shortfall)
    else:
        output = output * np.exp(-design.waste[0] * shortfall)
        emissions = emissions * np.exp(design.waste[1] * shortfall)
        score = np.ones(count)
        for _ in range(100):  # to where output / score is the most for emissions * score
            score = (score * output / most_output(inputs, emissions * score)) ** 0.5
    output, emissions = np.array([output, emissions]) * rng.lognormal(0, design.noise, (count, 2)).T
    arguments = {
        "x": inputs,
        "y": output,
        "orientation": design.orientation,
        "undesirable": emissions,
    }
    return arguments, np.minimum(score, 1), output


def figures(design, replication):
    rng = np.random.default_rng([zlib.crc32(repr(design).encode()), replication])
    arguments, truth, spoilt = (draw_cost if isinstance(design, Cost) else draw_emissions)(
        design, rng
    )
    spoilt[: design.wrong] *= np.resize([10, 0.1], design.wrong)
    fit = qbf.fit_smooth(**arguments, seed=replication, progress=False)
    scores, truth = fit.scores()[design.wrong :], truth[design.wrong :]
    return {
        "rows": len(spoilt),
        "scores": covered(scores, truth),
        "width": np.median(scores["upper"] - scores["lower"]),
        "bias": np.mean(scores["score"] - truth),
        "not_converged": float(any(one.kind == "not_converged" for one in fit.findings)),
    }


def measure(folder, replications, place):
    keys = [(DESIGNS[place], replication) for replication in range(replications)]
    found = pd.DataFrame([resumed(folder, key, partial(figures, *key)) for key in keys])
    extent = {"replications": replications, "scores_se": found["scores"].sem()}
    return {"design": DESIGNS[place].name} | extent | found.mean().to_dict()


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, replications=40)
    run_cells(
        partial(measure, arguments.cells),
        [(place,) for place in range(len(DESIGNS))],
        arguments,
        "smooth_prices",
    )
