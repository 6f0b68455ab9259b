"""`joint_model` under stock NUTS: a Cobb-Douglas frontier of the user's own, and the library's."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from common import FRESH_SEED, parse_arguments, run_cells
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS

import qbf_jax as qbf
from qbf_jax.quasi_bayes.joint.threshold import usual_count
from qbf_jax.simulation import DESIGNS

STRAIGHT = [
    *("vary-step", "vary-hump", "vary-cost-step"),
    *("dgp11", "dgp33", "two-half-normal", "cost-exponential", "dgp11+6-mild"),
]
CURVED = ["dgp11", "s-shaped", "fixed-cost", "bottleneck", "vary-step"]
CELLS = [
    *(("own", name, 500, 0.0) for name in STRAIGHT),
    *(("own", "half-normal", 500, noise) for noise in (0.0, 0.01, 0.03, 0.1)),
    *(("own", name, 2000, 0.0) for name in STRAIGHT),
    *(("library", name, 500, 0.0) for name in CURVED),
]
LEAST_ESS = 20


def cobb_douglas(best):
    logs = jnp.log(best.given)
    middle = numpyro.sample("middle", dist.Normal(0, 2))
    slopes = numpyro.sample("slopes", dist.Normal(0, 2).expand([logs.shape[1]]).to_event(1))
    level = middle - logs.mean(axis=0) @ slopes
    numpyro.deterministic("weights", jnp.append(level, slopes))
    qbf.joint_model(best, jnp.exp(level + logs @ slopes))


def run_nuts(model, key, best):
    """With the settings that the manual recommends."""
    kernel = NUTS(model, regularize_mass_matrix=False, max_tree_depth=(6, 10))
    mcmc = MCMC(kernel, num_warmup=500, num_samples=500, progress_bar=False)
    mcmc.run(key, best)
    return mcmc.get_samples()


def log_frontier(design, given):
    return np.log(design.frontier(given if given.shape[1] > 1 else given[:, 0]))


def measure(replications, frontier, name, n, noise):
    design, rows = replace(DESIGNS[name], noise=noise), []
    columns, orientation = design.at.shape[1], "input" if design.kind == "cost" else "output"
    corners = log_frontier(design, np.exp(np.eye(columns + 1)[:, 1:]))
    run = jax.jit(partial(run_nuts, cobb_douglas if frontier == "own" else qbf.joint_model))
    for replication in range(replications):
        x, y, _ = design.draw(n, np.random.default_rng([FRESH_SEED, replication]))
        # One count, however many outliers are found, lets one compiled program serve.
        count = usual_count(n, columns)
        best = qbf.extract_exceedances(x, y, orientation, outliers="auto", count=count)
        found = jax.tree.map(np.asarray, run(jax.random.key(replication), best))
        if frontier == "own":
            draws, truth = found["weights"], np.append(corners[0], corners[1:] - corners[0])
            curves = draws[:, :1] + draws[:, 1:] @ np.log(best.given).T
        else:
            draws = curves = np.log(found["frontier"])
            truth = log_frontier(design, best.given)
        lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
        holds = (lower <= truth) & (truth <= upper)
        row = {"level": holds[0], "slopes": holds[1:].mean()} if frontier == "own" else {}
        lower, upper = np.quantile(curves - log_frontier(design, best.given), [0.025, 0.975], 0)
        row |= {"curve": np.mean((lower <= 0) & (upper >= 0)), "length": np.median(upper - lower)}
        rows.append(row | {"unmixed": not effective_sample_size(draws[None]).min() > LEAST_ESS})
    labels = {"frontier": frontier, "design": name, "n": n, "noise": noise}
    return labels | {"replications": replications} | pd.DataFrame(rows).mean().to_dict()


if __name__ == "__main__":
    run_cells(measure, CELLS, parse_arguments(__doc__, 200, can_resume=True), "joint_models")
