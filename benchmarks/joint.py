"""`fit_joint`: against `fit_smooth(noise=False)`, at many points, and as the rows grow."""

import argparse
import json
import os
import resource
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
from smooth import timed

import qbf_jax as qbf
from qbf_jax.simulation import DESIGNS

COMPARED, GROWING = ("wavy", "ces-two", "ces-five"), ("wavy", "ces-three")
ROWS, POINTS, WARM_FITS = 2000, 100_000, 3


def seconds_to_score(fit, x, y, seed):
    return timed(lambda: fit(x, y, seed=seed, progress=False).scores())[1]


def against_smooth(name):
    """Warm fits. The models take turns, so that a drift in the machine's speed hits both."""
    design, fits = DESIGNS[name], (qbf.fit_joint, partial(qbf.fit_smooth, noise=False))
    x, y, _ = design.draw(ROWS)
    seconds = [[seconds_to_score(f, x, y, seed) for f in fits] for seed in range(1 + WARM_FITS)]
    joint, smooth = np.median(seconds[1:], axis=0)
    points = design.inputs(np.random.default_rng(1), POINTS)
    at_points = partial(qbf.fit_joint(x, y, progress=False).frontier, points)
    more = np.median([timed(at_points)[1] for _ in range(WARM_FITS)])
    print(
        f"{name}, {ROWS:,} rows: {joint:.2f} s; fit_smooth {smooth:.2f} s; "
        f"ratio {joint / smooth:.2f}. {POINTS:,} points: {more:.2f} s",
        flush=True,
    )


def one_process(name, n):
    """The seconds of a fit with its frontier, then of the scores, and the peak in MB."""
    x, y, _ = DESIGNS[name].draw(n)
    fit, seconds = timed(lambda: qbf.fit_joint(x, y, progress=False))
    times = seconds + timed(fit.frontier)[1], timed(fit.scores)[1]
    print(json.dumps([*times, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def growth(name, sizes):
    earlier, cold = None, os.environ | {"QBF_NO_CACHE": "1"}
    for n in sizes:
        command = [sys.executable, __file__, "--one", name, str(n)]
        fitting, scoring, memory = json.loads(subprocess.check_output(command, env=cold))
        ratio = f"{(fitting + scoring) / earlier:.1f} times the last, " if earlier else ""
        print(
            f"{name}, {n:,} rows, cold: fit {fitting:.1f} s, scores {scoring:.1f} s, "
            f"{ratio}{memory:,.0f} MB",
            flush=True,
        )
        earlier = fitting + scoring


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="*", default=[10**k for k in range(3, 7)])
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    if arguments.one:
        one_process(arguments.one[0], int(arguments.one[1]))
    else:
        for name in GROWING:  # first, since a child's peak memory starts at its parent's
            growth(name, arguments.sizes)
        for name in COMPARED:
            against_smooth(name)
