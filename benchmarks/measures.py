"""Time DEA's measures against a loop of linprog and against DEAPack, and time its bootstrap.

The units are those of `dea.py`, with prices and an undesirable output, under variable returns. Our
time is that of `fit_dea(...).scores()`, which also checks the data and solves constant returns. The
loop is timed on a sample of the units, each against all rows, and scaled up.
"""

import argparse
import statistics
import sys
import time
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from dea import simulate, timed

import qbf_jax as qbf

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT))
from tests.envelope.plain import Technology  # noqa: E402

X, Y = ["x1", "x2", "x3"], ["y1", "y2"]
OF_INPUTS, OF_OUTPUTS = np.array([1.0, 2, 1.5]), np.array([2.0, 3])
# The orientation, the other arguments, and the column that is compared.
MEASURES = {
    "cost": ("input", {"prices": OF_INPUTS}, "economic"),
    "revenue": ("output", {"prices": OF_OUTPUTS}, "economic"),
    "directional": ("both", {"measure": "directional"}, "score"),
    "directional, undesirable": (
        "output",
        {"measure": "directional", "undesirable": "bad"},
        "score",
    ),
    "slacks": ("both", {"measure": "slacks"}, "score"),
    "slacks, undesirable": ("both", {"measure": "slacks", "undesirable": "bad"}, "score"),
    "fixed input": ("input", {"fixed": "x3"}, "score"),
    "weight ratios": ("input", {"weight_ratios": {("x2", "x1"): (0.5, 2)}}, "score"),
}
TRADES = [[2, -1, 0, 0, 0], [-0.5, 1, 0, 0, 0]]
seconds_of = partial(timed, time.perf_counter)


def median_seconds(work, runs=3):
    results = [seconds_of(work) for _ in range(runs)]
    return results[0][0], statistics.median(seconds for _, seconds in results)


def by_linprog(table, orientation, options):
    """A function from a unit's position to its score."""
    names = [*X, *Y, *["bad"] * ("undesirable" in options)]
    rows, is_slacks = table[names].to_numpy(), options.get("measure") == "slacks"
    held = {"input": [*Y, options.get("fixed")], "output": X, "both": []}[orientation]
    moves = np.array([name not in held for name in names])
    trades = [TRADES] * ("weight_ratios" in options)
    technology = Technology(
        rows, [3, 2, len(names) - 5], "vrs", len(names) > 5 and not is_slacks, trades
    )
    if "prices" in options:
        return lambda unit: technology.economic(rows[unit], moves, options["prices"])
    return lambda unit: (technology.slacks if is_slacks else technology.directional)(
        rows[unit], moves
    )


def with_deapack(table, name):
    """Its seconds, or None where it is not installed or this script knows no matching model."""
    if not find_spec("deapack"):
        return None
    import deapack

    bad = {"bad_outputs": "bad"} if "undesirable" in name else {}
    data = deapack.DEAData.from_frame(table, inputs=X, outputs=Y, **bad)
    prices = deapack.PriceData.common(
        input_prices=dict(zip(X, OF_INPUTS, strict=True)),
        output_prices=dict(zip(Y, OF_OUTPUTS, strict=True)),
    )
    jobs = {
        "cost": lambda: deapack.CostEfficiency(returns_to_scale="vrs").fit(data, prices),
        "revenue": lambda: deapack.RevenueEfficiency(returns_to_scale="vrs").fit(data, prices),
        "directional": lambda: deapack.DirectionalDistanceDEA(compute_slacks=False).fit(data),
        "slacks": lambda: deapack.SBM().fit(data),
        "slacks, undesirable": lambda: deapack.UndesirableSBM().fit(data),
    }
    return seconds_of(jobs[name])[1] if name in jobs else None


def measures(count, sampled):
    table, rng = pd.DataFrame(np.hstack(simulate(count)), columns=X + Y), np.random.default_rng(1)
    table["bad"] = table[Y].sum(axis=1) * rng.lognormal(0, 0.3, count)
    units = rng.permutation(count)[:sampled]
    print("| Measure | Seconds | x the loop | x DEAPack | Greatest difference |")
    print("|---|---|---|---|---|")
    for name, (orientation, options, column) in MEASURES.items():
        fit = partial(qbf.fit_dea, X, Y, orientation, data=table, **options)
        scores, ours = median_seconds(lambda fit=fit: fit().scores())
        plain, loop = seconds_of(list, map(by_linprog(table, orientation, options), units))
        rival = with_deapack(table, name)
        cells = [name, f"{ours:.2f}", f"{loop * count / sampled / ours:.0f}"]
        cells += [f"{rival / ours:.0f}" if rival else ""]
        cells += [f"{np.abs(scores[column][units] - plain).max():.0e}"]
        print(f"| {' | '.join(cells)} |", flush=True)


def bootstrap(replications, sampled):
    plants = pd.read_csv(ROOT / "tests" / "reference" / "peers" / "plants.csv")
    x, y = plants[X].to_numpy(), plants[Y].to_numpy()
    fit, rng = partial(qbf.fit_dea, x, y, "input", returns="crs"), np.random.default_rng(0)
    _, ours = median_seconds(lambda: fit().bootstrap(replications))
    scores = fit().scores()["score"].to_numpy()[:, None]
    pseudo = [x * scores / rng.choice(scores, len(x)) for _ in range(sampled)]
    _, loop = seconds_of(lambda: [fit(reference=(one, y)).scores() for one in pseudo])
    print(
        f"\nThe bootstrap of {len(x)} plants, {replications:,} replications: {ours:.2f} s, and "
        f"{loop * replications / sampled / ours:.0f} times as fast as a loop of fit_dea."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=2000)
    parser.add_argument(
        "--sampled", type=int, default=100, help="turns of each loop that are timed"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    measures(arguments.units, arguments.sampled)
    bootstrap(2000, arguments.sampled)
    if not find_spec("deapack"):
        print("To compare with DEAPack: pip install DEAPack")
