"""Compile every kernel for an A100 with XLA's real GPU compiler, on a machine that has no GPU.

It needs the cuda extra, which is 6 GB. Each job runs on the CPU, which shows the kernels that it
asks for and their shapes. Nothing runs on a GPU, so this says nothing of speed.
"""

import os

os.environ["JAX_SKIP_CUDA_CONSTRAINTS_CHECK"] = "1"
os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} --xla_gpu_autotune_level=0"

import argparse
import re
import time
import warnings
from functools import partial
from pathlib import Path
from unittest.mock import patch

import jax
import numpy as np
from jax.experimental.topologies import get_topology_desc
from jax.sharding import make_single_device_sharding
from numpyro.infer.util import initialize_model

import qbf_jax as qbf
from qbf_jax.chains import tuning
from qbf_jax.quasi_bayes.samplers import batching
from qbf_jax.simulation import DESIGNS
from qbf_jax.simulation.technologies import Technology, draw_panel
from qbf_jax.stochastic import density

POINTS_A_CALL = 4096
LAUNCH = re.compile(r" (fusion|custom-call|copy|sort|copy-start)\(")


class Found(Exception):
    """Ends a job at the kernel that is wanted. It holds a function that lowers it for a device."""


def shaped(device, shapes):
    return [
        jax.ShapeDtypeStruct(*one, sharding=make_single_device_sharding(device)) for one in shapes
    ]


def lowered_on(function, arguments, device):
    leaves, structure = jax.tree.flatten(arguments)
    shapes = [(leaf.shape, leaf.dtype) for leaf in leaves]
    return function.lower(*structure.unflatten(shaped(device, shapes)))


def intercept(job, wanted):
    """The points' kernel of that name, or else the first other kernel that `job` asks for."""
    compile_points = batching._compile

    def of_points(kernel, static, devices, structure, shapes):
        if kernel.__name__ != wanted:
            return compile_points(kernel, static, devices, structure, shapes)
        wide = [jax.ShapeDtypeStruct((POINTS_A_CALL, *shape[1:]), kind) for shape, kind in shapes]
        raise Found(
            lambda gpu: batching.batched(kernel, static, (gpu,)).lower(*structure.unflatten(wide))
        )

    def of_chains(log_density, _, structure, shapes):
        raise Found(lambda gpu: tuning.lowered(log_density, gpu, structure, shapes))

    def of_sfa(*kernel_and_device):
        raise Found(partial(density.lowered, *kernel_and_device[:-1]))

    with (
        patch.object(batching, "_compile", of_points),
        patch.object(tuning, "_compile", of_chains),
        patch.object(density, "_compile", of_sfa),
    ):
        try:
            job()
        except Found as found:
            return found.args[0]
    raise RuntimeError("The job asked for no such kernel.")


def gradient_of(model, *arguments):
    start, potential, *_ = initialize_model(jax.random.key(0), model, model_args=arguments)
    raise Found(partial(lowered_on, jax.jit(jax.value_and_grad(potential)), (start.z,)))


def jobs(precision):
    x, y, _ = DESIGNS["half-normal"].draw(2000)
    frontier = partial(qbf.fit_frontier, x, y, 3, outliers=1, precision=precision)
    for form in ({"likelihood": "full"}, {"likelihood": "ratio"}, {"integral": "grid"}):
        (name,) = form.values()
        yield f"quadrature, {name}", partial(frontier, sampler="quadrature", **form), "tabulate"
        for sampler in ("nuts", "mh"):
            yield f"{sampler}, {name}", partial(frontier, sampler=sampler, **form), "run_chains"
    yield "joint, 2,000 rows", partial(qbf.fit_joint, x, y, precision=precision), None
    rng = np.random.default_rng(0)
    for rows in (100, 10_000):
        firms = Technology("CES", inputs=3, law="half-normal", noise=0.1).draw(rng, rows)[:2]
        yield f"smooth, {rows:,} rows", partial(qbf.fit_smooth, *firms, precision=precision), None
    columns = ["capital", "labour"], "output"
    panel = {"data": draw_panel(rng, 80, 4, 0.7), "id": "firm", "period": "year"}
    yield "smooth, panel", partial(qbf.fit_smooth, *columns, precision=precision, **panel), None
    yield "sfa", partial(qbf.fit_sfa, x, y), None
    yield "sfa, panel", partial(qbf.fit_sfa, *columns, panel="decaying", **panel), None
    tails, best = qbf.extract_tails(x, y, [2, 3, 4]), qbf.extract_exceedances(x, y)
    yield "gradient of frontier_model", partial(gradient_of, qbf.frontier_model, tails), None
    yield "gradient of joint_model", partial(gradient_of, qbf.joint_model, best), None
    yield "gradient of smooth_model", partial(gradient_of, qbf.smooth_model, x, y), None


def launches(text):
    """In one step: a turn of the busiest innermost loop, or the whole of a program without one.

    A loop of known length counts in full, unless it is the longest and is a sampler's.
    """
    bodies = dict(re.findall(r"(?ms)^(?:ENTRY )?%(\S+) \(.*?\{$(.*?)^\}", text))
    lengths = [int(n) for n in re.findall(r'"known_trip_count":\{"n":"(\d+)"', text)]
    steps = []

    def count(name):
        total = len(LAUNCH.findall(bodies[name]))
        for line in bodies[name].splitlines():
            called = re.findall(r"(?:body|condition|to_apply|true_computation)=%([\w.-]+)", line)
            if branches := re.search(r"branch_computations=\{(.*?)\}", line):
                total += max(count(one.strip(" %")) for one in branches[1].split(","))
            elif " while(" in line:
                before, turn = len(steps), sum(map(count, called))
                known = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
                is_stepping = not known or int(known[1]) == max(lengths) > 100
                if is_stepping and len(steps) == before:
                    steps.append(turn)
                total += turn * (1 if is_stepping or len(steps) > before else int(known[1]))
            elif " call(" in line or " conditional(" in line:
                total += sum(map(count, called))
        return total

    whole = count(re.search(r"(?m)^ENTRY %(\S+)", text)[1])
    return max(steps, default=whole)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--precision", choices=["float32", "float64"], default="float32")
    parser.add_argument("--only", default="", help="the kernels whose names hold this")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    card = Path(__file__).with_name("a100.txtpb").read_text()
    jax.devices()
    (gpu,) = get_topology_desc(platform="cuda", target_config=card, topology="1x1x1").devices
    print("| Kernel | Compiling, s | Launches a step | Memory, MB |")
    print("|---|---|---|---|")
    for title, job, wanted in jobs(arguments.precision):
        if arguments.only not in title:
            continue
        lower = intercept(job, wanted)
        start = time.perf_counter()
        with jax.enable_x64(arguments.precision == "float64" or title.startswith("sfa")):
            program = lower(gpu).compile()
        seconds, memory = time.perf_counter() - start, program.memory_analysis()
        used = sum(
            getattr(memory, f"{part}_size_in_bytes") for part in ("argument", "output", "temp")
        )
        count = launches(program.as_text())
        print(f"| {title} | {seconds:.0f} | {count} | {used / 2**20:,.1f} |", flush=True)
