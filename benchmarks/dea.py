"""Time DEA against a loop of linprog and against dealib, and print a Markdown table.

There are 3 inputs and 2 outputs, with variable returns and the input orientation. Our time is that
of `fit_dea(...).scores()`, which also checks the data and solves constant returns, for the scale
efficiency. The loop is timed on a random sample of the units, each against all rows, and scaled up.
dealib pins an old NumPy, so install it with `pip install --no-deps dealib`.
"""

import argparse
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context

import numpy as np

MOST_FOR_DEALIB = 1000
MOST_FOR_LINPROG = 10_000
TITLES = (
    "units",
    "efficient",
    "scores, s",
    "targets, s more",
    "peak, MB",
    "linprog loop, s",
    "times ours",
    "dealib, s",
    "times ours",
    "greatest difference",
)


def simulate(count):
    rng = np.random.default_rng(0)
    x, angle = rng.uniform(1, 10, (count, 3)), rng.uniform(0.1, np.pi / 2 - 0.1, count)
    size = x.prod(axis=1) ** (0.8 / 3) * np.exp(-np.abs(rng.normal(0, 0.3, count)))
    return x, size[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def timed(clock, function, *arguments):
    start = clock()
    result = function(*arguments)
    return result, clock() - start


def ours(count, clock):
    """Runs in a new process, so that the peak memory is its own."""
    from qbf_jax import fit_dea

    def score(x, y):
        fit = fit_dea(x, y, "input")
        return fit, fit.scores()["score"].to_numpy()

    runs = [timed(clock, score, *simulate(count)) for _ in range(3 if count <= 10_000 else 1)]
    fit, scores = runs[0][0]
    _, targets = timed(clock, fit.targets)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return scores, statistics.median(seconds for _, seconds in runs), targets, megabytes


def loop_of_linprog(x, y, units, clock):
    from scipy.optimize import linprog

    costs, weights_sum = np.eye(1, len(x) + 1)[0], np.append(0, np.ones(len(x)))[None]
    matrix = np.column_stack([np.zeros(5), np.hstack([x, -y]).T])

    def score(unit):
        matrix[:3, 0] = -x[unit]
        return linprog(costs, matrix, np.append(np.zeros(3), -y[unit]), weights_sum, [1]).fun

    score(units[0])
    scores, seconds = timed(clock, lambda: [score(unit) for unit in units])
    return scores, seconds * len(x) / len(units)


def with_dealib(x, y, clock):
    from dealib import dea

    return timed(clock, lambda: dea(x, y, rts="vrs", orientation="input").eff)


def table_row(count, sampled, clock):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        scores, seconds, targets, megabytes = pool.submit(ours, count, clock).result()
    cells = [f"{count:,}", f"{np.sum(scores == 1):,}", f"{seconds:.3g}", f"{targets:.2g}"]
    cells.append(f"{megabytes:.0f}")
    x, y = simulate(count)
    units = np.random.default_rng(1).permutation(count)[:sampled]
    rivals = [None, None]
    if count <= MOST_FOR_LINPROG:
        rivals[0] = scores[units], *loop_of_linprog(x, y, units, clock)
    if count <= MOST_FOR_DEALIB and find_spec("dealib"):
        rivals[1] = scores, *with_dealib(x, y, clock)
    for rival in rivals:
        cells += [f"{rival[2]:,.1f}", f"{rival[2] / seconds:,.0f}"] if rival else ["", ""]
    errors = [np.abs(mine - theirs).max() for mine, theirs, _ in filter(None, rivals)]
    return [*cells, f"{max(errors):.0e}" if errors else ""]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 10_000, 100_000])
    parser.add_argument("--sampled", type=int, default=200, help="units that linprog solves")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter
    print(f"| {' | '.join(TITLES)} |\n|{'---|' * len(TITLES)}")
    for count in options.sizes:
        print(f"| {' | '.join(table_row(count, options.sampled, clock))} |", flush=True)
    print(f"\nThe loop of linprog is timed on {options.sampled} units, and scaled up.")
    if not find_spec("dealib"):
        print("To compare with dealib: pip install --no-deps dealib")


if __name__ == "__main__":
    main()
