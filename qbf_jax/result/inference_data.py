"""A fit as the groups of datasets that ArviZ expects."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from qbf_jax.posterior.computed import Draws
from qbf_jax.result.fit import FrontierResult
from qbf_jax.sample.labelling import point_names


def point_coordinate(fit: FrontierResult) -> np.ndarray:
    """The points themselves where they are single numbers, and otherwise text that names them."""
    sample = fit.sample
    if sample.group_name is None and fit.points.shape[1] == 1:
        return fit.points[:, 0]
    return np.array(point_names(sample, fit.points, digits=12))


def arviz_groups(fit: FrontierResult, draws: Draws) -> dict[str, xr.Dataset]:
    sample = fit.sample
    _, chains, length = draws.frontier.shape
    axes = {"chain": np.arange(chains), "draw": np.arange(length), "point": point_coordinate(fit)}

    def by_draw(**variables: np.ndarray) -> xr.Dataset:
        moved = {name: (tuple(axes), np.moveaxis(value, 0, 2)) for name, value in variables.items()}
        return xr.Dataset(moved, axes, {"inference_library": "qbf_jax"})

    sample_stats = by_draw(point_diverging=draws.diverging)
    # ArviZ's plots want one flag a draw.
    sample_stats["diverging"] = sample_stats["point_diverging"].any("point")
    return {
        "posterior": by_draw(frontier=draws.frontier, xi=draws.xi),
        "sample_stats": sample_stats,
        "observed_data": xr.Dataset(
            {
                "x": (("unit", "input"), sample.x),
                "y": (("unit", "output"), sample.y),
                "outlier": ("unit", sample.marked),
            },
            {"input": list(sample.x_names), "output": list(sample.y_names)},
        ),
    }


def read_draws(groups: Mapping[str, xr.Dataset]) -> Draws:
    """The draws that `arviz_groups` was given."""

    def by_point(group: str, name: str) -> np.ndarray:
        return np.moveaxis(groups[group][name].values, 2, 0).copy()

    return Draws(
        by_point("posterior", "frontier"),
        by_point("posterior", "xi"),
        by_point("sample_stats", "point_diverging"),
    )
