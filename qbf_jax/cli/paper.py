"""`qbf paper`: the application of Liu, Yang and Zhang, to 4,000 French post offices."""

import sys
from argparse import Namespace

import numpy as np
import pandas as pd

import qbf_jax as qbf
from qbf_jax.arguments import Kind
from qbf_jax.cli.reading import library_options, start_jax
from qbf_jax.errors import InputError
from qbf_jax.export.formats import render_table, write_text

_GRIDS: dict[Kind, range] = {"production": range(800, 4401, 100), "cost": range(0, 7501, 250)}
_PRINTED = {
    "Labour": [1592, 790, 177, 1128, 1338, 1730, 4405],
    "Log of mail": [7.709, 0.612, 3.829, 7.349, 7.698, 8.062, 9.576],
}
_STATISTICS = ["Mean", "Std. dev.", "Least", "Lower quartile", "Median", "Upper quartile", "Most"]


def run(arguments: Namespace) -> bool:
    offices = qbf.datasets.load_post_offices().rename(columns={"xinput": "Labour", "yprod": "Mail"})
    folder = arguments.out
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Name another.") from error
    statistics = _statistics(offices)
    write_text(render_table(statistics, "latex"), folder / "statistics.tex")
    print(render_table(statistics, "table"))
    start_jax(arguments)
    options: dict = {"preset": "paper", "sampler": "quadrature"} | library_options(arguments)
    for kind, grid in _GRIDS.items():
        fit = qbf.fit_frontier("Labour", "Mail", grid, offices, kind, "outlier", **options)
        fit.plot(folder / f"{kind}.png", compare=True)
        fit.to_latex(folder / f"{kind}.tex", compare=True)
        print(_findings(fit, offices, kind), end="\n\n")
    print(
        f"qbf: the figures and tables are in {folder}. The paper does not list its outliers. "
        f"From its scatter plot we take {', '.join(map(str, qbf.datasets.POST_OUTLIERS))}.",
        file=sys.stderr,
    )
    return True


def _statistics(offices: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    columns = offices["Labour"], np.log(offices["Mail"])
    for (name, printed), values, digits in zip(_PRINTED.items(), columns, (0, 3), strict=True):
        rows[name] = np.round(values.describe().to_numpy()[1:], digits)
        rows[f"{name}, as printed"] = np.array(printed, dtype=float)
    return pd.DataFrame({"Statistic": _STATISTICS, **rows})


def _findings(fit: "qbf.FrontierFit", offices: pd.DataFrame, kind: Kind) -> str:
    """The counts behind what the paper says of its figures."""
    table, sign = fit.summary(), fit.sample.sign
    hull = qbf.classical_frontier("Labour", "Mail", fit.points, "fdh", data=offices, kind=kind)
    rivals = np.array([sign * rival["estimate"] for rival in fit.rivals().values()])
    ours, length = sign * table["estimate"], table["upper"] - table["lower"]
    return (
        f"{kind.capitalize()}, at {len(table)} points:\n"
        f"  FDH lies beyond the estimate at {np.sum(sign * hull['estimate'] > ours)}.\n"
        f"  The estimate lies beyond all three rivals at {np.sum(ours > np.fmax.reduce(rivals))}.\n"
        f"  The interval is {length.iloc[0]:,.0f} long at the first point, "
        f"and {length.iloc[-1]:,.0f} at the last."
    )
