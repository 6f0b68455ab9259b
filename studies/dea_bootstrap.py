"""How often the intervals of DEA's two bootstraps hold."""

import numpy as np
import pandas as pd
from common import parse_arguments, run_designs
from scipy import stats
from smooth import covered

import qbf_jax as qbf
from qbf_jax.simulation.technologies import Technology

CD, RESAMPLES = "Cobb-Douglas", 500
OF_SCORES = {
    "1 input": (Technology(CD, 1, "half-normal"), 100),
    "2 inputs": (Technology(CD, 2, "half-normal"), 100),
    "2 inputs, 30 firms": (Technology(CD, 2, "half-normal"), 30),
    "4 inputs": (Technology(CD, 4, "half-normal"), 100),
    "2 inputs, 2 outputs, input orientation": (
        Technology(CD, 2, "half-normal", outputs=2, orientation="input"),
        100,
    ),
    "2 inputs, few firms near the frontier": (Technology(CD, 2, "gamma 3"), 100),
    "2 inputs, noise 0.1": (Technology(CD, 2, "half-normal", noise=0.1), 100),
    "2 inputs, 2 wrong rows": (Technology(CD, 2, "half-normal", outliers=2), 100),
}
# The inputs, the noise, the wrong rows, and whether the driver goes with size.
OF_DRIVERS = {
    "1 input": (1, 0, 0, False),
    "3 inputs": (3, 0, 0, False),
    "3 inputs, drivers go with size": (3, 0, 0, True),
    "3 inputs, noise 0.1": (3, 0.1, 0, False),
    "3 inputs, 2 wrong rows": (3, 0, 2, False),
}
EFFECTS = {"driver[real]": 0.2, "driver[idle]": 0.0}


def of_scores(rng, technology, n):
    x, y, truth = technology.draw(rng, n)
    fit, sound = qbf.fit_dea(x, y, technology.orientation), np.isfinite(truth)
    found, truth = fit.bootstrap(RESAMPLES, int(rng.integers(2**31)))[sound], truth[sound]
    return {
        "coverage": covered(found, truth),
        "width": np.median(found["upper"] - found["lower"]),
        "error_before": np.mean(fit.scores()["score"][sound] - truth),
        "error_after": np.mean(found["score"] - truth),
    }


def of_drivers(rng, inputs, noise, wrong, by_size, n=100):
    """But for the noise and the wrong rows, the model is the one that the method assumes."""
    x = rng.uniform(1, 9, (n, inputs))
    size = stats.zscore(np.log(x).mean(axis=1))
    drivers = pd.DataFrame(rng.normal(size=(n, 2)), columns=["real", "idle"])
    drivers = drivers.mul(0.7).add(0.7 * size, axis=0) if by_size else drivers
    means = 0.3 + EFFECTS["driver[real]"] * drivers["real"].to_numpy()
    excess = stats.truncnorm.rvs(-means / 0.25, np.inf, means, 0.25, random_state=rng)
    y = x.prod(axis=1) ** (0.8 / inputs) / (1 + excess) * rng.lognormal(0, noise, n)
    y[:wrong] *= 3
    summary = qbf.fit_dea(x, y, drivers=drivers).summary(
        replications=RESAMPLES, seed=int(rng.integers(2**31))
    )
    if summary.loc["driver[real]", ["lower"]].isna().all():
        return {"answered": 0}
    held = {name: covered(summary.loc[name], truth) for name, truth in EFFECTS.items()}
    return {"answered": 1, "effect": summary.loc["driver[real]", "estimate"]} | held


if __name__ == "__main__":
    kinds = {"scores": (of_scores, OF_SCORES), "drivers": (of_drivers, OF_DRIVERS)}
    run_designs(kinds, parse_arguments(__doc__, replications=50), "dea_bootstrap")
