"""200 points by quadrature, here and in another checkout.

Two processes take turns fit by fit, so that a drift in the machine's speed falls on both.
"""

import argparse
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import qbf_jax as qbf
from qbf_jax.simulation import DESIGNS

MARKS = {"unmarked": None, "marked": [108, 2512], "auto": "auto"}


def milliseconds(checkout, x, y, at, outliers):
    assert Path(qbf.__file__).is_relative_to(checkout), f"{checkout} is not a checkout of qbf_jax"
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    start = time.perf_counter()
    qbf.fit_frontier(x, y, at, outliers=outliers, sampler="quadrature").summary()
    return 1000 * (time.perf_counter() - start)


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
    checkouts = Path(__file__).resolve().parents[1], arguments.against.resolve()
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
