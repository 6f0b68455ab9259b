"""The manual's tables for the smooth model, from its studies' results."""

import numpy as np
import pandas as pd
from common import RESULTS


def _design(row):
    traits = {
        "input orientation": row["orientation"] == "input",
        "skewed inputs": row["skewed"],
        "small firms worse": row["by_size"],
        "zeros": row["zeros"] > 0,
        f"{row['outliers']} outliers": row["outliers"] > 0,
        f"noise {row['noise']:g}": row["noise"] > 0,
    }
    names = [row["frontier"], row["law"], *(name for name, holds in traits.items() if holds)]
    return {
        "design": ", ".join(names),
        "inputs x outputs": f"{row['inputs']} x {row['outputs']}",
        "firms": row["n"],
    }


def _cells():
    return pd.read_csv(RESULTS / "smooth.csv").to_dict("records")


def _coverage(noise_allowed):
    return [
        _design(row)
        | {
            "coverage of scores": f"{row['coverage']:.3f} ± {row['coverage_se']:.3f}",
            "of ranks": row["rank_coverage"],
            "of the frontier": row["frontier_coverage"],
            "width": row["width"],
            "warned": f"{row['edge_warning']:.0%}",
        }
        for row in _cells()
        if row["noise_allowed"] == noise_allowed
    ]


def smooth_sharp():
    return _coverage(False)


def smooth_noisy():
    return _coverage(True)


def smooth_rivals():
    """The model that allows noise, or the one without noise where only that was fitted."""
    chosen = {tuple(_design(row).values()): row for row in _cells()}
    models = {"smooth": "smooth", "fdh": "FDH", "dea": "DEA", "sfa": "SFA"}

    def entry(row, model):
        error, order = np.sqrt(row[f"{model}_mse"]), row[f"{model}_rank"]
        if np.isnan(error):
            return ""
        best = np.nanmin([row[f"{other}_mse"] for other in models]) == row[f"{model}_mse"]
        text = f"**{error:.3f}**" if best else f"{error:.3f}"
        return text if np.isnan(order) else f"{text} ({order:.2f})"

    return [
        _design(row)
        | {"smooth fit": "with noise" if row["noise_allowed"] else "without noise"}
        | {title: entry(row, model) for model, title in models.items()}
        for row in chosen.values()
    ]


def smooth_panels():
    table = pd.read_csv(RESULTS / "smooth_panels.csv")
    table["correlation"] = [
        f"{value:g}{', lasting' if lasting else ''}"
        for value, lasting in zip(table["correlation"], table["lasting"], strict=True)
    ]
    titles = {
        "correlation": "correlation",
        "scores": "coverage of scores",
        "changes": "of firms' changes",
        "technical_change": "of technical change",
        "context[terrain]": "of a context",
        "driver[public]": "of a driver",
        "context[weather]": "of a context without effect",
        "driver[age]": "of a driver without effect",
        "width": "width for scores",
        "change_width": "width for changes",
    }
    return table[list(titles)].rename(columns=titles)


def _realistic(is_panel):
    table = pd.read_csv(RESULTS / "smooth_realistic.csv")
    table = table[(table["years"] > 1) == is_panel]
    titles = {
        "name": "design",
        "firms": "firms",
        **({"years": "years"} if is_panel else {}),
        "replications": "samples",
        "scores": "coverage of scores",
        "small_scores": "of small firms' scores",
        "relative": "of relative scores",
        "small_relative": "of small firms' relative scores",
        **({"changes": "of changes"} if is_panel else {}),
        "savings": "savings held",
        "width": "width",
        "bias": "bias",
    }
    table["name"] += np.where(table["orientation"] == "input", ", input orientation", "")
    return table[list(titles)].rename(columns=titles)


def smooth_realistic_years():
    return _realistic(is_panel=False)


def smooth_realistic_panels():
    return _realistic(is_panel=True)


def decisions():
    table = pd.read_csv(RESULTS / "decisions.csv")[::-1]
    design = table["name"] + np.where(table["orientation"] == "input", ", input orientation", "")
    found = {
        "design": design + np.where(table["years"] > 1, ", panel", ""),
        "firms": table["firms"],
    }
    titles = {"units": "units' savings", "sector": "sector's saving", "gap": "gap to the quartile"}
    found |= {title: table[name].map("{:.2f}".format) for name, title in titles.items()}
    for rule in ("frontier", "quartile"):
        shares = zip(table[f"{rule}_stated"], table[f"{rule}_true"], strict=True)
        found[f"too much, at the {rule}"] = [f"{said:.0%} ({true:.0%})" for said, true in shares]
    found["their number"] = table["quartile_count"].map("{:.2f}".format)
    return found


def smooth_prices():
    table = pd.read_csv(RESULTS / "smooth_prices.csv").astype({"rows": int})
    table = table[["design", "rows", "scores", "width", "bias"]]
    return table.rename(columns={"scores": "coverage of scores"})


def smooth_real():
    return [
        {
            "table": row["table"],
            "rows": row["rows"],
            "converged": "yes" if row["converged"] else "no",
            "width": row["width"],
            "told from the median by score": f"{row['clear_by_score']:.0%}",
            "by relative score": f"{row['clear_by_relative']:.0%}",
        }
        for row in pd.read_csv(RESULTS / "smooth_real.csv").to_dict("records")
    ]


def smooth_real_panels():
    titles = {"between": "the default", "means": "the firms' means", "common": "common slopes"}
    return [
        {"table": row["table"]}
        | {
            title: f"{row[f'{fit}_returns']:.2f} ({row[f'{fit}_with_size']:.2f})"
            + ", warned" * row[f"{fit}_warned"]
            + ", not converged" * (not row[f"{fit}_converged"])
            for fit, title in titles.items()
        }
        for row in pd.read_csv(RESULTS / "smooth_real_panels.csv").to_dict("records")
    ]


def smooth_slopes():
    table = pd.read_csv(RESULTS / "smooth_slopes.csv")
    table["warned"] = table["warned"].map("{:.0%}".format)
    titles = {
        "design": "design",
        "scores": "coverage of scores",
        "small_scores": "of small firms' scores",
        "relative": "of relative scores",
        "returns_held": "of returns to scale",
        "returns": "their mean estimate",
        "technical": "coverage of technical change",
        "width": "width of scores",
        "with_size": "correlation with size",
        "warned": "warned of it",
    }
    return table[list(titles)].rename(columns=titles)
