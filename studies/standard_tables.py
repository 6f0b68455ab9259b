"""The manual's tables for DEA's bootstraps and for SFA, from their studies' results."""

import pandas as pd
from common import RESULTS


def _table(study, kind, titles):
    table = pd.read_csv(RESULTS / f"{study}.csv")
    return table.loc[table["kind"] == kind, ["design", *titles]].rename(columns=titles)


def bootstrap_scores():
    errors = {"error_before": "error of DEA", "error_after": "error after correction"}
    return _table("dea_bootstrap", "scores", {"coverage": "coverage", "width": "width", **errors})


def bootstrap_drivers():
    held = {"driver[real]": "coverage of 0.2", "driver[idle]": "coverage of 0"}
    titles = {"answered": "answered", "effect": "mean estimate", **held}
    return _table("dea_bootstrap", "drivers", titles)


def sfa_relative():
    return _table("sfa_designs", "relative", {"answered": "answered", "coverage": "coverage"})


def sfa_panels():
    return _table("sfa_designs", "panel", {"answered": "answered", "coverage": "coverage"})
