"""What is measured. Each case runs in a process of its own, so its first call is truly cold."""

import json
import resource
import sys
import time
import warnings

import numpy as np
import pandas as pd

import qbf_jax as qbf
from qbf_jax.simulation import DESIGNS

POINTS = np.linspace(800, 4400, 200)
PATHS = {
    "quadrature, defaults": {"sampler": "quadrature"},
    "quadrature, paper preset": {"sampler": "quadrature", "preset": "paper"},
    "NUTS, defaults": {"sampler": "nuts"},
    "NUTS, paper preset": {"sampler": "nuts", "preset": "paper"},
    "MH, paper preset": {"sampler": "mh", "preset": "paper"},
    "MH, paper preset, one chain": {"sampler": "mh", "preset": "paper", "chains": 1},
}


def timed(work, repeats=3):
    """The first call's seconds, the median of the later ones, and the result."""
    seconds = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return {"cold": seconds[0], "warm": np.median(seconds[1:])}, result


def yardstick(path, which, **_):
    import baselines

    tops = qbf.extract_tails("xinput", "yprod", [2000, 1200, 3000, 4000], pd.read_csv(path)).values
    if which in ("A", "A'"):
        seconds = [baselines.paper_seconds_per_point(top, which == "A'") for top in tops[1:]]
        return {"value": np.median(seconds)}
    return {"value": baselines.stock_ess_per_second(tops, which)}


def post_offices(path, name, **device):
    firms, options = pd.read_csv(path), PATHS[name] | device
    repeats = 9 if options["sampler"] == "quadrature" else 2
    times, table = timed(
        lambda: qbf.fit_frontier("xinput", "yprod", POINTS, firms, **options).summary(), repeats
    )
    worst = {"r_hat": table["r_hat"].max(), "least_ess": table["ess_bulk"].min()}
    return times | worst | {"ess": table["ess_bulk"].sum()}


def scores(path, **device):
    firms = pd.read_csv(path)
    return timed(lambda: qbf.efficiency("xinput", "yprod", data=firms, **device))[0]


def rivals(path, **_):
    data, methods = pd.read_csv(path), ("moment", "pickands", "pwm")
    return timed(
        lambda: [qbf.classical_frontier("xinput", "yprod", POINTS, m, data=data) for m in methods]
    )[0]


def scale(path, inputs, rows, points, **device):
    design, rng = (
        DESIGNS["half-normal" if inputs == 1 else "three-half-normal"],
        np.random.default_rng(0),
    )
    x, y, _ = design.draw(rows, rng)
    at = design.inputs(rng, points)
    return timed(lambda: qbf.fit_frontier(x, y, at, sampler="quadrature", **device).summary(), 2)[0]


def study(path, **_):
    start = time.perf_counter()
    qbf.simulation.simulate(qbf.simulation.PAPER_DESIGNS, methods="paper")
    return {"cold": time.perf_counter() - start}


if __name__ == "__main__":
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    request = json.loads(sys.argv[1])
    figures = globals()[request.pop("case")](**request)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps(figures | {"peak_mb": peak / (2**20 if sys.platform == "darwin" else 2**10)}))
