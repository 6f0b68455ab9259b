"""What the studies share: their command line and their result files."""

import argparse
import zlib
from functools import partial
from pathlib import Path

import loky
import numpy as np
import pandas as pd

from qbf_jax.export.files import atomic_path
from qbf_jax.simulation import simulate

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "studies" / "results"
SIZES = (500, 1000, 2000, 4000)
TUNING_SEED, FRESH_SEED = 1, 3


def parse_arguments(description, replications=1000):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replications", type=int, default=replications)
    parser.add_argument("--cells", type=Path, default=ROOT / ".cells", help="resume from here")
    parser.add_argument("--results", type=Path, default=RESULTS, help="write the CSV here")
    parser.add_argument("--workers", type=int, help="processes; by default one a core")
    return parser.parse_args()


def simulator(arguments, seed=0):
    """`simulate`, as the command line asks for it."""
    given = {"replications": arguments.replications, "workers": arguments.workers}
    return partial(simulate, folder=arguments.cells, seed=seed, **given)


def write_results(parts, arguments, name):
    with atomic_path(arguments.results / f"{name}.csv") as temporary:
        pd.concat(parts).to_csv(temporary, index=False, float_format="%.5g")


def run_cells(measure, cells, arguments, name):
    """For studies that the runner does not cover: `measure` turns a cell into a row."""
    quietly = {"PYTHONWARNINGS": "ignore", "OPENBLAS_NUM_THREADS": "1"}
    with loky.ProcessPoolExecutor(arguments.workers, env=quietly) as pool:
        rows = [pool.submit(measure, arguments.replications, *cell) for cell in cells]
        write_results([pd.DataFrame([row.result() for row in rows])], arguments, name)


def run_designs(kinds, arguments, name):
    """A row of means for each design. A kind has a function of one sample, and named designs."""

    def measure(replications, kind, title):
        rng = np.random.default_rng(zlib.crc32(f"{kind} {title}".encode()))
        figures, designs = kinds[kind]
        found = pd.DataFrame([figures(rng, *designs[title]) for _ in range(replications)])
        labels = {"kind": kind, "design": title, "replications": replications}
        return labels | found.astype(float).mean().to_dict()

    cells = [(kind, title) for kind, (_, designs) in kinds.items() for title in designs]
    run_cells(measure, cells, arguments, name)
