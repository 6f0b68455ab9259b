"""Time the report on the Finnish networks, beside another checkout's."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import qbf_jax as qbf
from run import heading, row, run_command

ROLES = ["-x", "TOTEX", "-y", "Energy", "Length", "Customers", "--cost", "--context", "PerUndGr"]
REPEATED = """
import sys, time, warnings, pandas, qbf_jax
warnings.simplefilter("ignore")
roles = {"data": pandas.read_csv(sys.argv[1]), "context": "PerUndGr", "path": sys.argv[2]}
for _ in range(2):
    begun = time.perf_counter()
    qbf_jax.write_report("TOTEX", ["Energy", "Length", "Customers"], "input", **roles)
print(time.perf_counter() - begun)
"""


def second_call(file, page, checkout, cache):
    environment = os.environ | {"QBF_CACHE_DIR": str(cache), "PYTHONPATH": str(checkout)}
    line = [sys.executable, "-c", REPEATED, file, page]
    return float(subprocess.check_output(line, cwd=checkout, env=environment))


def main(against, folder):
    file, page = str(folder / "networks.csv"), str(folder / "report.html")
    qbf.datasets.load_finnish_networks().to_csv(file, index=False)
    words = ["report", file, *ROLES, "--output", page]
    places = [(Path(__file__).resolve().parents[1], folder / "own"), (against, folder / "other")]
    first, *later = ([run_command(words, *place) for place in places] for _ in range(4))
    usual = [statistics.median(seconds) for seconds in zip(*later, strict=True)]
    cases = {
        "the command, with an empty cache": first,
        "the command, later": usual,
        "a second call in one Python process": [second_call(file, page, *one) for one in places],
        "the command with `--no-refits`": [
            run_command([*words, "--no-refits"], *places[0]),
            usual[1],
        ],
    }
    heading("run", "seconds", "the other's", "ratio")
    for name, (own, other) in cases.items():
        row(name, f"{own:.1f}", f"{other:.1f}", f"{own / other:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("against", type=Path, help="another checkout of qbf_jax")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().against.resolve(), Path(scratch))
