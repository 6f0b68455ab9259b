"""The manual's tables, each a summary of the committed results."""

import pandas as pd
from common import RESULTS, ROOT

CELL = ["design", "n", "point"]
NAMES = {"paper": "paper's recipe", "moment": "moment", "pickands": "Pickands", "pwm": "PWM"}
BLIND = {"default": "defaults", **{f"{key}-blind": name for key, name in NAMES.items()}}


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


def blind_cells(paper_designs):
    cells = pd.concat([results("defaults"), results("paper").query("method == 'paper'")])
    return cells[(cells["n"] >= 500) & (cells["design"].str.startswith("dgp") == paper_designs)]


def defaults_on_paper_designs():
    names = {**BLIND, "paper": "paper's recipe, told rho within 1"}
    return by_method(blind_cells(True), names, "paper", 0.92)


def defaults_on_hard_designs():
    return by_method(blind_cells(False), BLIND, "default", 0.9)


def defaults_by_size():
    cells = results("defaults")
    is_paper = cells["design"].str.startswith("dgp")
    for name, own in {
        "the paper's designs, outliers marked": cells[is_paper & (cells["method"] == "default")],
        'the same, unmarked, with `"auto"`': cells[cells["method"] == "auto"],
        "the harder designs": cells[~is_paper & (cells["method"] == "default")],
    }.items():
        # A refusal counts as a miss, so small samples are judged where they get an interval.
        least = own.query("n >= 500 or failed < 0.1").groupby("n")["coverage"].min()
        yield {"least coverage": name, **least.rename("n = {}".format)}


def tuning():
    cells = results("tuning")
    return by_method(cells, {name: name for name in cells["method"].unique()}, "default", 0.92)


def allowance():
    cells = results("allowance")
    for count in range(5):
        least = cells.groupby("planted")[f"coverage_{count}"].min()
        yield {
            "outliers allowed for": count,
            "least coverage, clean": least[0],
            "with four planted": least[4],
            "length ratio": f"{(cells[f'length_{count}'] / cells['length_0']).median():.2f}",
        }


def outliers():
    cells = results("outliers")
    cells["designs"] = cells["design"].str.startswith("dgp").map({True: "paper's", False: "harder"})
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
        }


def band():
    for design, own in results("band").groupby("design", sort=False):
        yield {
            "design": design,
            "band holds the curve": span(own["coverage"], 3),
            "pointwise intervals do": span(own["pointwise_coverage"]),
            "length ratio": span(own["length_ratio"]),
            "RMSE ratio": span(own["rmse"] / own["pointwise_rmse"]),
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
