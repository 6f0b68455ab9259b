"""How the cost grows when the rows grow tenfold: the search for outliers, and several outputs."""

import argparse
import time
import warnings

import numpy as np

import qbf_jax as qbf

POINTS = 100


def draw(n, inputs, outputs=1):
    rng = np.random.default_rng(0)
    x, mix = rng.uniform(1, 10, (n, inputs)), np.abs(rng.normal(size=(n, outputs)))
    length = x.prod(axis=1) ** (0.8 / inputs) * np.exp(-np.abs(rng.normal(0, 0.3, n)))
    return x, mix * (length / np.linalg.norm(mix, axis=1))[:, None]


def frontier(n, inputs, outliers):
    x, y = draw(n, inputs)
    at = np.linspace(np.full(inputs, 6), np.full(inputs, 9), POINTS)
    return lambda: qbf.fit_frontier(x, y, at, outliers=outliers, sampler="quadrature")


def scores(n):
    x, y = draw(n, 2, 2)
    return lambda: qbf.efficiency(x, y, progress=False)


def seconds(call):
    wall, cpu = time.perf_counter(), time.process_time()
    call()
    return time.perf_counter() - wall, time.process_time() - cpu


def compare(title, prepare, n, *options):
    (few, few_cpu), (many, many_cpu) = (seconds(prepare(size, *options)) for size in (n // 10, n))
    print(
        f"{title}: {n // 10:,} rows {few:.2f} s, {n:,} rows {many:.2f} s, ratio {many / few:.1f}"
        f" (CPU time {many_cpu:.1f} s, ratio {many_cpu / few_cpu:.1f})",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="for frontiers; 0 skips them")
    parser.add_argument("--units", type=int, default=100_000, help="for scores; 0 skips them")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    frontier(2000, 1, None)()  # Compiles the one kernel.
    for inputs, outliers in [(1, None), (3, None), (5, None), (1, "auto"), (5, "auto")]:
        if arguments.rows:
            title = f"frontier, p = {inputs}, outliers={outliers}"
            compare(title, frontier, arguments.rows, inputs, outliers)
    if arguments.units:
        compare("scores, 2 inputs and 2 outputs", scores, arguments.units)
