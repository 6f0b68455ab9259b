"""The ranks and the separate prior against their neighbours, on the tuning designs."""

from functools import partial

import numpy as np
from common import TUNING_SEED, parse_arguments, simulator, write_results
from numpyro.distributions import Normal, TransformedDistribution
from numpyro.distributions.transforms import AffineTransform, ExpTransform

from qbf_jax.simulation import TUNING_DESIGNS, QuasiBayes


def root_rule(factor, n_rows):
    return np.minimum(np.ceil(factor * np.sqrt(n_rows)), np.minimum(64 * factor, n_rows))


def log_normal_rho(dimension, spread):
    to_xi = [ExpTransform(), AffineTransform(0.0, -1.0)]
    prior = TransformedDistribution(Normal(-np.log(dimension), spread), to_xi)
    return {"xi_prior": prior, "xi_bounds": (-1 / 0.7, -1 / (3 * dimension))}


def candidates(dimension):
    options = {
        "separate": {},
        "ratio likelihood": {"likelihood": "ratio"},
        "k0 = 1": {"k0": 1},
        "k0 = 3": {"k0": 3},
        "k_max = sqrt N": {"k_max": partial(root_rule, 1)},
        "k_max = 3 sqrt N": {"k_max": partial(root_rule, 3)},
        "log rho sd 0.25": log_normal_rho(dimension, 0.25),
        "log rho sd 0.4": log_normal_rho(dimension, 0.4),
        "log rho sd 0.8": log_normal_rho(dimension, 0.8),
    }
    return [QuasiBayes(name, {"xi_prior": "separate"} | chosen) for name, chosen in options.items()]


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, replications=500)
    run = simulator(arguments, TUNING_SEED)
    steady = [design for design in TUNING_DESIGNS.values() if design.rho]
    parts = [
        run(designs, (500, 4000), candidates(columns + 1))
        for columns in (1, 2, 3)
        if (designs := [d for d in steady if d.at.shape[1] == columns])
    ]
    write_results(parts, arguments, "tuning")
