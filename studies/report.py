"""Rewrite the manual's tables and figures from the studies' results."""

import re

import figures
import joint_tables
import numpy as np
import pandas as pd
import quasi_bayes_tables
import smooth_tables
import standard_tables
from common import ROOT

from qbf_jax.cli.main import main

FIGURES = ROOT / "docs" / "figures"
TABLES = (standard_tables, quasi_bayes_tables, joint_tables, smooth_tables)


def markdown(table):
    def text(value):
        if not isinstance(value, float):
            return str(value)
        return "" if np.isnan(value) else f"{value:.3f}"

    rows = [table.columns, ["---"] * table.shape[1], *table.astype(object).to_numpy()]
    return "".join(f"| {' | '.join(map(text, row))} |\n" for row in rows)


def with_current_tables(page):
    """A table stands between `<!-- table: name -->` and `<!-- end -->`."""

    def current(match):
        (module,) = (one for one in TABLES if hasattr(one, match[1]))
        table = pd.DataFrame(getattr(module, match[1])())
        return f"<!-- table: {match[1]} -->\n\n{markdown(table)}\n<!-- end -->"

    return re.sub(r"<!-- table: (\w+) -->.*?<!-- end -->", current, page, flags=re.S)


if __name__ == "__main__":
    for path in ROOT.glob("docs/*.md"):
        path.write_text(with_current_tables(path.read_text("utf-8")), "utf-8")
    for draw in (figures.study, figures.defaults):
        draw().savefig(FIGURES / f"{draw.__name__}.png", dpi=130)
    main(["demo", "--outliers", "auto", "--compare", "--plot", str(FIGURES / "demo.png")])
