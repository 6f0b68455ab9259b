"""What the studies share: their command line and their result files."""

import argparse
import zlib
from concurrent.futures import as_completed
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


def parse_arguments(description, replications=1000, can_resume=False):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replications", type=int, default=replications)
    parser.add_argument("--cells", type=Path, default=ROOT / ".cells", help="resume from here")
    parser.add_argument("--results", type=Path, default=RESULTS, help="write the CSV here")
    parser.add_argument("--workers", type=int, help="processes; by default one a core")
    if can_resume:
        parser.add_argument("--resume", action="store_true", help="keep the cells in the CSV")
    return parser.parse_args()


def simulator(arguments, seed=0):
    """`simulate`, as the command line asks for it."""
    given = {"replications": arguments.replications, "workers": arguments.workers}
    return partial(simulate, folder=arguments.cells, seed=seed, **given)


def write_results(parts, arguments, name):
    with atomic_path(arguments.results / f"{name}.csv") as temporary:
        pd.concat(parts).to_csv(temporary, index=False, float_format="%.5g")


def run_cells(measure, cells, arguments, name):
    """For studies that the runner does not cover: `measure` turns a cell into a row.

    A study that can resume is saved as it goes. Its rows must start with their cells' values.
    """
    cells, rows, path = list(cells), {}, arguments.results / f"{name}.csv"
    if vars(arguments).get("resume") and path.exists():
        for row in pd.read_csv(path).to_dict("records"):
            cell = tuple(row.values())[: len(cells[0])]
            if cell in cells and row["replications"] == arguments.replications:
                rows[cells.index(cell)] = row
    quietly = {"PYTHONWARNINGS": "ignore", "OPENBLAS_NUM_THREADS": "1"}
    with loky.ProcessPoolExecutor(arguments.workers, env=quietly) as pool:
        running = {
            pool.submit(measure, arguments.replications, *cell): place
            for place, cell in enumerate(cells)
            if place not in rows
        }
        for future in as_completed(running):
            rows[running[future]] = future.result()
            if "resume" in arguments or len(rows) == len(cells):
                write_results([pd.DataFrame([rows[i] for i in sorted(rows)])], arguments, name)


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
