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
VARIANTS = {
    "main": "only the cap changes",
    "k0+3": "k0 = outliers + 3",
    "k0+4": "k0 = outliers + 4",
    "sp6": "spacing 6",
    "sp7": "spacing 7",
    "prior_var_1": "prior of variance 1",
    "prior_var_1.5": "prior of variance 1.5",
}
PRIORS = {
    "own sd 0.05": "0.05 in place of 0.15",
    "own sd 0.3": "0.3 in place of 0.15",
    "no caution": "mean without the term in c",
    "not following": "mean on the line",
    "not widening": "variance without the terms in d",
    "line": '`xi_prior="line"`',
    "separate": "separate prior",
}


def results(name):
    return pd.read_csv(RESULTS / f"{name}.csv", dtype={"point": str})


def span(values, digits=2):
    low, high = (f"{end:.{digits}f}" for end in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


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
    for source, cells in (("second implementation", beside("coverage")), ("paper", printed)):
        for (method, design), own in cells.groupby(["method", "design"]):
            yield {
                "compared with": source,
                "method": NAMES[method],
                "design": design,
                "largest gap in coverage": own["gap"].max(),
                "our length / their length": span(own["ratio"]),
            }


def variants():
    cells = beside("paper_tables").query("design != 'dgp31' and method not in @NAMES")
    for variant, own in cells.groupby("variant", sort=False):
        ratios = {f"our length / printed, {d}": span(g["ratio"]) for d, g in own.groupby("design")}
        yield {
            "variant": VARIANTS[variant],
            "coverage": span(own["coverage"]),
            "printed coverage": span(own["coverage_other"]),
            **ratios,
        }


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
            "least coverage, separate prior": coverage["separate"].min(),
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
        "not peers: coverage": outside["coverage", "unmarked"].min(),
        "not peers: coverage if clean": outside["coverage", "default"].min(),
        "not peers: length / clean length": f"{ratios.max():.2f}",
        'peers: coverage with `"auto"`': among["coverage", "auto"].min(),
        "peers: coverage without `outliers`": among["coverage", "unmarked"].min(),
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
    title = "factors of the wrong rows"
    for row in _wrong_rows_by(title, 1):
        yield row | {title: ", ".join(map(str, WRONG_FACTORS[row[title]]))}


def wrong_rows_by_design():
    yield from _wrong_rows_by("design", 0)
    for side, own in results("wrong_rows_scores").groupby("orientation", sort=False):
        outside, among = (
            own.rename(columns=lambda name, place=place: name.removesuffix(place)).pivot(
                index="pattern", columns="method", values=["coverage", "length"]
            )
            for place in ("_outside", "_among")
        )
        yield {"design": f"{side} scores", **_wrong_rows_row(outside, among)}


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
        "share of fits with the note": row["noted"],
        "share that miss and have no note": row["silent_miss"],
    }


def _neighbours(name, yardstick):
    cells = results(name)
    names = {method: PRIORS.get(method, method) for method in cells["method"].unique()}
    return by_method(cells, names, yardstick, 0.92)


def tuning():
    return _neighbours("tuning", "separate")


def borrowing():
    return _neighbours("borrowing", "separate")


def allowance():
    table = pd.DataFrame(_neighbours("allowance", 0))
    return table.rename(columns={"method": "missed outliers allowed for"})


def moment():
    printed = beside("paper_tables").query("design == 'dgp11' and method == 'moment'")
    widened = printed[[*CELL, "length"]].merge(results("moment"))
    for name, cells in (("index taken as known", printed), ("index estimated", widened)):
        yield {
            "variance": name,
            "coverage": span(cells["coverage"]),
            "our length / printed length": span(cells["mean_length"] / cells["length"]),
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
            "false flags per sample": own["false_flags"].mean(),
            "in the worst design": f"{worst['false_flags']:.3f} ({worst['design']})",
            "share of true outliers found": own["found"].mean(),
        }


def efficiency():
    for (shape, side), own in results("efficiency").groupby(["shape", "orientation"], sort=False):
        ratios = (own["rmse"] / own["fdh_rmse"]).groupby(own["outliers"], sort=False)
        yield {
            "inputs x outputs": shape,
            "orientation": side,
            "coverage": span(own["coverage"], 3),
            **{f"error ratio, outliers: {outliers}": span(ratio) for outliers, ratio in ratios},
            "gain in rank correlation": span(own["rank"] - own["fdh_rank"]),
        }


def skewed_costs():
    names = {"rank": "rank correlation", "unordered_rank": "with `ordered=False`"}
    names |= {"fdh_rank": "with FDH", "noted": "share of intervals wider than 0.5"}
    return results("skewed_costs").drop(columns="replications").rename(columns=names)


def band():
    for _, row in results("band").iterrows():
        yield {
            "design": row["design"],
            "coverage of the band": row["coverage"],
            "coverage of all pointwise intervals at once": row["pointwise_coverage"],
            "length ratio": f"{row['length_ratio']:.2f}",
            "error ratio": f"{row['rmse'] / row['pointwise_rmse']:.2f}",
            "least coverage of a contrast": row["contrast_coverage"],
        }


def hierarchy():
    for _, row in results("hierarchy").iterrows():
        held = row.drop(["model", "replications", "length_ratio", "frontier"]).dropna()
        yield {
            "model": f"`{row['model']}`",
            "coverage of its parameters": ", ".join(f"{k} {v:.2f}" for k, v in held.items()),
            "coverage of the frontiers": row["frontier"],
            "length / length of separate fits": f"{row['length_ratio']:.2f}",
        }


def bound_note():
    families = {"paper": "the paper's", "hard": "harder", "preset": "the paper's, under its preset"}
    cells = results("diagnostics")
    for family, title in families.items():
        for n, rows in cells[cells["family"] == family].groupby("n"):
            worst = rows.loc[rows["bound_note"].idxmax()]
            yield {
                "designs": f"{title} ({len(rows)})",
                "n": n,
                "share of points": rows["bound_note"].mean(),
                "designs over 0.05": int((rows["bound_note"] > 0.05).sum()),
                "the most": f"{worst['bound_note']:.2f} (`{worst['design']}`)",
            }


def _verdicts(rows):
    titles = {"p_finite": "rejects an end", "p_endless": "shows an end", "p_fit": "rejects the law"}
    return {title: float(rows[name].mean()) for name, title in titles.items()}


def size_and_power():
    cells = results("diagnostics").query("family == 'tails'")
    for (tail, n), rows in cells.groupby(["design", "n"], sort=False):
        yield {"tail": tail, "n": n, "coverage of xi": rows["xi_coverage"].mean()} | _verdicts(rows)


def pointwise_with_noise():
    for (noise, n), rows in (
        results("diagnostics").query("family == 'noise'").groupby(["noise", "n"])
    ):
        yield {
            "noise": f"{noise:g}",
            "n": n,
            "coverage": span(rows["coverage"]),
            "the bound's note": rows["bound_note"].mean(),
            **_verdicts(rows),
        }


def variational():
    for setting, rows in results("variational").groupby("setting", sort=False):
        yield {
            "model": setting,
            "median length, by design": span(rows["median_ratio"]),
            "shortest": f"{rows['least_ratio'].min():.2f}",
            "longest": f"{rows['most_ratio'].max():.2f}",
            "largest shift of the median": f"{rows['most_shift'].max():.2f}",
        }
