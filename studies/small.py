"""Coverage at 120 firms, and whether the note on few peers is there when the interval misses."""

import numpy as np
import pandas as pd
from common import FRESH_SEED, parse_arguments, write_results

from qbf_jax.quasi_bayes.options import make_method, make_run
from qbf_jax.quasi_bayes.posterior.priors import XiPrior
from qbf_jax.quasi_bayes.result.notes import Caveat, find_caveats
from qbf_jax.quasi_bayes.stages import first_stage, solve
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.sample.sample import make_sample
from qbf_jax.simulation import PAPER_DESIGNS

SIZE = 120


def measure(design, replications):
    method, stages = make_method(), []
    for replication in range(replications):
        x, y, _ = design.draw(SIZE, np.random.default_rng([FRESH_SEED, SIZE, replication]))
        stages.append(first_stage(make_sample(x[:SIZE], y[:SIZE]), design.at, method, 0))
    tails, priors = zip(*stages, strict=True)
    tails, prior = Tails.concatenate(tails), XiPrior.concatenate(priors)
    solution = solve(tails, prior, method, make_run(progress=False))
    lower, upper = solution.quantile(np.array([0.025, 0.975])).T
    truth = np.tile(design.truth, replications)
    noted = find_caveats(tails, prior, method, solution)[Caveat.FEW_NEAR_FRONTIER]
    covers = (lower <= truth) & (truth <= upper)
    fits = pd.DataFrame({"coverage": covers, "noted": noted, "silent_miss": ~covers & ~noted})
    points = pd.Series(np.tile(design.points, replications), name="point")
    means = fits[np.isfinite(lower)].groupby(points).mean().reset_index()
    return means.assign(design=design.name, replications=replications)


if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    parts = [measure(design, arguments.replications) for design in PAPER_DESIGNS.values()]
    write_results(parts, arguments, "small")
