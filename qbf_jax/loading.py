"""Opening a saved fit of any model."""

from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from qbf_jax.errors import InputError
from qbf_jax.models import FRONTIER, MODELS
from qbf_jax.saving.netcdf import read_fit, refusing_damage

_FITS = {name: fit for one in (FRONTIER, *MODELS.values()) for name, fit in one.saved_as.items()}


def load(path: str | Path) -> Any:
    """Open a file that a fit's `save` wrote, in this or any earlier release.

    Returns:
        The fit that was saved, of whichever model.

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
    restore = resolve_name(_FITS[saved.model]).restore
    with refusing_damage(path):
        return restore(saved)
