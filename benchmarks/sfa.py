"""Time the panel models of SFA against panelsfa, and compare the likelihoods that both reach."""

import warnings
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from measures import ROOT, median_seconds, seconds_of

import qbf_jax as qbf

PANEL = {"id": "firm", "period": "year"}
MODELS = {
    "decaying": {"y": "y", "panel": "decaying", "inefficiency": "truncated-normal", **PANEL},
    "drivers in the mean": {"y": "y_driven", "drivers": "z", "driver_form": "mean"},
    "true random effects": {"y": "y", "panel": "random-effects", **PANEL},
}


def with_panelsfa(table, name):
    import panelsfa

    ones, firms, years = np.ones(len(table)), table["firm"].to_numpy(), table["year"].to_numpy()
    years = years - years.min() + 1
    x = np.c_[ones, np.log(table[["x1", "x2"]]), years]
    y = np.log(table[MODELS[name]["y"]].to_numpy())
    if name == "decaying":
        return panelsfa.TimeDecayPanelSFA().fit(x, y, groups=firms, time=years)
    if name == "drivers in the mean":
        return panelsfa.EffectsPanelSFA().fit(x[:, :-1], y, groups=firms, Z=np.c_[ones, table["z"]])
    return panelsfa.TrueRandomEffectsSFA().fit(x, y, groups=firms)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    table = pd.read_csv(ROOT / "tests" / "reference" / "peers" / "firm_years.csv")
    print("| Model | Cold, s | Warm, s | Log likelihood | panelsfa, s | Its log likelihood |")
    print("|---|---|---|---|---|---|")
    for name, options in MODELS.items():
        fit = partial(qbf.fit_sfa, ["x1", "x2"], data=table, **options)
        (found, cold), (_, warm) = seconds_of(fit), median_seconds(fit)
        cells = [cold, warm, found.summary().loc["log_likelihood", "estimate"]]
        if find_spec("panelsfa"):
            theirs, seconds = median_seconds(partial(with_panelsfa, table, name))
            cells += [seconds, theirs.log_likelihood_]
        print(f"| {name} | {' | '.join(f'{cell:.2f}' for cell in cells)} |", flush=True)
    if not find_spec("panelsfa"):
        print("To compare with panelsfa: pip install panelsfa")
