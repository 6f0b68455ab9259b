"""The points that the user asks for, and result tables that start with them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.sample.columns import in_memory, read_matrix
from qbf_jax.sample.sample import Sample
from qbf_jax.text import free_name

MAX_POINTS = 200_000


def check_point_count(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"{count:,} points exceed the limit of {MAX_POINTS:,} a call. Split the request."
        )


def read_points(at: Any, sample: Sample) -> np.ndarray:
    """`at` as a (points, columns) matrix in the user's units."""
    names, at = sample.given_names, in_memory(at)
    if isinstance(at, dict) or (hasattr(at, "columns") and set(map(str, at.columns)) & set(names)):
        points = read_matrix(list(names), at, "at").values
    elif isinstance(at, str):
        raise InputError(f"at must hold numbers; got {at!r}.")
    else:
        flat = np.isscalar(at) or getattr(at, "ndim", None) == 0
        points = read_matrix(np.reshape(at, 1) if flat else at, None, "at").values
        if points.shape == (len(names), 1) and np.ndim(at) == 1:
            points = points.T
    if points.shape[1] != len(names) or len(points) == 0:
        raise InputError(
            f"at needs one or more points, each with a value for {', '.join(names)}: "
            f"shape (points, {len(names)}); got {points.shape}."
        )
    if not np.isfinite(points).all():
        raise InputError("at holds NaN or inf. Every point must be finite.")
    check_point_count(len(points) * len(sample.group_labels))
    return points


def point_labels(sample: Sample, points: np.ndarray) -> list[tuple[str, Any]]:
    """The group, if there are groups, and the point, for rows that run group by group."""
    repeated = np.tile(points, (len(sample.group_labels), 1))
    labels = list(zip(sample.given_names, repeated.T, strict=True))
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
        columns[free_name(name, {*results, *columns}, prefix + "{}")] = values
    return pd.DataFrame({**columns, **results})
