"""The smooth model on five real panels from QBF_DATA_DIR, alone or beside an earlier commit."""

import argparse
import json
import os
import runpy
import subprocess
import sys
import warnings
from contextlib import nullcontext

import numpy as np
from smooth import ROOT, checked_out, timed

import qbf_jax as qbf

REAL = runpy.run_path(str(ROOT / "studies" / "real_panels.py"))


def one_process(name, seed):
    """The seconds of compiling, those of a warm fit with its scores, and whether it converged."""
    panel = REAL["read_panel"](name) | {"progress": False}
    _, compiling = timed(lambda: qbf.fit_smooth(**panel, draws=4, warmup=1))
    scores, seconds = timed(lambda: qbf.fit_smooth(**panel, seed=int(seed)).scores())
    print(json.dumps([compiling, seconds, bool((scores["status"] != "not_converged").all())]))


def in_own_process(package, name, seed):
    command = [sys.executable, __file__, "--one", name, str(seed)]
    settings = {"QBF_NO_CACHE": "1", "PYTHONPATH": str(package)}
    return json.loads(subprocess.check_output(command, env=os.environ | settings))


def compare(packages, seeds):
    """The versions take turns, so that a drift in the machine's speed hits both."""
    totals = dict.fromkeys(packages, 0)
    for name in REAL["PANELS"]:
        found = {title: [] for title in packages}
        for seed in range(seeds):
            for title in list(packages)[:: (-1) ** seed]:
                found[title].append(in_own_process(packages[title], name, seed))
        for title, runs in found.items():
            compiling, seconds, converged = np.transpose(runs)
            totals[title] += np.array([compiling, seconds])
            print(
                f"{name}, {title}: {seconds.mean():.1f} s {seconds.round(1)}, after "
                f"{compiling.mean():.1f} s compiling; {converged.sum():.0f} of {seeds} converged",
                flush=True,
            )
    for title, (compiling, seconds) in totals.items():
        print(
            f"All five, {title}: {seconds.mean():.1f} s {seconds.round(1)}, and "
            f"{(compiling + seconds).mean():.1f} s with compiling"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="a fit's length depends on its seed")
    parser.add_argument("--against", metavar="COMMIT", help="time this commit beside the checkout")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    if arguments.one:
        one_process(*arguments.one)
    else:
        with checked_out(arguments.against) if arguments.against else nullcontext() as earlier:
            others = {arguments.against: earlier} if earlier else {}
            compare({"this checkout": ROOT} | others, arguments.seeds)
