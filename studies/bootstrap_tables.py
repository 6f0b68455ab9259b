"""The manual's tables for DEA's bootstraps, from their study's results."""

import pandas as pd
from common import RESULTS


def _table(kind, titles):
    table = pd.read_csv(RESULTS / "dea_bootstrap.csv")
    return table.loc[table["kind"] == kind, ["design", *titles]].rename(columns=titles)


def bootstrap_scores():
    errors = {"error_before": "error of DEA", "error_after": "error after correction"}
    return _table("scores", {"coverage": "coverage", "width": "width", **errors})


def bootstrap_drivers():
    held = {"driver[real]": "coverage of 0.2", "driver[idle]": "coverage of 0"}
    return _table("drivers", {"answered": "answered", "effect": "mean estimate", **held})
