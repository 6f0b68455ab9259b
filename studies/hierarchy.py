"""Whether the hierarchical models recover their parameters, and shorten the intervals."""

import jax
import numpy as np
from common import parse_arguments, run_cells
from models import load_models
from numpyro.infer import MCMC, NUTS

import qbf_jax as qbf

TRUTH = {
    "pooled_index": {"mean_log_rho": np.log(2)},
    "frontier_regression": {"intercept": 2, "slope": 0.5, "scatter": 0.2, "log_rho": np.log(2)},
}


def measure(replications, name):
    models, rows = load_models(), []
    model = getattr(models, name)
    for replication in range(replications):
        firms, covariate, frontier = models.draw_regions(np.random.default_rng(replication))
        columns = {"x": "x", "y": "y", "at": 1.0, "data": firms, "by": "region"}
        separate = qbf.fit_frontier(**columns, sampler="quadrature", xi_prior="separate").summary()
        mcmc = MCMC(NUTS(model), num_warmup=500, num_samples=1000, progress_bar=False)
        extra = [covariate] if name == "frontier_regression" else []
        mcmc.run(jax.random.key(replication), qbf.extract_tails(**columns), *extra)
        ends = {n: np.quantile(v, [0.025, 0.975], 0) for n, v in mcmc.get_samples().items()}
        truths = TRUTH[name] | {"frontier": frontier}
        row = {n: np.mean((ends[n][0] <= t) & (t <= ends[n][1])) for n, t in truths.items()}
        lengths = np.ptp(ends["frontier"], axis=0) / (separate["upper"] - separate["lower"])
        rows.append(row | {"length_ratio": np.median(lengths)})
        jax.clear_caches()
    means = {key: np.mean([row[key] for row in rows]) for key in rows[0]}
    return {"model": name, "replications": replications, **means}


if __name__ == "__main__":
    cells = [(name,) for name in TRUTH]
    run_cells(measure, cells, parse_arguments(__doc__, replications=30), "hierarchy")
