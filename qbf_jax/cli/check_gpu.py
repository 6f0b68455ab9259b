"""`qbf check-gpu`: the same fits on the processor and on the GPU."""

import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

import qbf_jax as qbf
from qbf_jax.chains.devices import find_devices
from qbf_jax.cli import writing
from qbf_jax.errors import check_count
from qbf_jax.findings import heard_by

# Shares of an interval's length. Chains take another path on another device.
_BY_ROUNDING, _BY_CHANCE = {"float64": 1e-3, "float32": 0.01}, 0.2
_POINTS_A_FIRM, _SAMPLED_SHARE = 5, 0.02


class _Job(NamedTuple):
    title: str
    allowed: float
    fit: Callable[..., pd.DataFrame]  # of the device and the precision


def run(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    check_count("--firms", arguments.firms, 200)
    card, precision = find_devices("gpu")[0].device_kind, arguments.precision or "float64"
    rows = []
    for job in _jobs(arguments.firms, precision):
        print(f"qbf: {job.title}", file=sys.stderr)
        (trusted, cpu), (found, gpu) = _timed(job, "cpu", "float64"), _timed(job, "gpu", precision)
        gap = _largest_gap(trusted, found)
        rows.append((job.title, cpu, gpu, cpu / gpu, gap, job.allowed, gap <= job.allowed))
    columns = ["fit", "cpu_seconds", "gpu_seconds", "speed_up", "difference", "allowed", "agrees"]
    table = pd.DataFrame(rows, columns=columns)
    footer = [
        f"{card} in {precision}, against the processor in float64. Times leave out compilation. "
        "The difference is the largest between two estimates, as a share of the interval's length."
    ]
    writing.emit(table, arguments, "devices", footer=footer)
    if not table["agrees"].all():
        raise SystemExit("qbf: error: The GPU's results differ. Use --device cpu for those models.")
    return True


def _jobs(firms: int, precision: str) -> Iterator[_Job]:
    x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(firms)
    noisy = y * np.random.default_rng(0).lognormal(0, 0.05, firms)
    many = np.linspace(2, 5.5, _POINTS_A_FIRM * firms)
    few, rounding = many[:: round(1 / _SAMPLED_SHARE)], _BY_ROUNDING[precision]
    for sampler, at in (("quadrature", many), ("nuts", few), ("mh", few)):
        yield _Job(
            f"{sampler}, {len(at):,} points",
            rounding if sampler == "quadrature" else _BY_CHANCE,
            lambda at=at, sampler=sampler, **where: qbf.fit_frontier(
                x, y, at, sampler=sampler, **where
            ).summary(),
        )
    rows = f"{firms:,} rows"
    yield _Job(f"joint, {rows}", _BY_CHANCE, lambda **where: qbf.fit_joint(x, y, **where).scores())
    yield _Job(
        f"smooth, {rows}", _BY_CHANCE, lambda **where: qbf.fit_smooth(x, noisy, **where).scores()
    )
    yield _Job(
        f"sfa, {rows}, always in float64",
        _BY_ROUNDING["float64"],
        lambda device, **_: qbf.fit_sfa(x, noisy, device=device).scores(),
    )


def _timed(job: _Job, device: str, precision: str) -> tuple[pd.DataFrame, float]:
    with heard_by(lambda _: None):
        job.fit(device=device, precision=precision)
        start = time.perf_counter()
        return job.fit(device=device, precision=precision), time.perf_counter() - start


def _largest_gap(trusted: pd.DataFrame, found: pd.DataFrame) -> float:
    """NaN, which agrees with nothing, if the GPU lacks an estimate that the processor has."""
    name = "estimate" if "estimate" in trusted else "score"
    length = trusted["upper"] - trusted["lower"]
    # A score that is cut at 1 can have next to no interval.
    gaps = (found[name] - trusted[name]).abs() / length.clip(lower=length.median())
    return float(np.max(gaps[trusted[name].notna()].to_numpy()))
