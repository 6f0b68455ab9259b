"""`qbf demo`."""

import sys
from argparse import Namespace
from dataclasses import replace

import numpy as np
import pandas as pd

import qbf_jax as qbf
from qbf_jax.cli import reading, writing
from qbf_jax.cli.fit import DETAILS
from qbf_jax.errors import InputError, check_count
from qbf_jax.export.formats import render_table, write_text
from qbf_jax.sample.sample import Sample
from qbf_jax.simulation.technologies import draw_panel

_LEVELS = np.linspace(0.5, 5.5, 11)
_FIRMS, _PANEL_FIRMS, _MOST_FIRMS = 2000, 80, 5_000_000
_RIVALS: dict = {"moment": "Moment", "pickands": "Pickands", "pwm": "PWM", "fdh": "FDH"}
# In a terminal these make way for the rivals.
_FURTHER_DETAILS = ("interval", "xi", "n_effective", "k0", "k_max", "divergences", "joint_status")


def run(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    check_count("--seed", arguments.seed, 0)
    if arguments.report:
        from qbf_jax.cli.report import run_demo

        return run_demo(arguments)
    if arguments.firms is None:
        arguments.firms = _PANEL_FIRMS if arguments.panel else _FIRMS
    check_count("--firms", arguments.firms, 1)
    if arguments.firms > _MOST_FIRMS:
        raise InputError(f"The demo simulates at most {_MOST_FIRMS:,} firms. Lower --firms.")
    if arguments.panel:
        panel = draw_panel(np.random.default_rng(arguments.seed), arguments.firms, 4, 0.7)
        write_text(render_table(panel.rename(columns={"score": "truth"}), "csv"), arguments.panel)
        _say(f"{arguments.firms:,} simulated firms over four years are in {arguments.panel}.")
        return True
    options = reading.library_options(arguments)
    reading.start_jax(arguments)
    return _run_frontier(arguments, options)


def _run_frontier(arguments: Namespace, options: dict) -> bool:
    design, told = qbf.simulation.DESIGNS["dgp11"], arguments.outliers != "auto"
    x, y, planted = design.draw(arguments.firms, arguments.seed)
    firms = pd.DataFrame({"labour": x, "output": y, "outlier": planted})
    _say(
        f"{arguments.firms:,} simulated firms under the frontier output = sqrt(labour), and "
        f"{planted.sum()} outliers above it, which are {'marked' if told else 'not marked'}."
    )
    marks = "outlier" if told else "auto"
    fit = qbf.fit_frontier("labour", "output", _LEVELS, firms, outliers=marks, **options)
    if not told:
        found, false = np.sum(fit.outliers & planted), np.sum(fit.outliers & ~planted)
        _say(f"The search found {found} of them, and took {false} of the sound firms for outliers.")
    # The rivals know what the fit was told, and nothing of what it found.
    seen = replace(fit.sample, marked=planted & told).unmarked()
    rivals = _rivals(seen, arguments.level) if arguments.compare else {}
    joint = _joint_band(firms, fit.outliers, options, arguments.level) if arguments.compare else {}

    table, truth = fit.summary(arguments.level), design.frontier(_LEVELS)
    table.insert(1, "truth", truth)
    further = {
        f"joint_{name}".removesuffix("_estimate"): band[name]
        for band in joint.values()
        for name in ("estimate", "lower", "upper", "status")
    }
    further |= {title.lower(): rival["estimate"] for title, rival in rivals.items()}
    for name, column in further.items():
        table.insert(list(table).index("interval"), name, column)
    details = DETAILS + (_FURTHER_DETAILS if rivals else ())
    bands = {f"Point by point, {100 * arguments.level:g}% intervals": table, **joint}
    verdict = _verdict(bands | rivals, truth)
    writing.emit(table, arguments, "frontier", details, footer=verdict, fit=fit)
    if arguments.data:
        write_text(render_table(firms, "csv"), arguments.data)
    if arguments.plot:
        from qbf_jax.plots.scatter import plot_against_truth

        curves = {title: rival for title, rival in rivals.items() if title != "FDH"}
        shown = replace(fit.sample, marked=planted)
        plot_against_truth(shown, bands, design.frontier, curves, seen, arguments.plot)
        _say(f"The figure is in {arguments.plot}.")
    return bool(table["estimate"].notna().any())


def _joint_band(firms: pd.DataFrame, marks: np.ndarray, options: dict, level: float) -> dict:
    """The band by its title, unless the firms are too few. Both fits share one search."""
    options = reading.taken_by(qbf.fit_joint, options)
    try:
        fit = qbf.fit_joint("labour", "output", data=firms, outliers=marks, **options)
    except InputError as refusal:
        _say(f"There is no joint band. {refusal}")
        return {}
    return {f"Joint, {100 * level:g}% band": fit.frontier(_LEVELS, level, simultaneous=True)}


def _rivals(firms: Sample, level: float) -> dict[str, pd.DataFrame]:
    """Each rival's table, by its title."""
    tables = {
        title: qbf.classical_frontier(firms.x, firms.y, _LEVELS, name, level=level)
        for name, title in _RIVALS.items()
    }
    # Only the levels are scored, and not the firms, which may be millions.
    hull = qbf.fit_dea(_LEVELS, np.ones(len(_LEVELS)), reference=(firms.x, firms.y))
    return tables | {"DEA": pd.DataFrame({"estimate": 1 / hull.scores()["score"].to_numpy()})}


def _verdict(tables: dict[str, pd.DataFrame], truth: np.ndarray) -> list[str]:
    lines = []
    for title, table in tables.items():
        if not (known := table["estimate"].notna().to_numpy()).any():
            continue
        table, true = table[known], truth[known]
        line = f"{title}: off by {(table['estimate'] - true).abs().mean():.3f} on average"
        if "lower" in table and table["lower"].notna().any():
            held = np.sum((table["lower"] <= true) & (true <= table["upper"]))
            length = (table["upper"] - table["lower"]).mean()
            line += f"; {held} of {len(table)} intervals hold the truth, and are {length:.2f} long"
        lines.append(f"{line}.")
    return [*lines, "This is one sample. To measure coverage over many, run qbf simulate."]


def _say(message: str) -> None:
    print(message, file=sys.stderr)
