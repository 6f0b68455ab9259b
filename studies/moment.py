"""The moment estimator's interval on DGP(1,1), with the variance for an estimated index."""

from dataclasses import dataclass

import numpy as np
from common import SIZES, parse_arguments, simulator, write_results

from qbf_jax.quasi_bayes.classical.paper_prior import paper_index
from qbf_jax.simulation import Classical


def widening(xi):
    """The end point's limiting standard deviation with xi estimated, over that with xi known."""
    return np.sqrt((1 - xi) ** 2 * (1 - 3 * xi + 4 * xi**2) / (xi**2 * (1 - 3 * xi) * (1 - 4 * xi)))


@dataclass(frozen=True)
class Widened(Classical):
    def estimate(self, design, samples, level, seeds):
        found = super().estimate(design, samples, level, seeds)
        bounds = -1 / (design.rho - 1), -1 / (design.rho + 1)
        for rows, (x, y, _) in zip(found, samples, strict=True):
            for row, point in zip(rows, design.points, strict=True):
                top = np.sort(y[x <= point])[::-1]
                xi = paper_index(top, len(top) / len(y), bounds).xi
                row[1:] = row[0] + widening(xi) * (row[1:] - row[0])
        return found


if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    method = Widened("moment", "moment", outliers=None, true_bounds=True)
    write_results([simulator(arguments)("dgp11", SIZES, method)], arguments, "moment")
