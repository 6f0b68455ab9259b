"""Measure speed and memory, and print Markdown tables. Ratios compare figures of this one run."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from cases import PATHS, POINTS

import qbf_jax as qbf

PARTS = ("samplers", "start", "other", "scale", "study")
SCALES = [
    (1, 100_000, 10_000),
    (1, 1_000_000, 1000),
    (1, 1_000_000, 10_000),
    (3, 10_000, 10_000),
    (3, 100_000, 1000),
    (3, 100_000, 10_000),
]


def in_new_process(common, case, **request):
    line = [sys.executable, Path(__file__).with_name("cases.py")]
    done = subprocess.run(
        [*line, json.dumps({"case": case, **common, **request})], stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def heading(*titles):
    print(f"\n| {' | '.join(titles)} |\n|{'---|' * len(titles)}")


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def usage(found):
    return f"{found['cold']:.1f}", f"{found['warm']:.3g}", f"{found['peak_mb']:.0f}"


USAGE = "cold, s", "warm, s", "peak, MB"


def samplers(measure, *_):
    paper = {name: measure("yardstick", which=name)["value"] for name in ("A", "A'")}
    stock = {way: measure("yardstick", which=way)["value"] for way in ("sequential", "vectorized")}
    print("Seconds a point:", {name: round(seconds, 2) for name, seconds in paper.items()})
    print("B, in ESS a second:", {way: round(rate) for way, rate in stock.items()})
    heading("path", *USAGE, "x A", "x A'", "ESS a second", "x B", "least ESS", "greatest R-hat")
    for name in PATHS:
        found = measure("post_offices", name=name)
        rate, chains = found["ess"] / found["warm"], [""] * 4
        if rate:
            chains = [f"{v:,.0f}" for v in (rate, rate / max(stock.values()), found["least_ess"])]
            chains.append(f"{found['r_hat']:.4f}")
        ratios = [f"{seconds * len(POINTS) / found['warm']:,.0f}" for seconds in paper.values()]
        row(name, *usage(found), *ratios, *chains)


def other(measure, *_):
    heading("job", *USAGE)
    row("scores for all 4,000 offices", *usage(measure("scores")))
    row("three classical estimators at 200 points", *usage(measure("rivals")))


def scale(measure, *_):
    heading("inputs", "rows", "points", *USAGE)
    for inputs, rows, points in SCALES:
        found = measure("scale", inputs=inputs, rows=rows, points=points)
        row(str(inputs), f"{rows:,}", f"{points:,}", *usage(found))


def start(_, path, against):
    """Checkouts take turns, so that a drift in the machine's speed falls on both."""
    checkouts = [Path(__file__).resolve().parents[1], *([against.resolve()] if against else [])]
    fit = ["fit", path, "-x", "xinput", "-y", "yprod"]
    commands = {
        "--help": ["--help"],
        "fit": fit,
        "fit --sampler quadrature": [*fit, "--sampler", "quadrature"],
    }
    compared = ["the other's first, s", "its later, s", "later, as a share of those"]
    heading("command", "first run, s", "later runs, s", *(compared if against else []))
    for name, words in commands.items():
        with tempfile.TemporaryDirectory() as caches:
            first, *later = (
                [run_command(words, root, Path(caches, str(i))) for i, root in enumerate(checkouts)]
                for _ in range(4)
            )
        usual = [statistics.median(seconds) for seconds in zip(*later, strict=True)]
        figures = [
            first[0],
            usual[0],
            *([first[1], usual[1], usual[0] / usual[1]] if against else []),
        ]
        row(f"`qbf {name}`", *(f"{figure:.2f}" for figure in figures))


def run_command(words, checkout, cache):
    own = {"QBF_CACHE_DIR": str(cache), "PYTHONPATH": str(checkout)}
    environment = os.environ | own
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    command, begun = [sys.executable, "-m", "qbf_jax", *words], time.perf_counter()
    subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True)
    return time.perf_counter() - begun


def study(measure, *_):
    print(f"\nThe 180,000 fits of the paper's main study: {measure('study')['cold']:.0f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:1])
    parser.add_argument("--device", choices=["cpu", "gpu"])
    parser.add_argument("--precision", choices=["float64", "float32"], default="float64")
    parser.add_argument("--against", type=Path, help="another checkout, whose start is timed too")
    arguments = parser.parse_args()
    if arguments.against and not (arguments.against / "qbf_jax" / "__main__.py").is_file():
        parser.error(f"{arguments.against} is not a checkout of qbf_jax")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "post.csv")
        qbf.datasets.load_post_offices()[["xinput", "yprod"]].to_csv(path, index=False)
        common = {"path": path, "device": arguments.device, "precision": arguments.precision}
        for part in arguments.parts:
            globals()[part](partial(in_new_process, common), path, arguments.against)
