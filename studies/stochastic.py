"""How far the stochastic frontier's intervals and test can be trusted. Prints a Markdown table.

The model is the right one: Cobb-Douglas in two inputs, half-normal inefficiency of scale 0.3,
and noise of 0.1. A context variable has an effect, and a driver has none. In panels the frontier
gains 0.02 a year, and a firm's inefficiency is correlated from year to year.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import qbf_jax as qbf

# Firms, years, and the correlation of the normal scores behind a firm's inefficiency.
DESIGNS = [(30, 1, 0), (100, 1, 0), (400, 1, 0), (60, 5, 0), (60, 5, 0.5), (60, 5, 0.9)]
TRUTH = {"elasticity[x1]": 0.5, "context[w]": 0.1, "driver[z]": 0, "technical_change": 0.02}
TITLES = ("firms x years", "correlation", "status ok", "coverage of scores", "of an elasticity")
TITLES += ("of the context", "of the driver", "of technical change", "false alarms of the test")


def simulate(rng, firms, years, correlation):
    latent = rng.normal(size=(years, firms))
    for year in range(1, years):
        latent[year] = correlation * latent[year - 1] + (1 - correlation**2) ** 0.5 * latent[year]
    year, firm = np.indices(latent.shape).reshape(2, -1)
    table = pd.DataFrame({"firm": firm, "year": year})
    table[["x1", "x2"]] = rng.uniform(1, 9, (firms, 2))[firm] * rng.lognormal(
        0, 0.1, (firm.size, 2)
    )
    table[["w", "z"]] = rng.normal(size=(firms, 2))[firm]
    table["score"] = np.exp(-stats.halfnorm.ppf(stats.norm.cdf(latent.ravel()), scale=0.3))
    table["v"] = rng.normal(0, 0.1, firm.size)
    return table.eval("best = x1**0.5 * x2**0.3 * exp(0.1 * w + 0.02 * year + v)")


def replicate(rng, design):
    table = simulate(rng, *design).eval("y = best * score")
    options = {"data": table, "id": "firm", "period": "year", "context": "w", "drivers": "z"}
    efficient = qbf.fit_sfa(["x1", "x2"], "best", **options).summary()
    found = {"size": efficient.loc["inefficiency_test", "p_value"] < 0.05}
    fit = qbf.fit_sfa(["x1", "x2"], "y", **options)
    scores, summary, truth = fit.scores(), fit.summary(), table["score"].to_numpy()
    found["ok"] = (scores["status"] == "ok").all()
    if found["ok"]:
        found["scores"] = np.mean((scores["lower"] <= truth) & (truth <= scores["upper"]))
        for name in summary.index.intersection(list(TRUTH)):
            found[name] = summary.loc[name, "lower"] <= TRUTH[name] <= summary.loc[name, "upper"]
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    replications = parser.parse_args().replications
    warnings.simplefilter("ignore", qbf.FrontierWarning)
    print(f"| {' | '.join(TITLES)} |\n|{'---|' * len(TITLES)}")
    for seed, (firms, years, correlation) in enumerate(DESIGNS):
        rng = np.random.default_rng(seed)
        runs = [replicate(rng, (firms, years, correlation)) for _ in range(replications)]
        means = pd.DataFrame(runs, columns=["ok", "scores", *TRUTH, "size"]).astype(float).mean()
        cells = [f"{firms} x {years}", f"{correlation}" if years > 1 else ""]
        cells += ["" if np.isnan(mean) else f"{mean:.2f}" for mean in means]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
