"""Opening a saved fit of any model."""

from importlib import import_module
from pathlib import Path
from typing import Any

from qbf_jax.errors import InputError
from qbf_jax.saving.netcdf import read_fit, refusing_damage

# Imported on demand, so that opening a DEA fit does not wait for JAX.
_FITS = {
    "tail": ("qbf_jax.quasi_bayes.fit", "FrontierFit"),
    "joint": ("qbf_jax.quasi_bayes.joint.result.fit", "JointFit"),
    "smooth": ("qbf_jax.smooth.result.fit", "SmoothFit"),
    "dea": ("qbf_jax.envelope.result.fit", "DeaFit"),
    "sfa": ("qbf_jax.stochastic.fit", "SfaFit"),
}


def load(path: str | Path) -> Any:
    """Open a file that a fit's `save` wrote, in this or any earlier release.

    Returns:
        The `FrontierFit`, `JointFit`, `SmoothFit`, `DeaFit` or `SfaFit` that was saved.

    Examples:
        >>> import qbf_jax as qbf
        >>> fit = qbf.fit_dea([2, 4, 8, 5], [2, 8, 10, 4], returns="crs")
        >>> fit.save("shops.nc")
        >>> qbf.load("shops.nc").scores()["score"].round(3).tolist()
        [0.5, 1.0, 0.625, 0.4]
    """
    saved = read_fit(path)
    if saved.model not in _FITS:
        raise InputError(
            f"{path} holds a fit of the model {saved.model!r}, unknown here. Upgrade qbf_jax."
        )
    module, name = _FITS[saved.model]
    restore = getattr(import_module(module), name).restore
    with refusing_damage(path):
        return restore(saved)
