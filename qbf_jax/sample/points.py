"""The points that the user asks for."""

from typing import Any

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.sample.columns import in_memory, read_matrix
from qbf_jax.sample.sample import Sample

MAX_POINTS = 200_000


def check_point_count(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"{count:,} points exceed the limit of {MAX_POINTS:,} a call. Split the request."
        )


def read_points(at: Any, sample: Sample) -> np.ndarray:
    """`at` as a (points, columns) matrix in the user's units."""
    names, at = sample.condition_names, in_memory(at)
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
