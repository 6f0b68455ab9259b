"""Coverage and error of efficiency scores, on technologies whose true scores are known."""

from itertools import product

import numpy as np
from common import FRESH_SEED, parse_arguments, run_cells
from scipy.stats import spearmanr

import qbf_jax as qbf

RETURNS_TO_SCALE = 0.8
PLANTED = 4
SHORTFALLS = {
    "half-normal": lambda rng, n: np.exp(-np.abs(rng.normal(0, 0.3, n))),
    "exponential": lambda rng, n: np.exp(-rng.exponential(0.25, n)),
    "uniform": lambda rng, n: rng.uniform(0, 1, n),
}


def draw(rng, n, inputs, outputs, shortfall, planted):
    """The length of the output vector is at most a Cobb-Douglas function of the inputs."""
    x = rng.uniform(0, 10, (n + planted, inputs))
    share = np.append(SHORTFALLS[shortfall](rng, n), rng.uniform(1.2, 1.6, planted))
    direction = np.abs(rng.normal(size=(len(x), outputs)))
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    length = share * np.prod(x ** (RETURNS_TO_SCALE / inputs), axis=1)
    return x, length[:, None] * direction, share


def measure(replications, shape, orientation, shortfall, n, outliers):
    covered, errors, fdh_errors, ranks = [], [], [], []
    for replication in range(replications):
        rng = np.random.default_rng([FRESH_SEED, *shape, n, replication])
        x, y, share = draw(rng, n, *shape, shortfall, PLANTED * (outliers != "none"))
        marks = {"marked": share > 1, "auto": "auto"}.get(outliers)
        scores = qbf.efficiency(x, y, orientation, outliers=marks, progress=False)
        truth = share if orientation == "output" else share ** (1 / RETURNS_TO_SCALE)
        ok = (scores["status"] == "ok").to_numpy() & (share <= 1)
        covered.append(((scores["lower"] <= truth) & (truth <= scores["upper"]))[ok])
        errors.append((scores["score"] - truth)[ok])
        fdh_errors.append((scores["fdh"] - truth)[ok])
        ranks.append([spearmanr(scores[name][ok], truth[ok])[0] for name in ("score", "fdh")])
    rank, fdh_rank = np.mean(ranks, axis=0)
    return {
        "shape": "{} x {}".format(*shape),
        "orientation": orientation,
        "shortfall": shortfall,
        "n": n,
        "outliers": outliers,
        "replications": replications,
        "scored": np.mean([len(part) / n for part in covered]),
        "coverage": np.concatenate(covered).mean(),
        "coverage_se": np.std([part.mean() for part in covered]) / np.sqrt(replications),
        "rmse": np.sqrt(np.mean(np.concatenate(errors) ** 2)),
        "fdh_rmse": np.sqrt(np.mean(np.concatenate(fdh_errors) ** 2)),
        "rank": rank,
        "fdh_rank": fdh_rank,
    }


def rank_skewed_costs(replications, n):
    """Sizes that differ a hundredfold, and scores that differ by a fifth."""
    rows = []
    for replication in range(replications):
        rng = np.random.default_rng([FRESH_SEED, n, replication])
        y, truth = rng.lognormal(4, 1.2, n), rng.uniform(0.8, 1, n)
        scores = qbf.efficiency(y / truth, y, "input")
        alone = qbf.efficiency(y / truth, y, "input", ordered=False)["score"]
        ok = (scores["status"] == "ok").to_numpy()
        ranks = [
            spearmanr(one[ok], truth[ok])[0] for one in (scores["score"], alone, scores["fdh"])
        ]
        rows.append([*ranks, scores["note"][ok].str.contains("next to nothing").mean()])
    means = zip(("rank", "unordered_rank", "fdh_rank", "noted"), np.mean(rows, axis=0), strict=True)
    return {"n": n, "replications": replications, **dict(means)}


if __name__ == "__main__":
    shapes, marks = [(1, 1), (2, 1), (2, 2)], ["none", "marked", "auto"]
    cells = product(shapes, ["output", "input"], SHORTFALLS, [500], marks)
    arguments = parse_arguments(__doc__, replications=10)
    run_cells(measure, cells, arguments, "efficiency")
    run_cells(rank_skewed_costs, [(100,), (500,)], arguments, "skewed_costs")
