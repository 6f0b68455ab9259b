"""The monotone cubic spline envelope of Daouia, Noh and Park (2016), as a rival with one input.

It is the lowest rising spline above all the firms. Its knots are quantiles of the undominated
firms' inputs, and their number minimises the BIC of that paper.
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import linprog

DEGREE, MOST_PIECES, SLOPES_CHECKED = 3, 20, 12


def envelope(x, y):
    order = np.argsort(x)
    best = order[y[order] >= np.maximum.accumulate(y[order])]

    def criterion(spline):
        return np.log(np.sum(spline(x) - y)) + len(spline.c) * np.log(len(x)) / (2 * len(x))

    counts = range(1, min(MOST_PIECES, len(best)) + 1)
    found = (lowest_spline(x[best], y[best], x.max(), pieces) for pieces in counts)
    return min(filter(None, found), key=criterion)


def lowest_spline(x, y, end, pieces):
    breaks = np.unique(np.append(np.quantile(x, np.arange(pieces) / pieces), end))
    knots = np.pad(breaks, DEGREE, mode="edge")
    basis = BSpline(knots, np.eye(len(knots) - DEGREE - 1), DEGREE)
    checked = np.linspace(breaks[:-1], breaks[1:], SLOPES_CHECKED).ravel()
    found = linprog(
        basis.integrate(breaks[0], end),
        A_ub=-np.vstack([basis(x), basis(checked, 1)]),
        b_ub=-np.append(y, 0 * checked),
        bounds=(None, None),
    )
    return BSpline(knots, found.x, DEGREE) if found.success else None
