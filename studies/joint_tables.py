"""The manual's tables on the joint model, each a summary of the committed results."""

import pandas as pd
from quasi_bayes_tables import results, span

from qbf_jax.simulation import DESIGNS

LEAST_COVERAGE = 0.9
VERY_SKEWED = ["skewed", "giants", "giants-cost", "fixed-cost"]
COVERAGES = {
    "coverage": "end point",
    "least_coverage": "its worst point",
    "band": "band",
    "quantile_coverage": "0.99 curve",
    "least_quantile_coverage": "that curve's worst point",
}


def _exact_cells():
    """The design with leaders has its own row, since only a warning can be asked of it."""
    cells = results("joint").query("kind != 'noisy'")
    kinds = cells["kind"].mask(cells["design"] == "leaders", "leaders")
    return cells.assign(kind=kinds, is_sharp=cells["design"].map(_is_sharp))


def _is_sharp(name):
    """Whether the firms' density jumps at the frontier, all along it."""
    design = DESIGNS[name]
    thins_out = design.thinning or (design.rho or 0) > design.at.shape[1] + 1
    return not (thins_out or name == "leaders")


def joint_without_noise():
    cells = _exact_cells()
    cells = pd.concat([cells, cells.assign(kind="all")])
    for (kind, n), own in cells.groupby(["kind", "n"], sort=False):
        yield {
            "designs": f"{kind} ({len(own)})",
            "n": n,
            "least coverage": own["coverage"].min(),
            "of the band": own["band"].min(),
            "of the 0.99 curve": own["quantile_coverage"].min(),
            "median length ratio": f"{own['length_ratio'].median():.2f}",
            "its range": span(own["length_ratio"]),
            "most `no_edge` at a sharp edge": float(own["no_edge"].where(own["is_sharp"]).max()),
        }


def joint_weak_cells():
    cells = results("joint").astype(dict.fromkeys([*COVERAGES, "missed_unwarned"], float))
    cells.loc[cells["kind"] == "noisy", ["coverage", "least_coverage", "band"]] = None
    weak = cells[(cells[list(COVERAGES)] < LEAST_COVERAGE).any(axis=1)]
    names = COVERAGES | {"missed_unwarned": "misses without a warning"}
    return weak[["design", "n", *names]].rename(columns=names)


def joint_with_noise():
    cells = results("joint").query("kind == 'noisy'")
    for (noise, n), own in cells.groupby([cells["design"].str.split("noise-").str[1], "n"]):
        yield {
            "noise": noise,
            "n": n,
            "coverage of the end point": span(own["coverage"]),
            "`no_edge`": span(own["no_edge"]),
            "most misses with status `ok`": own["missed_as_ok"].max(),
            "least coverage of the 0.99 curve": own["quantile_coverage"].min(),
        }


def joint_against_spline():
    cells = _exact_cells().query("kind != 'wrong rows'").dropna(subset="spline_rmse")
    # The spline fails now and then on very skewed sizes, which should not flatter our model.
    usual = cells[~cells["design"].isin(VERY_SKEWED)].assign(kind="no very skewed sizes")
    cells = pd.concat([cells.assign(kind="all"), usual])
    for (kind, n), own in cells.groupby(["kind", "n"], sort=False):
        ratios = own["rmse"] / own["spline_rmse"]
        worst = own.loc[ratios.idxmax(), "design"]
        yield {
            "designs": kind,
            "n": n,
            "median error": f"{own['rmse'].median():.2%}",
            "of the spline": f"{own['spline_rmse'].median():.2%}",
            "designs where the spline is closer": f"{(ratios > 1).sum()} of {len(own)}",
            "largest ratio": f"{ratios.max():.1f} (`{worst}`)",
        }


def joint_on_real_tables():
    for _, row in results("joint_real").iterrows():
        yield {
            "table": row["table"],
            "rows": f"{row['rows']:,}",
            "end point": f"`{row['status']}`",
            "firms above the 0.99 curve": f"{row['passing']:.1%}",
            "width of a score's interval": f"{row['width']:.0%}",
            "rank correlation with DEA": f"{row['with_dea']:.2f}",
            "warnings": ", ".join(f"`{kind}`" for kind in row["warnings"].split()),
        }


def joint_in_numpyro():
    names = {"level": "coverage of the level", "slopes": "of the elasticities"}
    names |= {"curve": "of the curve", "length": "its mean length, in logs"}
    cells = results("joint_models").drop(columns="replications")
    return cells.assign(noise=cells["noise"].map("{:g}".format)).rename(columns=names)
