"""The manual's tables for DEA's bootstraps and for SFA, from their studies' results."""

import pandas as pd
from common import RESULTS

_ANSWERED = "share with intervals"
_OF_SFA = {"answered": _ANSWERED, "coverage": "coverage", "warned": "warned of the formula"}


def _table(study, kind, titles):
    table = pd.read_csv(RESULTS / f"{study}.csv")
    return table.loc[table["kind"] == kind, ["design", *titles]].rename(columns=titles)


def bootstrap_scores():
    errors = {"error_before": "mean error of DEA", "error_after": "mean error after correction"}
    titles = {"coverage": "coverage", "width": "median width of interval", **errors}
    return _table("dea_bootstrap", "scores", titles)


def bootstrap_drivers():
    held = {
        "driver[real]": "coverage of the effect 0.2",
        "driver[idle]": "coverage of the effect 0",
    }
    titles = {"answered": _ANSWERED, "effect": "mean estimate of 0.2", **held}
    return _table("dea_bootstrap", "drivers", titles)


def sfa_relative():
    return _table("sfa_designs", "relative", _OF_SFA)


def sfa_panels():
    return _table("sfa_designs", "panel", _OF_SFA)
