"""The smooth model: against stock NUTS, against an earlier commit, and its growth with the rows."""

import argparse
import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from numpyro.infer import MCMC, NUTS

import qbf_jax as qbf
from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.simulation.technologies import Technology

ROOT = Path(__file__).parents[1]
WATCHED = ("rho", "kappa", "inefficiency", "noise", "curvature")
# The rows, and how many warm fits each of two processes makes.
COMPARED = {100: 10, 10_000: 1}


def firms(n):
    return Technology("CES", 3, "half-normal", noise=0.05).draw(np.random.default_rng(n), n)[:2]


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def least_ess(draws):
    return r_hat_and_ess(np.array([draws[name] for name in WATCHED]))[1].min()


def against_stock(n):
    """Both compiled, in float32, with 4 chains of 300 + 500 steps. Ours also draws scores."""
    x, y = firms(n)
    qbf.fit_smooth(x, y, progress=False)
    fit, ours = timed(lambda: qbf.fit_smooth(x, y, seed=1, progress=False))
    model = partial(qbf.smooth_model, x, y)

    @jax.jit
    def chain(key):
        mcmc = MCMC(NUTS(model), num_warmup=300, num_samples=500, progress_bar=False)
        mcmc.run(key)
        return {name: mcmc.get_samples()[name] for name in WATCHED}

    keys = jax.random.split(jax.random.key(0), 4)
    compiled = chain.lower(keys[0]).compile()
    chains, theirs = timed(lambda: jax.block_until_ready([compiled(key) for key in keys]))
    rates = (
        least_ess(fit.posterior.parameters._asdict()) / ours,
        least_ess({name: [one[name] for one in chains] for name in WATCHED}) / theirs,
    )
    print(
        f"{n} units: {ours:.2f} s and {rates[0]:.0f} ESS/s; stock NUTS {theirs:.1f} s and "
        f"{rates[1]:.0f} ESS/s; ratio {rates[0] / rates[1]:.1f}"
    )


def first_command():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "firms.csv"
        pd.DataFrame(np.hstack(firms(100)), columns=list("abcy")).to_csv(path, index=False)
        flags = ["-x", "a", "b", "c", "-y", "y", "--model", "smooth", "--no-cache"]
        command = [sys.executable, "-m", "qbf_jax", "efficiency", path, *flags]
        _, seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    print(f"A first command on 100 units: {seconds:.1f} s")


def one_process(n, warm_fits):
    """The seconds of each fit with its scores, of which the first is cold; and the peak in MB."""
    x, y = firms(n)

    def fit(seed):
        return qbf.fit_smooth(x, y, seed=seed, progress=False).scores()

    seconds = [timed(partial(fit, seed))[1] for seed in range(1 + warm_fits)]
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def in_own_process(n, warm_fits=0, package=ROOT):
    command = [sys.executable, __file__, "--one", str(n), str(warm_fits)]
    settings = {"QBF_NO_CACHE": "1", "PYTHONPATH": str(package)}
    return json.loads(subprocess.check_output(command, env=os.environ | settings))


@contextmanager
def checked_out(commit):
    archive = subprocess.check_output(["git", "archive", commit, "qbf_jax"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield folder


def against_commit(commit):
    """Warm fits. The two versions take turns, so that a drift in the machine's speed hits both."""
    with checked_out(commit) as earlier:
        for n, warm_fits in COMPARED.items():
            warm = {ROOT: [], earlier: []}
            for package in (ROOT, earlier, earlier, ROOT):
                warm[package] += in_own_process(n, warm_fits, package)[0][1:]
            ours, theirs = (np.median(seconds) for seconds in warm.values())
            print(
                f"{n:,} units, warm: {ours:.2f} s; {commit} {theirs:.2f} s; "
                f"ratio {ours / theirs:.2f}",
                flush=True,
            )


def growth(sizes):
    for n in sizes:
        (seconds,), memory = in_own_process(n)
        print(f"{n:,} units, cold: {seconds:.1f} s, {memory:,.0f} MB", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="*", default=[10_000])
    parser.add_argument("--against", metavar="COMMIT", help="time this commit beside the checkout")
    parser.add_argument("--one", type=int, nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    if arguments.one:
        one_process(*arguments.one)
    else:
        against_stock(100)
        first_command()
        if arguments.against:
            against_commit(arguments.against)
        growth(arguments.sizes)
