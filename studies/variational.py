"""SVI with a mean-field guide on `frontier_model`, against the posterior by quadrature."""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from common import FRESH_SEED, parse_arguments, run_cells
from numpyro.infer import SVI, Predictive, Trace_ELBO
from numpyro.infer.autoguide import AutoNormal

import qbf_jax as qbf

STEPS = 3000
# Each makes the arguments that both fits take, from the true frontier.
SETTINGS = {
    "defaults": lambda truth: {},
    "ratio likelihood": lambda truth: {"likelihood": "ratio"},
    "wide prior on the frontier": lambda truth: {"frontier_prior": dist.Normal(truth, truth / 2)},
    "tight prior on the frontier": lambda truth: {"frontier_prior": dist.Normal(truth, truth / 50)},
    "own prior on xi": lambda truth: {"xi_prior": dist.Uniform(-1, -0.2)},
}
DESIGNS = (("dgp11", 500), ("rho-3", 2000), ("cost-exponential", 2000), ("three-exponential", 2000))


def measure(replications, setting, name, n):
    """Each sample is a group with one point. The guide, like the posterior, is a product."""
    design, rng = qbf.simulation.DESIGNS[name], np.random.default_rng(FRESH_SEED)
    samples = [design.draw(n, rng) for _ in range(replications)]
    x, y, marks = map(np.concatenate, zip(*samples, strict=True))
    data = {"x": x, "y": y, "at": design.at[-1:], "kind": design.kind, "outliers": marks}
    data["by"] = np.arange(len(y)) * replications // len(y)
    options = SETTINGS[setting](design.truth[-1])
    tails = qbf.extract_tails(**data, likelihood=options.get("likelihood"))
    exact = qbf.fit_frontier(**data, sampler="quadrature", **{"xi_prior": "separate"} | options)

    def model():
        qbf.frontier_model(tails, **options)

    @jax.jit
    def fit(key):
        guide = AutoNormal(model)
        optimiser = numpyro.optim.ClippedAdam(lambda step: 0.05 * 0.01 ** (step / STEPS))
        params = SVI(model, guide, optimiser, Trace_ELBO(4)).run(key, STEPS, progress_bar=False)[0]
        return Predictive(model, guide=guide, params=params, num_samples=4000)(key)["frontier"]

    lower, median, upper = np.quantile(fit(jax.random.key(0)), [0.025, 0.5, 0.975], axis=0)
    table = exact.summary()
    length = table["upper"] - table["lower"]
    ratio = (upper - lower) / length
    return {
        **{"setting": setting, "design": name, "n": n, "replications": replications},
        **{"least_ratio": ratio.min(), "median_ratio": ratio.median(), "most_ratio": ratio.max()},
        "most_shift": np.max(np.abs(median - table["estimate"]) / length),
    }


if __name__ == "__main__":
    cells = [(setting, *design) for setting in SETTINGS for design in DESIGNS]
    run_cells(measure, cells, parse_arguments(__doc__, replications=20), "variational")
