"""Opening a saved fit."""

from pathlib import Path

from qbf_jax.estimators.fit import FrontierFit
from qbf_jax.result import storage


def load(path: str | Path) -> FrontierFit:
    """Open a file that `save` wrote, in this or any earlier release."""
    return FrontierFit(**vars(storage.load(path)))
