"""The simulation study of Liu, Yang and Zhang: the main tables and the sensitivity tables."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
from common import SIZES, parse_arguments, simulator, write_results

from qbf_jax.quasi_bayes.tails.ranks import paper_k_max
from qbf_jax.simulation import METHODS, PAPER_DESIGNS

# Each variant's options, and the variance of its prior on the frontier.
VARIANTS = {
    "main": ({}, None),
    "k0+3": ({"k0": partial(np.add, 3)}, None),
    "k0+4": ({"k0": partial(np.add, 4)}, None),
    "sp6": ({"spacing": 6}, None),
    "sp7": ({"spacing": 7}, None),
    "prior_var_1": ({}, 1.0),
    "prior_var_1.5": ({}, 1.5),
}


def variant(name, cap):
    options, variance = VARIANTS[name]
    options = {"preset": "paper", "k_max": partial(paper_k_max, cap=cap), **options}
    return replace(
        METHODS["paper"], name=f"paper {name} kL{cap}", options=options, prior_variance=variance
    )


if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    run = partial(simulator(arguments), sizes=SIZES)
    start = time.perf_counter()
    parts = [run(PAPER_DESIGNS, methods="paper")]
    print(
        f"The paper's recipe on all designs took {time.perf_counter() - start:.0f} s.", flush=True
    )
    caps = [variant("main", 35), variant("main", 45)]
    others = [variant(name, cap) for name in VARIANTS if name != "main" for cap in (35, 40, 45)]
    parts += [
        run(PAPER_DESIGNS, methods=["moment", "pickands", "pwm"]),
        run(["dgp11", "dgp21", "dgp31"], methods=caps),
        run(["dgp11", "dgp21"], methods=others),
    ]
    write_results(parts, arguments, "paper")
