"""How often the intervals of SFA's `relative()` and panel models hold, and where they fail."""

import numpy as np
from common import parse_arguments, run_designs
from smooth import covered

import qbf_jax as qbf
from qbf_jax.simulation.technologies import FRONTIERS

NOISE, INEFFICIENCY, DIFFERENCES, DECAY = 0.1, 0.25, 0.15, 0.1
FIRMS, PANEL_FIRMS, YEARS = 100, 60, 5
# The true frontier, the fitted form, and the wrong rows.
OF_RELATIVE = {
    "Cobb-Douglas": ("Cobb-Douglas", "cobb-douglas", 0),
    "Cobb-Douglas, 2 wrong rows": ("Cobb-Douglas", "cobb-douglas", 2),
    "CES, fitted as Cobb-Douglas": ("CES", "cobb-douglas", 0),
    "CES, fitted as translog": ("CES", "translog", 0),
    "kinked, fitted as translog": ("kinked", "translog", 0),
}
# The true panel model, and the fitted one.
OF_PANELS = {
    "constant": ("constant", "constant"),
    "decaying": ("decaying", "decaying"),
    "random effects": ("random-effects", "random-effects"),
    "random effects, fitted as constant": ("random-effects", "constant"),
    "constant, fitted as random effects": ("constant", "random-effects"),
}


def held(fit, table, truth):
    warned = {"warned": any(one.kind == "wrong_formula" for one in fit.findings)}
    if table["lower"].isna().all():
        return {"answered": 0} | warned
    return {"answered": 1, "coverage": covered(table, truth)} | warned


def of_relative(rng, frontier, form, wrong):
    x = rng.uniform(1, 9, (FIRMS, 2))
    residual = rng.normal(0, NOISE, FIRMS) - np.abs(rng.normal(0, INEFFICIENCY, FIRMS))
    y = FRONTIERS[frontier](x) * np.exp(residual)
    y[:wrong] *= 3
    truth = np.exp(residual - np.median(residual[wrong:]))
    fit = qbf.fit_sfa(x, y, form=form)
    return held(fit, fit.relative()[wrong:], truth[wrong:])


def of_panel(rng, true_model, fitted_model):
    firm, year = np.indices((PANEL_FIRMS, YEARS)).reshape(2, -1)
    x = rng.uniform(1, 9, (PANEL_FIRMS, 2))[firm] * rng.lognormal(0, 0.1, (firm.size, 2))
    shortfall = np.abs(rng.normal(0, INEFFICIENCY, PANEL_FIRMS))[firm]
    luck = rng.normal(0, NOISE, firm.size)
    if true_model == "decaying":
        shortfall *= np.exp(DECAY * (YEARS - 1 - year))
    if true_model == "random-effects":
        shortfall = np.abs(rng.normal(0, INEFFICIENCY, firm.size))
        luck += rng.normal(0, DIFFERENCES, PANEL_FIRMS)[firm]
    y = FRONTIERS["Cobb-Douglas"](x) * np.exp(luck - shortfall)
    fit = qbf.fit_sfa(x, y, id=firm, period=2000 + year, panel=fitted_model)
    return held(fit, fit.scores(), np.exp(-shortfall))


if __name__ == "__main__":
    kinds = {"relative": (of_relative, OF_RELATIVE), "panel": (of_panel, OF_PANELS)}
    run_designs(kinds, parse_arguments(__doc__, replications=40), "sfa_designs")
