"""Checks for the models that cannot look for outliers themselves."""

from qbf_jax.errors import InputError
from qbf_jax.sample.sample import Sample


def require_named_outliers(sample: Sample) -> None:
    if sample.search or sample.unidentified:
        raise InputError(
            "This model cannot look for outliers, so outliers must say which rows they are: "
            "a column of marks, a mask or positions. find_outliers and fit_smooth can find them."
        )
    if sample.marked.all():
        raise InputError("Every row is marked as an outlier, so none is left to shape a frontier.")
