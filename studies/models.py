"""Two hierarchical models over independent groups, written with public names only."""

import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import numpy as jnp

import qbf_jax as qbf


def pooled_index(tails):
    """The groups' log rho scatter around a common mean."""
    mean = numpyro.sample("mean_log_rho", dist.Normal(np.log(2), 0.55))
    spread = numpyro.sample("sd_log_rho", dist.HalfNormal(0.2))
    with numpyro.plate("group", len(tails)):
        deviation = numpyro.sample("deviation", dist.Normal())
    qbf.frontier_model(tails, xi_prior=-jnp.exp(-mean - spread * deviation))


def frontier_regression(tails, covariate):
    """The groups' frontiers scatter around a line in a covariate."""
    intercept = numpyro.sample("intercept", dist.Normal(2, 2))
    slope = numpyro.sample("slope", dist.Normal(0, 1))
    scatter = numpyro.sample("scatter", dist.HalfNormal(0.5))
    log_rho = numpyro.sample("log_rho", dist.Normal(np.log(2), 0.55))
    prior = dist.Normal(intercept + slope * covariate, scatter)
    qbf.frontier_model(tails, frontier_prior=prior, xi_prior=-jnp.exp(-log_rho))


def draw_regions(rng, regions=12, firms=600):
    """Firms whose frontier at x = 1 is 2 + 0.5 covariate + Normal(0, 0.2), with rho = 2."""
    covariate = np.linspace(-1, 1, regions)
    frontier = 2 + 0.5 * covariate + rng.normal(0, 0.2, regions)
    region = np.repeat(np.arange(regions), firms)
    x = rng.uniform(0, 1, len(region))
    y = frontier[region] * np.sqrt(x) * np.exp(-np.abs(rng.normal(0, 0.3, len(region))))
    return {"x": x, "y": y, "region": region}, covariate, frontier
