"""The smooth model's coverage, width and error, beside FDH, DEA and SFA.

The priors were tuned on the root and saturating frontiers, on other seeds.
"""

import json
import zlib

import numpy as np
import pandas as pd
from common import parse_arguments, write_results
from scipy.stats import rankdata, spearmanr

import qbf_jax as qbf
from qbf_jax.simulation.technologies import Technology

SHARP, NOISY, BOTH = (False,), (True,), (False, True)
SEED = 1  # Seed 0 showed what the basis lacked, so it can no longer judge it.
CD = "Cobb-Douglas"
# Each is a technology, a size, and the settings of `noise` that are fitted to it.
DESIGNS = [
    (Technology("kinked", 1, "Weibull"), 30, BOTH),
    (Technology("CES", 2, "truncated normal", skewed=True), 30, BOTH),
    (Technology("logistic", 3, "beta", outputs=2), 30, BOTH),
    (Technology(CD, 1, "half-normal"), 100, SHARP),
    (Technology(CD, 2, "half-normal"), 100, BOTH),
    (Technology(CD, 4, "half-normal"), 100, BOTH),
    (Technology(CD, 2, "gamma 3"), 100, BOTH),
    (Technology("CES", 3, "exponential", skewed=True), 100, SHARP),
    (Technology(CD, 2, "half-normal", outputs=2, zeros=0.15), 100, BOTH),
    (Technology(CD, 2, "half-normal", outputs=2, zeros=0.15, orientation="input"), 100, SHARP),
    (Technology("CES", 3, "exponential", skewed=True, noise=0.1), 100, BOTH),
    (Technology("kinked", 2, "Weibull"), 100, BOTH),
    (Technology("logistic", 2, "truncated normal", outliers=2), 100, BOTH),
    (Technology("CES", 5, "half-normal", skewed=True, by_size=True), 100, BOTH),
    (Technology("CES", 3, "beta", outputs=3), 100, BOTH),
    (Technology("kinked", 1, "Weibull", orientation="input", noise=0.1), 100, NOISY),
    (Technology(CD, 2, "half-normal"), 400, BOTH),
    (Technology(CD, 2, "folded normal"), 400, SHARP),
    (Technology("CES", 3, "gamma 2", skewed=True), 400, SHARP),
    (Technology("logistic", 1, "beta"), 400, SHARP),
    (Technology("kinked", 1, "half-normal"), 400, SHARP),
    (Technology(CD, 2, "half-normal", noise=0.1), 400, NOISY),
    (Technology("CES", 5, "Weibull", skewed=True), 400, SHARP),
    (Technology("kinked", 2, "truncated normal", by_size=True, outliers=4), 400, BOTH),
    (Technology("root", 1, "uniform score"), 2000, SHARP),
]


def accuracy(name, score, truth):
    return {
        f"{name}_mse": np.mean((score - truth) ** 2),
        f"{name}_rank": spearmanr(score, truth).statistic,
    }


def covered(table, truth, stem=""):
    return np.mean((table[f"{stem}lower"] <= truth) & (truth <= table[f"{stem}upper"]))


def smooth_figures(technology, firms, noise, rng):
    x, y, truth = firms
    fit = qbf.fit_smooth(
        x, y, technology.orientation, noise=noise, seed=int(rng.integers(2**31)), progress=False
    )
    scores, sound = fit.scores(), np.isfinite(truth)
    kinds = {finding.kind for finding in fit.findings}
    # Planted outliers lie beyond the frontier, so they take the first ranks.
    true_rank = rankdata(-np.nan_to_num(truth, nan=2.0))
    figures = {
        "scored": scores["score"].notna().mean(),
        "coverage": covered(scores[sound], truth[sound]),
        "rank_coverage": covered(scores[sound], true_rank[sound], "rank_"),
        "width": np.median((scores["upper"] - scores["lower"])[sound]),
        **accuracy("smooth", scores["score"][sound], truth[sound]),
        "edge_warning": bool(kinds & {"no_sharp_edge", "level_on_prior"}),
        "tail_warning": "disagreement" in kinds,
        "not_converged": "not_converged" in kinds,
        "false_outliers": np.sum(scores["outlier_probability"][sound] > 0.5),
    }
    if not sound.all():
        figures["outliers_found"] = np.mean(scores["outlier_probability"][~sound] > 0.5)
    if len(fit.sample.measured_names) == 1:
        at = technology.draw_inputs(rng, 50)
        best = technology.true_frontier(at)
        at, best = (at, best) if technology.orientation == "output" else (best, at[:, 0])
        figures["frontier_coverage"] = covered(fit.frontier(at), best)
    return figures


def rival_figures(technology, firms):
    x, y, truth = firms
    sound, figures = np.isfinite(truth), {}
    rivals = {
        "fdh": lambda *data: qbf.fit_dea(*data, returns="fdh"),
        "dea": qbf.fit_dea,
        "sfa": qbf.fit_sfa,
    }
    for name, fit in rivals.items():
        try:
            score = fit(x, y, technology.orientation).scores()["score"].to_numpy()
        except qbf.InputError:  # SFA takes logs, and so refuses zeros.
            continue
        if np.isfinite(score[sound]).all():
            figures |= accuracy(name, score[sound], truth[sound])
        figures[f"{name}_scored"] = np.isfinite(score[sound]).all()
    return figures


def replicate(technology, n, replications, figures_of):
    """Every model meets the same samples."""
    rows = []
    for replication in range(replications):
        rng = np.random.default_rng([zlib.crc32(repr(technology).encode()), n, replication, SEED])
        rows.append(figures_of(technology.draw(rng, n), rng))
    table = pd.DataFrame(rows).astype(float)
    errors = {"coverage_se": table["coverage"].sem()} if "coverage" in table else {}
    return table.mean().to_dict() | errors


def resumed(folder, key, compute):
    """Cells are named by their design alone: empty the folder when the model changes."""
    path = folder / f"smooth-{zlib.crc32(repr(key).encode()):08x}.json"
    if not path.exists():
        folder.mkdir(exist_ok=True)
        path.write_text(json.dumps(compute()))
    return json.loads(path.read_text())


def smooth_cell(technology, n, noise, arguments):
    def compute():
        return replicate(
            technology,
            n,
            arguments.replications,
            lambda firms, rng: smooth_figures(technology, firms, noise, rng),
        )

    return resumed(arguments.cells, (technology, n, noise, arguments.replications), compute)


def rival_cell(technology, n, arguments):
    def compute():
        return replicate(
            technology, n, arguments.replications, lambda firms, _: rival_figures(technology, firms)
        )

    return resumed(arguments.cells, (technology, n, arguments.replications), compute)


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, replications=40)
    rows = [
        vars(technology)
        | {"n": n, "noise_allowed": noise, "replications": arguments.replications}
        | smooth_cell(technology, n, noise, arguments)
        | rival_cell(technology, n, arguments)
        for technology, n, settings in DESIGNS
        for noise in settings
    ]
    write_results([pd.DataFrame(rows)], arguments, "smooth")
