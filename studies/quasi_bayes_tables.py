"""The manual's tables on the quasi-Bayesian method, each a summary of the committed results."""

import pandas as pd
from common import RESULTS, ROOT

from qbf_jax.simulation.catalogue import (
    AWKWARD_DESIGNS,
    HARD_DESIGNS,
    PAPER_DESIGNS,
    VARYING_DESIGNS,
    WRONG_FACTORS,
    WRONG_ROW_DESIGNS,
)

CELL = ["design", "n", "point"]
NAMES = {"paper": "paper's recipe", "moment": "moment", "pickands": "Pickands", "pwm": "PWM"}
BLIND = {"default": "defaults", "separate": "separate prior"}
BLIND |= {f"{key}-blind": name for key, name in NAMES.items()}


def results(name):
    return pd.read_csv(RESULTS / f"{name}.csv", dtype={"point": str})


def span(values, digits=2):
    return f"{values.min():.{digits}f} to {values.max():.{digits}f}"


def beside(name):
    """Our cells, joined to those of a reference table."""
    other = pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")
    other["design"] = "dgp" + other["frontier"].astype(str) + other["noise"].astype(str)
    other["point"] = other["x"].map("{:g}".format)
    if "method" in other:
        variant = "paper " + other["variant"] + " " + other["method"]
        other["method"] = variant.where(other["method"].str.startswith("kL"), other["method"])
    other["method"] = other.get("method", pd.Series("paper", other.index))
    other["method"] = other["method"].replace("paper main kL40", "paper")
    both = results("paper").merge(other, on=[*CELL, "method"], suffixes=("", "_other"))
    both["ratio"] = both["mean_length"] / both["length"]
    return both.assign(gap=(both["coverage"] - both["coverage_other"]).abs())


def by_method(cells, names, yardstick, threshold):
    lengths = cells.pivot(index=CELL, columns="method", values="median_length")
    for method, name in names.items():
        own = cells[cells["method"] == method]
        yield {
            "method": name,
            "least coverage": own["coverage"].min(),
            "median coverage": own["coverage"].median(),
            f"cells under {threshold:.2f}": f"{(own['coverage'] < threshold).sum()} of {len(own)}",
            "length ratio": f"{(lengths[method] / lengths[yardstick]).median():.2f}",
            "failed fits": f"{own['failed'].mean():.1%}",
        }


def main_study():
    return by_method(results("paper"), NAMES, "paper", 0.9)


def printed_dgp11():
    cells = beside("paper_tables").query("design == 'dgp11' and method == 'paper'")
    columns = {"point": "x", "n": "n", "coverage": "coverage", "coverage_other": "printed coverage"}
    columns |= {"mean_length": "mean length", "length": "printed length"}
    return cells.sort_values(["point", "n"])[list(columns)].rename(columns=columns)


def agreement():
    printed = beside("paper_tables").query("method in @NAMES")
    for source, cells in (("independent", beside("coverage")), ("printed", printed)):
        for (method, design), own in cells.groupby(["method", "design"]):
            yield {
                "against": source,
                "method": NAMES[method],
                "design": design,
                "largest gap in coverage": own["gap"].max(),
                "our length over theirs": span(own["ratio"]),
            }


def variants():
    cells = beside("paper_tables").query("design != 'dgp31' and method not in @NAMES")
    for variant, own in cells.groupby("variant", sort=False):
        ratios = {f"length over printed, {d}": span(g["ratio"]) for d, g in own.groupby("design")}
        coverage = {"coverage": span(own["coverage"]), "printed": span(own["coverage_other"])}
        yield {"variant": variant, **coverage, **ratios}


def _family(designs):
    families = {"paper's": PAPER_DESIGNS, "harder": HARD_DESIGNS}
    families |= {"varying": VARYING_DESIGNS, "awkward": AWKWARD_DESIGNS}
    return designs.map({design: name for name, members in families.items() for design in members})


def blind_cells(family):
    """At the sizes at which every method was run."""
    defaults = results("defaults")
    cells = pd.concat([defaults, results("blind"), results("paper").query("method == 'paper'")])
    return cells[cells["n"].isin(defaults["n"]) & (_family(cells["design"]) == family)]


def defaults_on_paper_designs():
    names = {**BLIND, "paper": "paper's recipe, told rho within 1"}
    names["auto"] = 'defaults with `"auto"`, n = 500'
    return by_method(blind_cells("paper's"), names, "paper", 0.92)


def defaults_on_hard_designs():
    return by_method(blind_cells("harder"), BLIND, "separate", 0.92)


def _against_separate(family):
    for design, own in blind_cells(family).groupby("design", sort=False):
        cells = own.pivot(index=CELL, columns="method", values=["coverage", "median_length"])
        coverage, lengths = cells["coverage"], cells["median_length"]
        yield {
            "design": design,
            "least coverage": coverage["default"].min(),
            "with the separate prior": coverage["separate"].min(),
            "largest loss in a cell": (coverage["separate"] - coverage["default"]).max(),
            "length ratio": span(lengths["default"] / lengths["separate"]),
        }


def defaults_on_varying_designs():
    return _against_separate("varying")


def defaults_on_awkward_designs():
    return _against_separate("awkward")


