"""How often the notes and the tests of `diagnostics` fire, on sound data and on unsound."""

import zlib
from dataclasses import replace

import numpy as np
from common import FRESH_SEED, parse_arguments, run_cells

import qbf_jax as qbf
from qbf_jax.simulation import DESIGNS, HARD_DESIGNS, PAPER_DESIGNS

SIZES = (500, 4000)
NOISE = (0.0, 0.01, 0.03, 0.1, 0.25)
NOISED = ("half-normal", "cost-exponential", "two-half-normal")
# The efficiency of firms that are all of one size, and xi. The last two follow no power law.
TAILS = {
    "xi = -1": (lambda rng, n: rng.random(n), -1.0),
    "xi = -0.5": (lambda rng, n: 1 - rng.random(n) ** 0.5, -0.5),
    "xi = -0.25": (lambda rng, n: 1 - rng.random(n) ** 0.25, -0.25),
    "xi = 0": (lambda rng, n: rng.exponential(size=n), 0.0),
    "xi = 0.25": (lambda rng, n: rng.pareto(4, n), 0.25),
    "2% of firms lead by a fifth": (
        lambda rng, n: (1 - rng.random(n) ** 0.5) + 0.2 * (rng.random(n) < 0.02),
        np.nan,
    ),
    "five rows far above the rest": (
        lambda rng, n: (1 - rng.random(n) ** 0.5) + (np.arange(n) < 5),
        np.nan,
    ),
}


def firms_of(family, name, noise):
    if family == "tails":
        flat = {"frontier": np.ones_like, "inputs": lambda _, n: np.ones(n), "points": [1.0]}
        return replace(DESIGNS["half-normal"], efficiency=TAILS[name][0], **flat)
    return replace(DESIGNS[name], noise=noise)


def measure(replications, family, name, n, noise):
    """Each sample is a group of one fit."""
    design = firms_of(family, name, noise)
    replications *= 8 if family == "tails" else 1  # Those have one point, and measure a size.
    rng = np.random.default_rng([FRESH_SEED, zlib.crc32(f"{name} {n}".encode())])
    samples = [design.draw(n, rng) for _ in range(replications)]
    x, y, marks = map(np.concatenate, zip(*samples, strict=True))
    fit = qbf.fit_frontier(
        x,
        y,
        design.at,
        kind=design.kind,
        outliers=marks,
        by=np.arange(len(y)) * replications // len(y),
        preset="paper" if family == "preset" else None,
        sampler="quadrature",
    )
    estimated = fit.summary()["status"] == "ok"
    table, truth = fit.summary()[estimated], np.tile(design.truth, replications)[estimated]
    row = {"family": family, "design": name, "n": n, "noise": noise, "replications": replications}
    row["coverage"] = np.mean((table["lower"] <= truth) & (truth <= table["upper"]))
    row["bound_note"] = table["note"].str.contains("times as long").mean()
    if family in ("tails", "noise"):
        tests = fit.diagnostics()[estimated]
        row |= {name: np.mean(tests[name] < 0.05) for name in ("p_finite", "p_endless", "p_fit")}
        if family == "tails" and np.isfinite(xi := TAILS[name][1]):
            row["xi_coverage"] = np.mean((tests["xi_lower"] <= xi) & (xi <= tests["xi_upper"]))
    return row


if __name__ == "__main__":
    families = {"paper": PAPER_DESIGNS, "hard": HARD_DESIGNS, "preset": PAPER_DESIGNS}
    cells = [(family, name, 0.0) for family, names in families.items() for name in names]
    cells += [("noise", name, noise) for name in NOISED for noise in NOISE]
    cells = [(family, name, n, noise) for family, name, noise in cells for n in SIZES]
    cells += [("tails", name, n, 0.0) for name in TAILS for n in SIZES]
    run_cells(measure, cells, parse_arguments(__doc__, replications=125), "diagnostics")
