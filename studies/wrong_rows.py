"""Wrong rows that nobody has marked, outside a point's peers and among them."""

from itertools import product

import numpy as np
from common import FRESH_SEED, parse_arguments, run_cells, simulator, write_results
from efficiency import RETURNS_TO_SCALE, draw

import qbf_jax as qbf
from qbf_jax.simulation import WRONG_ROW_DESIGNS
from qbf_jax.simulation.catalogue import WRONG_FACTORS

# With the rows marked, and so removed, the fit is the clean sample's.
OUTLIERS = {"default": "marked", "unmarked": None, "auto": "auto"}
FIRMS, TRUE_SCORE = 2000, 0.7
WRONG_SIZES, WRONG_ANGLES = (3, 4), np.radians((35, 55))
# The sizes of two units: the wrong rows are peers of the second alone.
UNIT_SIZES = {"output": (2.9, 4.2), "input": (4.2, 2.2)}


def off_the_frontier(x, angles, scores, orientation):
    """Units with the given true scores, under the technology of `draw`."""
    y = np.prod(x ** (RETURNS_TO_SCALE / 2), axis=1) * [np.cos(angles), np.sin(angles)]
    return (x, (y * scores).T) if orientation == "output" else ((x.T / scores).T, y.T)


def measure_scores(replications, orientation, pattern, method):
    """Two inputs and two outputs."""
    factors, found = np.array(WRONG_FACTORS[pattern]), []
    sizes = np.repeat(UNIT_SIZES[orientation], 2).reshape(2, 2)
    units = off_the_frontier(sizes, np.full(2, np.pi / 4), TRUE_SCORE, orientation)
    for replication in range(replications):
        rng = np.random.default_rng([FRESH_SEED, replication])
        sound = draw(rng, FIRMS, 2, 2, "half-normal", 0)[:2]
        places = rng.uniform(*WRONG_SIZES, (len(factors), 2))
        wrong = off_the_frontier(
            places, rng.uniform(*WRONG_ANGLES, len(factors)), factors, orientation
        )
        reference = tuple(map(np.vstack, zip(sound, wrong, strict=True)))
        outliers = FIRMS + np.arange(len(factors)) if method == "default" else OUTLIERS[method]
        scores = qbf.efficiency(
            *units, orientation, reference=reference, outliers=outliers, ordered=False
        )
        found.append(scores[["lower", "upper"]].to_numpy())
    lower, upper = np.transpose(found)
    covers = (lower <= TRUE_SCORE) & (upper >= TRUE_SCORE)
    return {
        "orientation": orientation,
        "pattern": pattern,
        "method": method,
        "replications": replications,
        "coverage_outside": covers[0].mean(),
        "coverage_among": covers[1].mean(),
        "length_outside": np.median(upper[0] - lower[0]),
        "length_among": np.median(upper[1] - lower[1]),
    }


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, replications=500)
    run = simulator(arguments, FRESH_SEED)
    write_results([run(WRONG_ROW_DESIGNS, (500, 2000), list(OUTLIERS))], arguments, "wrong_rows")
    cells = product(UNIT_SIZES, ("4-mixed", "6-mild", "6-gross"), OUTLIERS)
    run_cells(measure_scores, cells, arguments, "wrong_rows_scores")
