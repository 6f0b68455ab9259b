"""Quadrature at 200 points beside another checkout, and the host's share of the time at 10,000.

Two processes take turns fit by fit, so that a drift in the machine's speed falls on both.
The host's time is that in which no compiled kernel is running, which no device could save.
"""

import argparse
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import jax
import numpy as np

import qbf_jax as qbf
from qbf_jax.quasi_bayes.samplers import batching
from qbf_jax.simulation import DESIGNS

ROOT = Path(__file__).resolve().parents[1]
MARKS = {"unmarked": None, "marked": [108, 2512], "auto": "auto"}


def milliseconds(checkout, x, y, at, outliers):
    assert Path(qbf.__file__).is_relative_to(checkout), f"{checkout} is not a checkout of qbf_jax"
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    start = time.perf_counter()
    qbf.fit_frontier(x, y, at, outliers=outliers, sampler="quadrature").summary()
    return 1000 * (time.perf_counter() - start)


def host_share(x, y, at, turns=15):
    """The median seconds of a fit, and the host's share of them."""
    compile_kernel, calls, times = batching._compile, [], []

    def timed(program, *arguments):
        start = time.perf_counter()
        results = jax.block_until_ready(program(*arguments))
        calls.append((start, time.perf_counter()))
        return results

    with patch.object(batching, "_compile", lambda *key: partial(timed, compile_kernel(*key))):
        for _ in range(1 + turns):
            calls.clear()
            seconds = milliseconds(ROOT, x, y, at, None) / 1000
            starts, ends = np.sort(calls, axis=0).T
            busy = np.sum(ends - np.maximum(starts, np.append(0, ends[:-1])))
            times.append((seconds, 1 - busy / seconds))
    return np.median(times[1:], axis=0)


def process_for(checkout):
    # A worker is handed this process's path, in which the first entry wins.
    sys.path.insert(0, str(checkout))
    pool = ProcessPoolExecutor(1, get_context("spawn"))
    pool.submit(int).result()
    return pool


def tables():
    """The simulated firms have no ties, no repeated rows and no outliers."""
    offices = qbf.datasets.load_post_offices()
    x, y = (offices[name].to_numpy(float) for name in ("xinput", "yprod"))
    yield "post offices", x, y, np.linspace(800, 4400, 200)
    yield "simulated", *DESIGNS["half-normal"].draw(len(x))[:2], np.linspace(0.5, 6, 200)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("against", type=Path, help="the other checkout")
    parser.add_argument("--turns", type=int, default=200)
    arguments = parser.parse_args()
    checkouts = ROOT, arguments.against.resolve()
    pools = {checkout: process_for(checkout) for checkout in checkouts}
    print("| table | outliers | ms | the other's | median ratio |\n|---|---|---|---|---|")
    for (name, *table), (marks, outliers) in product(tables(), MARKS.items()):
        turns = [
            [
                pool.submit(milliseconds, root, *table, outliers).result()
                for root, pool in pools.items()
            ]
            for _ in range(1 + arguments.turns)
        ]
        ours, other = np.transpose(turns[1:])
        figures = f"{np.median(ours):.1f} | {np.median(other):.1f} | {np.median(ours / other):.2f}"
        print(f"| {name} | {marks} | {figures} |", flush=True)
    print("\n| table | seconds at 10,000 points | the host's share |\n|---|---|---|")
    for name, x, y, at in tables():
        seconds, share = host_share(x, y, np.linspace(at[0], at[-1], 10_000))
        print(f"| {name} | {seconds:.2f} | {share:.2f} |", flush=True)