def _wrong_rows_row(outside, among):
    """Both have a column for each figure and method. "default" removes the wrong rows."""
    ratios = outside["length", "unmarked"] / outside["length", "default"]
    return {
        "outside the peers: coverage": outside["coverage", "unmarked"].min(),
        "clean coverage": outside["coverage", "default"].min(),
        "length over clean": f"{ratios.max():.2f}",
        'among them: coverage with `"auto"`': among["coverage", "auto"].min(),
        "with nothing said": among["coverage", "unmarked"].min(),
    }


def _has_wrong_peers(cell):
    design = WRONG_ROW_DESIGNS[cell[0]]
    point = design.at[-1 if design.kind == "production" else 0]
    return cell[2] == " ".join(f"{value:g}" for value in point)


def _wrong_rows_by(title, part):
    cells = results("wrong_rows").rename(columns={"median_length": "length"})
    for name, own in cells.groupby(cells["design"].str.split("+").str[part], sort=False):
        own = own.pivot(index=CELL, columns="method", values=["coverage", "length"])
        among = own.index.map(_has_wrong_peers).to_numpy(bool)
        yield {title: name, **_wrong_rows_row(own[~among], own[among])}


def wrong_rows_by_pattern():
    for row in _wrong_rows_by("times off", 1):
        yield row | {"times off": ", ".join(map(str, WRONG_FACTORS[row["times off"]]))}


def wrong_rows_by_design():
    yield from _wrong_rows_by("design", 0)
    for side, own in results("wrong_rows_scores").groupby("orientation", sort=False):
        outside, among = (
            own.rename(columns=lambda name, place=place: name.removesuffix(place)).pivot(
                index="pattern", columns="method", values=["coverage", "length"]
            )
            for place in ("_outside", "_among")
        )
        yield {"design": f"{side} scores, 2 x 2", **_wrong_rows_row(outside, among)}


def small_samples():
    cells = results("small")
    for _, row in cells.nsmallest(4, "coverage").iterrows():
        yield _small_row(f"{row['design']} at x = {row['point']}", row)
    rest = cells.drop(cells.nsmallest(4, "coverage").index)
    worst = {"coverage": rest["coverage"].min(), "silent_miss": rest["silent_miss"].max()}
    yield _small_row(f"the other {len(rest)}, at worst", worst | {"noted": float("nan")})


def _small_row(name, row):
    return {
        "cell": name,
        "coverage": row["coverage"],
        "fits with the note": row["noted"],
        "misses without it": row["silent_miss"],
    }


def _neighbours(name, yardstick):
    cells = results(name)
    return by_method(cells, {name: name for name in cells["method"].unique()}, yardstick, 0.92)


def tuning():
    return _neighbours("tuning", "separate")


def borrowing():
    return _neighbours("borrowing", "separate")


def allowance():
    table = pd.DataFrame(_neighbours("allowance", 0))
    return table.rename(columns={"method": "unseen outliers allowed for"})


def moment():
    printed = beside("paper_tables").query("design == 'dgp11' and method == 'moment'")
    widened = printed[[*CELL, "length"]].merge(results("moment"))
    for name, cells in (("index taken as known", printed), ("index estimated", widened)):
        yield {
            "variance": name,
            "coverage": span(cells["coverage"]),
            "our length over the printed": span(cells["mean_length"] / cells["length"]),
        }
    yield {"variance": "as printed", "coverage": span(printed["coverage_other"])}


def outliers():
    cells = results("outliers")
    cells["designs"] = _family(cells["design"])
    for (designs, n), own in cells.groupby(["designs", "n"], sort=False):
        worst = own.loc[own["false_flags"].idxmax()]
        yield {
            "designs": designs,
            "n": n,
            "false flags per clean sample": own["false_flags"].mean(),
            "in the worst design": f"{worst['false_flags']:.3f} ({worst['design']})",
            "share of planted outliers found": own["found"].mean(),
        }


def efficiency():
    for (shape, side), own in results("efficiency").groupby(["shape", "orientation"], sort=False):
        ratios = (own["rmse"] / own["fdh_rmse"]).groupby(own["outliers"], sort=False)
        yield {
            "inputs x outputs": shape,
            "orientation": side,
            "coverage": span(own["coverage"], 3),
            **{f"RMSE over FDH's: {outliers}": span(ratio) for outliers, ratio in ratios},
            "rank correlation less FDH's": span(own["rank"] - own["fdh_rank"]),
        }


def skewed_costs():
    names = {"rank": "rank correlation", "unordered_rank": "with `ordered=False`"}
    names |= {"fdh_rank": "FDH's", "noted": "share noted as uninformative"}
    return results("skewed_costs").drop(columns="replications").rename(columns=names)


def band():
    for _, row in results("band").iterrows():
        yield {
            "design": row["design"],
            "band holds the curve": row["coverage"],
            "pointwise intervals do": row["pointwise_coverage"],
            "length ratio": f"{row['length_ratio']:.2f}",
            "RMSE ratio": f"{row['rmse'] / row['pointwise_rmse']:.2f}",
            "least coverage of a contrast": row["contrast_coverage"],
        }


def hierarchy():
    for _, row in results("hierarchy").iterrows():
        held = row.drop(["model", "replications", "length_ratio", "frontier"]).dropna()
        yield {
            "model": f"`{row['model']}`",
            "coverage of its parameters": ", ".join(f"{k} {v:.2f}" for k, v in held.items()),
            "of the frontiers": row["frontier"],
            "length over separate fits": f"{row['length_ratio']:.2f}",
        }
