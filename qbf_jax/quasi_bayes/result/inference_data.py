"""A fit as the groups of datasets that ArviZ expects, and its draws back from them."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from qbf_jax.quasi_bayes.posterior.problem import Draws, Statistics
from qbf_jax.quasi_bayes.result.fit import FrontierResult
from qbf_jax.sample.points import point_names

_BY_POINT = "point_"
_NOT_JOINT = (
    "These draws are not joint: each point has a posterior of its own, so a difference or a slope "
    "between points has the wrong spread. fit_joint gives draws of the whole curve."
)
# ArviZ's checks want one value a draw. The points' chains are independent, so together they are
# one chain on the product of their posteriors, in which energies add.
_OVER_POINTS: dict[str, Any] = {
    "diverging": np.any,
    "energy": lambda values, axis: np.nansum(values, axis, dtype=float),
    "lp": lambda values, axis: np.nansum(values, axis, dtype=float),
    "step_size": np.fmin.reduce,
    "tree_depth": np.max,
}


def arviz_groups(fit: FrontierResult, draws: Draws) -> dict[str, xr.Dataset]:
    sample, shape = fit.sample, draws.frontier.shape
    axes = {"chain": np.arange(shape[1]), "draw": np.arange(shape[2]), "point": _point_axis(fit)}

    def by_draw(variables: Mapping[str, np.ndarray]) -> xr.Dataset:
        moved = {
            name: (tuple(axes), np.moveaxis(np.broadcast_to(values, shape), 0, 2).copy())
            for name, values in variables.items()
        }
        return xr.Dataset(moved, axes, {"inference_library": "qbf_jax"})

    groups = {"posterior": by_draw({"frontier": draws.frontier, "xi": draws.xi})}
    for variable in groups["posterior"].values():
        variable.attrs["note"] = _NOT_JOINT
    if statistics := fit.solution.statistics:
        found = by_draw({_BY_POINT + name: values for name, values in statistics.items()})
        for name in statistics:
            found[name] = ("chain", "draw"), _OVER_POINTS[name](found[_BY_POINT + name].values, 2)
        groups["sample_stats"] = found
    groups["observed_data"] = xr.Dataset(
        {
            "x": (("unit", "input"), sample.x),
            "y": (("unit", "output"), sample.y),
            "outlier": ("unit", sample.marked),
        },
        {"input": list(sample.x_names), "output": list(sample.y_names)},
    )
    return groups


def _point_axis(fit: FrontierResult) -> np.ndarray:
    """The points themselves where they are distinct numbers, and otherwise text that names them.

    ArviZ needs the labels to differ, so a repeated point is "3", then "3 (2)".
    """
    points, seen, labels = fit.points, Counter[str](), []
    if fit.sample.group_name is None and points.shape == (len(np.unique(points)), 1):
        return points[:, 0]
    for name in point_names(fit.sample, points, digits=12):
        seen[name] += 1
        labels.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return np.array(labels)


def read_chains(groups: Mapping[str, xr.Dataset]) -> tuple[Draws, Statistics]:
    """What `arviz_groups` was given by a sampler that runs chains."""

    def by_point(group: str, name: str) -> np.ndarray:
        return np.moveaxis(groups[group][name].values, 2, 0).copy()

    statistics = {
        name: by_point("sample_stats", _BY_POINT + name)
        for name in _OVER_POINTS
        if _BY_POINT + name in groups["sample_stats"]
    }
    frontier, xi = by_point("posterior", "frontier"), by_point("posterior", "xi")
    diverging = statistics.get("diverging", np.zeros(xi.shape, bool))
    return Draws(frontier, xi, diverging), statistics
