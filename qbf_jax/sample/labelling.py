"""Result tables that start with the user's own columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.sample.sample import Sample


def point_labels(sample: Sample, points: np.ndarray) -> list[tuple[str, Any]]:
    """The group, if there are groups, and the point, for rows that run group by group."""
    repeated = np.tile(points, (len(sample.group_labels), 1))
    labels = list(zip(sample.condition_names, repeated.T, strict=True))
    if sample.group_name is None:
        return labels
    return [(sample.group_name, pd.Index(sample.group_labels).repeat(len(points))), *labels]


def point_names(sample: Sample, points: np.ndarray, digits: int) -> list[str]:
    """The same as text, such as "north: 1.5, 20"."""
    rounded = [[float(f"{value:.{digits}g}") for value in point] for point in points]
    places = [", ".join(f"{value:.12g}" for value in point) for point in rounded]
    if sample.group_name is None:
        return places
    return [f"{group}: {place}" for group in sample.group_labels for place in places]


def labelled_table(
    labels: list[tuple[str, Any]], results: Mapping[str, Any], prefix: str = "at_"
) -> pd.DataFrame:
    """A user's column whose name is taken, such as `xi`, gets the prefix."""
    columns: dict[str, Any] = {}
    for name, values in labels:
        while name in results or name in columns:
            name = prefix + name
        columns[name] = values
    return pd.DataFrame({**columns, **results})
